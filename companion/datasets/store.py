"""Find the real data on this computer. Nothing here uses the network."""

import hashlib
import os
from pathlib import Path

from companion.core import checks
from companion.datasets.catalogue import CATALOGUE


def data_folder() -> Path:
    """The folder for real data: the one named in ``COMPANION_DATA``, or else a user's cache.

    Examples
    --------
    >>> from companion import datasets
    >>> datasets.data_folder().is_absolute()
    True
    """
    if chosen := os.environ.get("COMPANION_DATA"):
        return Path(chosen).expanduser().absolute()
    import pooch

    return Path(pooch.os_cache("sparse-control-companion"))


def available(*names: str) -> bool:
    """Whether all the named real data sets are on this computer, with the right checksums.

    Parameters
    ----------
    *names : str
        ``"celegans"``, ``"dolphins"`` or the name of a record of `daisy`. None means all.

    Examples
    --------
    >>> from companion import datasets
    >>> graph = datasets.dolphins() if datasets.available("dolphins") else datasets.karate()
    """
    return all(state(name) == "present" for name in known(names))


def status(*names: str) -> str:
    """Say which of the named real data sets are present, whom to credit, and how to get the rest.

    Parameters
    ----------
    *names : str
        As for `available`.

    Examples
    --------
    >>> from companion import datasets
    >>> datasets.status("dolphins").startswith("dolphins: ")
    True
    """
    states = {name: state(name) for name in known(names)}
    lines = [
        f"{name}: {found}. Credit: {CATALOGUE[name].credit}." for name, found in states.items()
    ]
    if any(found != "present" for found in states.values()):
        lines.append("To download the real data, run `companion data` in a terminal.")
    return "\n".join(lines)


def known(names: tuple[str, ...]) -> list[str]:
    """The given names, checked and without repeats; all names if none is given."""
    checked = [checks.one_of("name", name, CATALOGUE) for name in names]
    return list(dict.fromkeys(checked or CATALOGUE))


def state(name: str) -> str:
    """``"present"``, ``"not downloaded"``, ``"damaged"`` or ``"unreadable"``."""
    entry = CATALOGUE[name]
    path = data_folder() / entry.path
    try:
        intact = (
            path.stat().st_size == entry.size
            and hashlib.sha256(path.read_bytes()).hexdigest() == entry.sha256
        )
    except (FileNotFoundError, NotADirectoryError):
        return "not downloaded"
    except OSError:
        return "unreadable"
    return "present" if intact else "damaged"


def locate(name: str) -> Path:
    """The path of an intact file, or an error that says how to get it."""
    path = data_folder() / CATALOGUE[name].path
    if (found := state(name)) != "present":
        raise FileNotFoundError(
            f"The data set {name!r} is {found} ({path}). Run `companion data` in a terminal, "
            "or set COMPANION_DATA to the folder that holds the data."
        )
    return path
