"""A figure with controls, written once for JupyterLab, the published book and tests."""

import inspect
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from IPython import get_ipython
from IPython.display import display

from companion.core import checks
from companion.core.errors import InputError
from companion.interactive._canvas import Canvas
from companion.interactive._controls import MAX_FRAMES, Control
from companion.interactive._drawing import Drawing

# The book's build names its folder for frames here.
FRAMES_FOLDER_VARIABLE = "COMPANION_BOOK_FRAMES"
DEFAULT_FRAMES = 90


class Explorer(Drawing):
    """A drawing function with its controls, as `explore` returns it.

    As the last line of a cell it displays itself again. Its *Save* menu calls `save` and
    `save_sweep`, and writes beside the notebook.

    Attributes
    ----------
    name : str
        The function's name.
    alt : str
        The description for readers who cannot see the picture.
    controls : dict
        The controls, by argument name.
    """

    def _ipython_display_(self) -> None:
        # The two front ends load only when they are needed.
        if folder := os.environ.get(FRAMES_FOLDER_VARIABLE):
            from companion.interactive._published import publish

            display({"text/html": publish(self, Path(folder))}, raw=True)
        else:
            from companion.interactive._live import show

            show(self)


def explore(
    *,
    panels: int | tuple[int, int] = 1,
    size: tuple[float, float] | None = None,
    frames: int = DEFAULT_FRAMES,
    **controls: Control,
) -> Callable[[Callable[..., Any]], Explorer]:
    """Make a function that solves and draws into a figure with controls, and display it.

    The function gets a flat array of blank Matplotlib axes, then one keyword for each control. In
    JupyterLab it runs again on every change. In the published book it is run ahead on a grid.

    - Its docstring is the picture's alt text.
    - A string that it returns is shown under the picture, as is a `ConvergenceWarning`.
    - Artists with a ``label`` get a legend above their panel.
    - An `InfeasibleError` is written into the picture. Any other exception is an error.
    - ``plt.plot`` draws on the first panel, and `draggable` adds a point to drag.
    - Redrawing is quickest when limits, labels and legends stay the same; titles may change.

    Parameters
    ----------
    panels : int or (int, int)
        The number of panels side by side, or the rows and columns of a grid, filled row by row.
    size : (float, float), optional
        Width and height in inches. The default is 8 inches wide, or 5.6 for a single column.
    frames : int
        The book keeps every value of a lone slider, at least 25 of each of two, and 13 of each of
        three. It keeps more if they make no more than this many pictures, up to 20,000.
    **controls : Slider, LogSlider, IntSlider, Steps or Choice
        By the name of the function's argument. Without any, the figure is a still picture.

    Returns
    -------
    callable
        A decorator that gives an `Explorer`.

    Examples
    --------
    >>> from companion.interactive import Slider
    >>> @explore(a=Slider(0, 2, value=1, label="slope a"))
    ... def line(axes, a):
    ...     axes[0].plot([0, 1], [0, a])
    >>> line.render(a=2).axes[0].lines[0].get_ydata()
    array([0, 2])
    """
    shape = (1, panels) if not isinstance(panels, tuple | list) else panels
    rows, columns = (
        checks.whole("panels", k, maximum=6) for k in checks.vector("panels", shape, 2)
    )
    size = (8.0 if columns > 1 else 5.6, 1.1 + 2.1 * rows) if size is None else size
    width, height = checks.positive_each("size", size, 2, per="direction")
    if not (1.5 * columns <= width <= 30 and 1.2 * rows <= height <= 30):
        raise InputError(f"size must be from 1.5 x 1.2 inches a panel up to 30 x 30, got {size}.")
    frames = checks.whole("frames", frames, maximum=MAX_FRAMES)
    for name, control in controls.items():
        if not isinstance(control, Control):
            raise InputError(f"{name} must be a control, such as Slider(0, 1), got {control!r}.")

    def decorate(function: Callable[..., Any]) -> Explorer:
        try:
            inspect.signature(function).bind(None, **controls)
        except TypeError as error:
            wanted = ", ".join(["axes", *controls])
            raise InputError(f"The function must take ({wanted}): {error}.") from None
        canvas = Canvas(rows, columns, (float(width), float(height)))
        explorer = Explorer(function, controls, canvas, frames)
        if getattr(get_ipython(), "kernel", None) is not None:
            # Not display(explorer): that would swallow an exception, and the cell must fail.
            explorer._ipython_display_()
        return explorer

    return decorate
