"""The axes that a drawing function gets, and the point on them that a reader can drag."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.image import AxesImage
from matplotlib.patches import StepPatch

from companion.core import checks
from companion.core.errors import InputError
from companion.interactive._svg import HEAT_MAP, UNITS_PER_PIXEL

_GREY_MAPS = ("gray", "grey", "gray_r", "grey_r")
_MAX_UNSAMPLED_SIDE = 1024


class Panel(Axes):
    """Ordinary axes, tuned for controls that are held over a thousand steps."""

    dragged: tuple[str | float, str | float] | None = None

    def imshow(self, *args: Any, **kwargs: Any) -> AxesImage:
        """As `Axes.imshow`; an image that is shown pixel by pixel keeps its own resolution."""
        image = super().imshow(*args, **kwargs)
        small = max(image.get_size()) <= _MAX_UNSAMPLED_SIDE
        if small and image.get_interpolation() in ("nearest", "auto", "antialiased"):
            image.set_interpolation("none")
        if len(image.get_shape()) == 2 and image.get_cmap().name not in _GREY_MAPS:
            image.set_gid(HEAT_MAP)
        return image

    def stairs(self, *args: Any, **kwargs: Any) -> StepPatch:
        """As `Axes.stairs`; steps finer than a pixel make a smooth line, not a ragged one."""
        kwargs.setdefault("snap", False)
        patch = super().stairs(*args, **kwargs)
        patch.get_path().simplify_threshold = 1
        return patch

    def _update_patch_limits(self, patch: Any) -> None:
        # Matplotlib visits every corner in Python to look for curves, and stairs have none.
        if isinstance(patch, StepPatch) and patch.get_data_transform() is self.transData:
            self.update_datalim(patch.get_path().vertices)
        else:
            super()._update_patch_limits(patch)  # type: ignore[misc]


def draggable(ax: Axes, x: str | float, y: str | float) -> None:
    """Let the reader drag a point in a panel, and so move the sliders that are its coordinates.

    Call it in a function under `explore`, before any solver that may refuse, and fix the limits of
    the panel. A ring marks the point.

    Parameters
    ----------
    ax : Axes
        One of the axes that the function was given, with linear or logarithmic scales.
    x, y : str or float
        The name of a slider, or a number for a coordinate that stays as it is.

    Examples
    --------
    >>> from companion.interactive import Slider, explore
    >>> @explore(a=Slider(-1, 1), b=Slider(-1, 1))
    ... def point(axes, a, b):
    ...     draggable(axes[0], "a", "b")
    ...     axes[0].plot(a, b, "o")
    ...     axes[0].set(xlim=(-1.2, 1.2), ylim=(-1.2, 1.2))
    """
    if not isinstance(ax, Panel):
        raise InputError(f"ax must be one of the axes of a figure, such as axes[0], got {ax!r}.")
    if not (isinstance(x, str) or isinstance(y, str)):
        raise InputError(f'x or y must be the name of a slider, such as "x1", got {x} and {y}.')
    ax.dragged = (
        x if isinstance(x, str) else checks.number("x", x),
        y if isinstance(y, str) else checks.number("y", y),
    )


def handle(ax: Any, cell: int) -> dict[str, Any] | None:
    """What the browser needs to turn a place in a panel into the values of its sliders."""
    if ax.dragged is None:
        return None
    ends = (ax.bbox.get_points().T * [[UNITS_PER_PIXEL], [-UNITS_PER_PIXEL]]).round().tolist()
    directions = [
        {
            "control" if isinstance(coordinate, str) else "value": coordinate,
            "ends": end,
            "limits": list(map(float, axis.get_view_interval())),
            "log": checks.one_of("The scale", axis.get_scale(), ["linear", "log"]) == "log",
        }
        for coordinate, end, axis in zip(ax.dragged, ends, [ax.xaxis, ax.yaxis])
    ]
    return {"cell": cell, "directions": directions}
