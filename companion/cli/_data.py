"""``companion data``: the only code in the package that downloads anything."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from companion.core.errors import InputError
from companion.datasets import data_folder, status
from companion.datasets.catalogue import CATALOGUE, Entry
from companion.datasets.store import known, state

TIMEOUT_SECONDS = 30.0
TERMS = "These files are not under the companion's licence. Cite their authors when you use them."


def get_data(names: Sequence[str], *, list_only: bool) -> int:
    """Download the named sets, or all, unless they are present; return the exit status."""
    try:
        names = known(tuple(names))
    except InputError as error:
        print(f"companion: {error}", file=sys.stderr)
        return 2
    print(f"Data folder: {data_folder()}", flush=True)
    wanted = [] if list_only else [name for name in names if state(name) != "present"]
    failed = False
    for name in wanted:
        try:
            _fetch(name, CATALOGUE[name])
        except (OSError, ValueError) as error:
            failed = True
            print(f"companion: cannot get {name}: {_reason(error)}", file=sys.stderr)
            place = data_folder() / CATALOGUE[name].path
            print(f"  Try again, or save {CATALOGUE[name].url} as {place}", file=sys.stderr)
    print(status(*names), TERMS, sep="\n")
    return int(failed)


def _fetch(name: str, entry: Entry) -> None:
    """Pooch writes to a temporary file, and puts it in place only if the checksum is right."""
    import pooch

    target = data_folder() / entry.path
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel("WARNING")
    try:
        pooch.retrieve(
            entry.url,
            known_hash=f"sha256:{entry.sha256}",
            fname=target.name,
            path=target.parent,
            downloader=lambda url, draft, *_, **__: _stream(name, url, Path(draft), entry.size),
        )
    finally:
        logger.setLevel(level)


def _stream(name: str, url: str, draft: Path, size: int) -> None:
    """Write the reply to `draft` under a progress bar, and stop one that is too long."""
    import pooch
    from tqdm import tqdm

    with draft.open("wb") as file, tqdm(desc=name, total=size, unit="B", unit_scale=True) as bar:

        def write(chunk: bytes) -> None:
            if file.tell() + len(chunk) > size:
                raise OSError(f"the reply is longer than the file's {size:,} bytes.")
            bar.update(file.write(chunk))

        sink: Any = SimpleNamespace(write=write, flush=file.flush)
        pooch.HTTPDownloader(timeout=TIMEOUT_SECONDS)(url, sink, None)
        if file.tell() < size:
            raise OSError(f"the reply was cut short, at {file.tell():,} of {size:,} bytes.")
    # A temporary file is private, but a class may share one data folder.
    os.umask(umask := os.umask(0o077))
    draft.chmod(0o666 & ~umask)


def _reason(error: Exception) -> str:
    """The cause in plain words; the messages of the HTTP library run to several lines."""
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        return f"the server answered {error.response.status_code} {error.response.reason}."
    if isinstance(error, exceptions.ChunkedEncodingError):
        return "the reply was cut short."
    if isinstance(error, exceptions.SSLError):
        return "a secure connection could not be verified."
    if isinstance(error, exceptions.ConnectionError | exceptions.Timeout):
        return "the server cannot be reached, or stopped answering."
    if not isinstance(error, OSError):
        return "the reply has the wrong checksum, and was discarded."
    return str(error)
