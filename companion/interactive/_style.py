"""One look for every figure, and one colour and line style for each method."""

from typing import Any

from cycler import cycler

from companion.core import checks

# The palette of Okabe and Ito, which readers with any common colour blindness can tell apart.
BLUE, VERMILION, GREEN, PURPLE = "#0072B2", "#D55E00", "#009E73", "#CC79A7"
ORANGE, SKY, BLACK, GREY = "#E69F00", "#56B4E9", "#1A1A1A", "#767676"

SOLID, DASHED, DASH_DOT, DOTTED = "-", (0, (4, 1.5)), (0, (5, 1.3, 1, 1.3)), (0, (1, 1.2))
LONG_DASHED, DASH_DOT_DOT = (0, (8, 2)), (0, (4, 1.2, 1, 1.2, 1, 1.2))

RC: dict[Any, Any] = {
    "font.size": 11,
    "axes.titlesize": 11,
    "axes.titley": 1.0,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.prop_cycle": cycler(
        color=[BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY],
        linestyle=[SOLID, DASHED, DASH_DOT, DOTTED, LONG_DASHED, DASH_DOT_DOT],
    ),
    "grid.color": "#EAEAEA",
    "xtick.labelsize": 10,
    "ytick.labelsize": 10,
    "legend.fontsize": 10,
    "legend.frameon": False,
    "lines.linewidth": 2.0,
    "patch.linewidth": 2.0,
    "path.simplify_threshold": 0.5,
    "image.cmap": "cividis",
    "text.hinting": "no_hinting",  # so that a saved bitmap is laid out as the outlines are
}

_ALIASES = {"c": "color", "ls": "linestyle", "lw": "linewidth"}
_STYLES: dict[str, tuple[str, Any, float]] = {
    # Roles
    "exact": (BLACK, DOTTED, 1.6),
    "limit": (GREY, DASHED, 1.0),
    "guide": (GREY, SOLID, 1.0),
    "costate": (GREEN, SOLID, 2.0),
    "data": (GREY, SOLID, 1.2),
    "baseline": (VERMILION, DASHED, 2.0),
    # Costs
    "l0": (BLACK, SOLID, 2.0),
    "l1": (BLUE, SOLID, 2.0),
    "l2": (VERMILION, DASHED, 2.0),
    "lp": (PURPLE, DASH_DOT, 2.0),
    "minimum-time": (ORANGE, LONG_DASHED, 2.0),
    "ridge": (GREEN, DASH_DOT, 2.0),
    "elastic-net": (PURPLE, DASH_DOT, 2.0),
    "clot": (GREEN, DASH_DOT_DOT, 2.0),
    "soav": (SKY, SOLID, 2.0),
    "mcp": (GREEN, LONG_DASHED, 2.0),
    "scad": (ORANGE, DASH_DOT_DOT, 2.0),
    "log-sum": (SKY, DASHED, 2.0),
    "nuclear-norm": (BLUE, SOLID, 2.0),
    # Solvers
    "auto": (BLUE, SOLID, 2.0),
    "admm": (PURPLE, DASH_DOT, 2.0),
    "cvxpy": (ORANGE, LONG_DASHED, 2.0),
    "proximal-point": (SKY, DASHED, 2.0),
    "proximal-gradient": (VERMILION, DASHED, 2.0),
    "fista": (GREEN, SOLID, 2.0),
    "douglas-rachford": (ORANGE, DASH_DOT_DOT, 2.0),
    "dykstra": (BLUE, SOLID, 2.0),
    "alternating-projection": (VERMILION, DASHED, 2.0),
    "newton": (BLUE, SOLID, 2.0),
    "quasi-newton": (ORANGE, LONG_DASHED, 2.0),
    "multipliers": (SKY, DASH_DOT_DOT, 2.0),
    "mp": (ORANGE, LONG_DASHED, 2.0),
    "omp": (GREEN, SOLID, 2.0),
    "iht": (VERMILION, DASHED, 2.0),
    "s-sparse": (SKY, DASH_DOT_DOT, 2.0),
    "cosamp": (PURPLE, DASH_DOT, 2.0),
}


def style(name: str, **changes: Any) -> dict[str, Any]:
    """The colour and line style that a method has in every chapter, as Matplotlib keywords.

    Parameters
    ----------
    name : str
        A cost such as ``"l1"``, a solver such as ``"admm"``, or a role: ``"exact"`` for a
        reference answer, ``"limit"`` for a bound, ``"guide"`` for a construction line,
        ``"data"`` for measurements, ``"baseline"`` for the naive rival of a method. An
        unknown name gives an error that lists them all.
    **changes
        Keywords to add or override.

    Examples
    --------
    >>> style("l1", label="least fuel")
    {'color': '#0072B2', 'linestyle': '-', 'linewidth': 2.0, 'label': 'least fuel'}
    """
    color, linestyle, linewidth = _STYLES[checks.one_of("name", name, _STYLES)]
    changes = {_ALIASES.get(key, key): value for key, value in changes.items()}
    return {"color": color, "linestyle": linestyle, "linewidth": linewidth, **changes}
