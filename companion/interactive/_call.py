"""Call a reader's drawing function, and turn what it says or raises into a read-out."""

import inspect
import sys
import textwrap
import traceback
import warnings
from collections import OrderedDict
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib._pylab_helpers import Gcf
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureManagerBase
from matplotlib.text import Text

from companion.core.errors import ConvergenceWarning, InfeasibleError
from companion.interactive._style import VERMILION

Draw = Callable[[np.ndarray], Any]

_CHARACTERS_PER_INCH = 10
_OWN_FIGURE = (
    "The function opened a figure of its own, which is not shown. Leave out plt.figure and "
    "plt.subplots, and draw on the axes that it is given: axes[0].plot(...)."
)


def call(draw: Draw, panels: list[Axes]) -> tuple[str, Text | None]:
    """Let the function draw. Return the read-out, and the label of a refusal if there was one."""
    refusal = None
    with warnings.catch_warnings(record=True) as caught, _as_current_axes(panels[0]) as opened:
        warnings.simplefilter("always", ConvergenceWarning)
        try:
            returned = draw(np.array(panels))
        except InfeasibleError as error:
            returned = str(error)
            refusal = _announce(panels, returned)
        notes = [returned] if isinstance(returned, str) else []
        notes += [_OWN_FIGURE] * (len(opened) > 1)
    for warning in caught:
        if issubclass(warning.category, ConvergenceWarning):
            notes.append(str(warning.message))
        else:
            warnings.warn_explicit(warning.message, None, warning.filename, warning.lineno)  # type: ignore[arg-type]
    return " ".join(dict.fromkeys(notes)), refusal


def own_lines(error: Exception, function: Any) -> list[str]:
    """The steps of a traceback that lie in the notebook where a function was written."""
    notebook = getattr(inspect.unwrap(function), "__globals__", None)
    steps = (s for s in traceback.walk_tb(error.__traceback__) if s[0].f_globals is notebook)
    return [
        f"in {entry.name}, line {entry.lineno} of its cell: {entry.line}"
        for entry in traceback.StackSummary.extract(steps)
    ]


def wrap_refusal(label: Text, inches: float) -> None:
    """Break the lines of a refusal to fit a panel of this width."""
    width = round(_CHARACTERS_PER_INCH * inches)
    lines = textwrap.wrap(label.get_text(), width, break_long_words=False, break_on_hyphens=False)
    label.set_text("\n".join(lines))


def _announce(panels: list[Axes], message: str) -> Text:
    """Write why there is no solution across the first panel, over whatever was drawn so far."""
    for panel in panels:
        if not (panel.has_data() or panel.get_xlabel() or panel.get_ylabel()):
            panel.set_axis_off()
    box = {"facecolor": "white", "edgecolor": VERMILION, "boxstyle": "round,pad=0.5", "lw": 1.5}
    look: dict[str, Any] = {"ha": "center", "va": "center", "bbox": box, "zorder": 100}
    return panels[0].text(
        0.5, 0.5, message, transform=panels[0].transAxes, parse_math=False, **look
    )


@contextmanager
def _as_current_axes(panel: Any) -> Iterator[dict[int, Any]]:
    """Make ``plt.plot`` draw on the panel, and ``plt.show`` do nothing. Give pyplot's figures."""
    figure, pyplot = panel.figure, sys.modules.get("matplotlib.pyplot")
    figure.sca(panel)
    manager = figure.canvas.manager or FigureManagerBase(figure.canvas, 0)
    others, show = Gcf.figs, getattr(pyplot, "show", None)
    Gcf.figs = OrderedDict({0: manager})
    manager._cidgcf = 0  # type: ignore[union-attr]
    if pyplot:
        pyplot.show = lambda *args, **kwargs: None  # type: ignore[attr-defined]
    try:
        yield Gcf.figs
    finally:
        Gcf.figs = others
        if pyplot:
            pyplot.show = show  # type: ignore[attr-defined]
