"""A drawing function with its controls, apart from any way of displaying it."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from companion.core import checks
from companion.interactive import _export
from companion.interactive._call import Draw
from companion.interactive._canvas import Canvas, Size
from companion.interactive._controls import Choice, Control
from companion.interactive._frame import Frame


class Drawing:
    """What JupyterLab, the published book and tests all draw from."""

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
        self._function, self._canvas, self._budget = function, canvas, frames
        self._view: dict[str, Any] = {}  # the values of the picture on screen

    def render(self, **values: Any) -> Figure:
        """The Matplotlib figure at any setting, without a browser.

        Parameters
        ----------
        **values
            Arguments for the function; a control left out stays where it starts.
        """
        for name in values:
            checks.one_of("The name of a control", name, self.controls)
        return self._canvas.figure(self._bind(values))

    def save(self, path: str | Path, **values: Any) -> None:
        """Save the view that is on screen, as PDF, SVG or PNG, under a line with its setting.

        Parameters
        ----------
        path : str or Path
            The file, whose ending gives the format.
        **values
            Arguments for the function, to use instead of those on screen.
        """
        path = _export.destination(path, _export.PICTURE_SUFFIXES)
        values = self._view | values
        _export.write_picture(self.render(**values), self._caption(values), path)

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
        positions = swept._thinned(-(-len(swept.values) // _export.MAX_SWEEP_FRAMES))
        settings = (self._view | {control: swept.values[k]} for k in positions)
        views = ((self.render(**values), self._caption(values)) for values in settings)
        _export.write_animation(views, seconds, path)

    def _values(self, positions: Mapping[str, int]) -> dict[str, Any]:
        return {name: self.controls[name].values[k] for name, k in positions.items()}

    def _caption(self, values: Mapping[str, Any]) -> str:
        return ", ".join(
            f"{control.label or name} = {control._describe(values.get(name, control.value))}"
            for name, control in self.controls.items()
        )

    def _frame(self, values: Mapping[str, Any]) -> Frame:
        return self._frames(values, [self._canvas.size])[0]

    def _frames(self, values: Mapping[str, Any], sizes: Sequence[Size]) -> list[Frame]:
        frames = self._canvas.frames(self._bind(values), sizes)
        sliders = [name for name, c in self.controls.items() if not isinstance(c, Choice)]
        for direction in (d for handle in frames[0].handles for d in handle["directions"]):
            if "control" in direction:
                checks.one_of("The slider given to draggable", direction["control"], sliders)
        return frames

    def _bind(self, values: Mapping[str, Any]) -> Draw:
        setting = {name: control.value for name, control in self.controls.items()} | dict(values)
        return lambda axes: self._function(axes, **setting)
