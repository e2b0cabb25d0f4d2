"""Place panels and legends so that nothing is clipped and no legend covers a curve.

Each panel, with its labels, stays inside an equal cell of the figure. The book relies on this to
stack the panels on a phone.
"""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.transforms import Bbox, ScaledTranslation

from companion.interactive._panel import Panel

# Left, bottom, right and top, in inches. Usual labels fit, so the axes stand still as they change.
_MARGINS = np.array([0.70, 0.52, 0.16, 0.12])
SIDE_MARGINS = _MARGINS[0] + _MARGINS[2]
_CLEARANCE = 0.05
_TITLE_HEIGHT = 0.27
_TITLE_PAD_POINTS = 6.0


class Layout(NamedTuple):
    """The position of every axes of the figure, and the height of each panel's legend in points."""

    positions: list[Bbox]
    legend_heights: list[float]


def add_panels(figure: Figure, rows: int, columns: int) -> list[Axes]:
    """One axes for each cell, row by row."""
    return [
        figure.add_axes(Panel(figure, _inner(figure, cell, _MARGINS)))
        for cell in _cells(rows, columns)
    ]


def legend_entries(figure: Figure, panel: Axes) -> dict[str, Any]:
    """The labelled artists of a panel and its twins, unless the panel has made its own legend."""
    if panel.get_legend() is not None:
        return {}
    twins = [ax for ax in figure.axes if ax in panel._twinned_axes.get_siblings(panel)]  # type: ignore[attr-defined]
    pairs = (zip(*ax.get_legend_handles_labels()) for ax in twins)
    return {label: handle for pair in pairs for handle, label in pair}


def arrange(figure: Figure, panels: list[Axes], rows: int, columns: int) -> Layout:
    """Add a legend above each panel, and widen the margins wherever labels need more room."""
    cells, dpi = _cells(rows, columns), figure.dpi
    owners = {ax: cell_of(ax.get_position(original=True), rows, columns) for ax in figure.axes}
    groups = [[ax for ax in owners if owners[ax] == k] for k in range(len(cells))]
    boxes = [Bbox.union([ax.get_position(original=True) for ax in group]) for group in groups]
    heights = [_add_legend(figure, panel, cell) for panel, cell in zip(panels, cells)]

    margins = np.empty((len(cells), 4))
    for k, (group, box) in enumerate(zip(groups, boxes)):
        inner = box.transformed(figure.transFigure)
        outer = Bbox.union([inner, *(b for ax in group for b in _label_boxes(ax))])
        margins[k] = np.abs(np.subtract(outer.extents, inner.extents)) / dpi + _CLEARANCE
        titled = any(title.get_text() for title in titles(panels[k]))
        margins[k, 3] += heights[k] / 72 + _TITLE_HEIGHT * titled
    grid = np.maximum(margins, _MARGINS).reshape(rows, columns, 4)
    grid[..., ::2] = grid[..., ::2].max(axis=0, keepdims=True)
    grid[..., 1::2] = grid[..., 1::2].max(axis=1, keepdims=True)

    positions = {}
    for group, box, cell, margin in zip(groups, boxes, cells, grid.reshape(-1, 4)):
        new = _inner(figure, cell, margin)
        for ax in group:
            corners = (ax.get_position(original=True).get_points() - box.p0) / box.size
            positions[ax] = Bbox(new.p0 + corners * new.size)
    return Layout([positions[ax] for ax in figure.axes], heights)


def apply(layout: Layout, figure: Figure, panels: list[Axes]) -> None:
    """Move the axes to their places, and lift the titles above the legends."""
    for ax, position in zip(figure.axes, layout.positions):
        ax.set_position(position)
        locator: Any = ax.get_axes_locator()
        ax.apply_aspect(locator(ax, None) if locator else None)
    for panel, height in zip(panels, layout.legend_heights):
        lift = ScaledTranslation(0, (height + _TITLE_PAD_POINTS) / 72, figure.dpi_scale_trans)
        for title in titles(panel):
            title.set_transform(panel.transAxes + lift)


def cell_of(box: Bbox, rows: int, columns: int) -> int:
    """The number of the cell that holds the centre of a box, given in shares of the figure."""
    x, y = np.nan_to_num(box.get_points().mean(axis=0)).clip(1e-9, 1 - 1e-9)
    return int((1 - y) * rows) * columns + int(x * columns)


def titles(ax: Any) -> list[Any]:
    """The centre, left and right title of an axes."""
    return [ax.title, ax._left_title, ax._right_title]


def _add_legend(figure: Figure, panel: Axes, cell: Bbox) -> float:
    """Put the legend above a panel in as few rows as fit; return its height in points."""
    entries = legend_entries(figure, panel)
    room = (cell.width * figure.get_figwidth() - _MARGINS[0] - _CLEARANCE) * figure.dpi
    for rows in range(1, len(entries) + 1):
        legend = Legend(
            figure,
            list(entries.values()),
            list(entries),
            loc="lower left",
            bbox_to_anchor=(0, 1),
            bbox_transform=panel.transAxes,
            ncols=-(-len(entries) // rows),
            borderaxespad=0,
            borderpad=0.25,
            labelspacing=0.2,
            columnspacing=1.0,
            handlelength=1.9,
            handletextpad=0.5,
        )
        extent = legend.get_window_extent()
        if extent.width <= room or rows == len(entries):
            figure.legends.append(legend)
            return extent.height * 72 / figure.dpi
    return 0.0


def _label_boxes(ax: Axes) -> list[Bbox]:
    boxes = (axis.get_tightbbox() for axis in (ax.xaxis, ax.yaxis) if ax.axison)
    return [box for box in boxes if box is not None]


def _cells(rows: int, columns: int) -> list[Bbox]:
    return [
        Bbox.from_bounds(column / columns, 1 - (row + 1) / rows, 1 / columns, 1 / rows)
        for row in range(rows)
        for column in range(columns)
    ]


def _inner(figure: Figure, cell: Bbox, margins: np.ndarray) -> Bbox:
    return Bbox(cell.get_points() + margins.reshape(2, 2) * [[1], [-1]] / figure.get_size_inches())
