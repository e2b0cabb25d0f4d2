"""A figure with controls, written once for JupyterLab, the published book and tests."""

import inspect
import os
from collections.abc import Callable, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from IPython import get_ipython
from IPython.display import display
from matplotlib.figure import Figure

from companion.core import checks
from companion.core.errors import InputError
from companion.interactive import _export
from companion.interactive._canvas import Canvas, Draw, Frame
from companion.interactive._controls import Control

# The book's build names its folder for frames here.
FRAMES_FOLDER_VARIABLE = "COMPANION_BOOK_FRAMES"
DEFAULT_FRAMES = 90
MAX_FRAMES = 400


class Explorer:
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

    def __init__(
        self,
        function: Callable[..., Any],
        controls: dict[str, Control],
        canvas: Canvas,
        frames: int,
    ) -> None:
        self.name = getattr(function, "__name__", "figure")
        self.alt = " ".join((inspect.getdoc(function) or self.name.replace("_", " ")).split())
        self.controls = controls
        self._function, self._canvas, self._frames = function, canvas, frames
        self._view: dict[str, int] = {}  # where the controls on screen were last moved to

    def render(self, **values: Any) -> Figure:
        """The Matplotlib figure at any setting, without a browser.

        Parameters
        ----------
        **values
            Arguments for the function; a control left out stays where it starts.
        """
        return self._canvas.figure(self._bind(values))

    def save(self, path: str | Path, **values: Any) -> None:
        """Save the view that is on screen, as PDF, SVG or PNG.

        Parameters
        ----------
        path : str or Path
            The file, whose ending gives the format.
        **values
            Arguments for the function, to use instead of those on screen.
        """
        path = _export.destination(path, _export.PICTURE_SUFFIXES)
        _export.write_picture(self.render(**self._values(self._view) | values), path)

    def save_sweep(self, path: str | Path, control: str, *, seconds: float = 5.0) -> None:
        """Save a GIF in which one control moves from end to end, in at most about 60 pictures.

        Parameters
        ----------
        path : str or Path
            The file, ending in ``.gif``.
        control : str
            The name of the function's argument. The other controls stay as they are on screen.
        seconds : float
            How long the sweep takes, positive.
        """
        path, seconds = _export.destination(path, [".gif"]), checks.positive("seconds", seconds)
        swept = self.controls[checks.one_of("control", control, self.controls)]
        images = [
            _export.captioned(
                self._frame(self._view | {control: k}).image,
                f"{swept.label or control} = {swept._text(k)}",
            )
            for k in swept._thinned(-(-len(swept.values) // _export.MAX_SWEEP_FRAMES))
        ]
        _export.write_animation(images, seconds, path)

    def _values(self, positions: Mapping[str, int]) -> dict[str, Any]:
        return {name: self.controls[name].values[k] for name, k in positions.items()}

    def _frame(self, positions: Mapping[str, int]) -> Frame:
        return self._canvas.frame(self._bind(self._values(positions)))

    def _bind(self, values: Mapping[str, Any]) -> Draw:
        for name in values:
            checks.one_of("The name of a control", name, self.controls)
        setting = {name: control.value for name, control in self.controls.items()} | dict(values)
        return lambda axes: self._function(axes, **setting)

    def _extremes(self) -> list[dict[str, int]]:
        """The default, every corner of the controls' ranges, and every mark and option."""
        ends = [(0, len(control.values) - 1) for control in self.controls.values()]
        corners = [dict(zip(self.controls, corner)) for corner in product(*ends) if corner]
        marked = [{name: k} for name, c in self.controls.items() for k in sorted(c._marks)]
        start = {name: control._default for name, control in self.controls.items()}
        moves = (at for at in corners + marked if start | at != start)
        return [{}, *{str(start | at): at for at in moves}.values()]

    def _bundle(self) -> dict[str, Any]:
        """What to display, by MIME type. The two front ends load only when they are needed."""
        if folder := os.environ.get(FRAMES_FOLDER_VARIABLE):
            from companion.interactive._published import publish

            return {"text/html": publish(self, Path(folder))}
        from companion.interactive._live import LiveView

        return LiveView(self).bundle()

    def _ipython_display_(self) -> None:
        display(self._bundle(), raw=True)


def explore(
    *,
    panels: int | tuple[int, int] = 1,
    size: tuple[float, float] | None = None,
    frames: int = DEFAULT_FRAMES,
    **controls: Control,
) -> Callable[[Callable[..., Any]], Explorer]:
    """Make a function that solves and draws into a figure with controls, and display it.

    The function gets a flat array of new Matplotlib axes, then one keyword for each control. In
    JupyterLab it runs again on every change. In the published book it is run ahead on a grid.

    - Its docstring is the picture's alt text.
    - A string that it returns is shown under the picture, as is a `ConvergenceWarning`.
    - Artists with a ``label`` get a legend above their panel.
    - An `InfeasibleError` is written into the picture. Any other exception is an error.
    - Redrawing is quickest when limits, labels and legends stay the same; titles may change.

    Parameters
    ----------
    panels : int or (int, int)
        The number of panels side by side, or the rows and columns of a grid, filled row by row.
    size : (float, float), optional
        Width and height in inches. The default is 8 inches wide, or 5.6 for a single column.
    frames : int
        The most pictures that the book may precompute, up to 400. Sliders are thinned to fit.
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
        explorer = Explorer(function, controls, Canvas(rows, columns, (width, height)), frames)
        if getattr(get_ipython(), "kernel", None) is not None:
            # Not display(explorer): that would swallow an exception, and the cell must fail.
            explorer._ipython_display_()
        return explorer

    return decorate
