"""Turn one call of a drawing function into a frame, quickly.

Every call gets blank axes, so a picture depends on the control values alone. Most of the time of
a Matplotlib draw goes into ticks, labels and legends. These make the background, which is drawn
once and reused for as long as they stay the same.
"""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import matplotlib
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.text import Text

from companion.interactive import _layout, _svg
from companion.interactive._call import Draw, call, wrap_refusal
from companion.interactive._frame import Frame
from companion.interactive._panel import handle
from companion.interactive._snapshot import Snapshot
from companion.interactive._style import RC

Size = tuple[float, float]

# A panel of this many inches has labels of 11 pixels on a phone that is 360 wide.
PHONE_PANEL_WIDTH = 4.0
_CACHED_BACKGROUNDS = 128
_LEGEND_LOOK = ("color", "facecolor", "edgecolor", "linestyle", "linewidth", "marker", "alpha")
# Matplotlib's settings are global, and Jupyter may call widgets from another thread.
_LOCK = threading.RLock()


class _Background(NamedTuple):
    layout: _layout.Layout
    axes: dict[tuple[int, int], str]  # the SVG of each axis, by the number of its axes and its own
    legends: list[tuple[int, str]]  # the SVG of each legend, with its cell


class Canvas:
    """A figure of `rows` x `columns` panels, with `size` in inches."""

    def __init__(self, rows: int, columns: int, size: Size) -> None:
        self.rows, self.columns, self.size = rows, columns, size
        self._blank: tuple[Figure, list[Axes], Snapshot] | None = None
        self._backgrounds: dict[tuple[str, Size], _Background] = {}

    @property
    def sizes(self) -> list[Size]:
        """The size, and one for phones if its panels are too wide for them."""
        width, height = self.size
        narrow = PHONE_PANEL_WIDTH * self.columns, height + 0.2 * self.rows  # for a longer legend
        return [self.size, narrow] if width > narrow[0] else [self.size]

    def figure(self, draw: Draw, size: Size | None = None) -> Figure:
        """A complete figure of its own, to inspect or to save."""
        with book_style():
            figure, panels = self._new_figure(FigureCanvasAgg)
            self._resize(figure, size or self.size, call(draw, panels)[1])
            _layout.apply(_layout.arrange(figure, panels, self.rows, self.columns), figure, panels)
            return figure

    def frames(self, draw: Draw, sizes: Sequence[Size]) -> list[Frame]:
        """The same picture as SVG, in each of some sizes."""
        with book_style(), self._blank_figure() as (figure, panels):
            readout, refusal = call(draw, panels)
            key, frames = _background_key(figure, panels), []
            for size in sizes:
                self._resize(figure, size, refusal)
                cells = self._draw(figure, panels, (key, size))
                handles = [found for k, ax in enumerate(panels) if (found := handle(ax, k))]
                frames.append(Frame(size, self.columns, cells, handles, readout, bool(refusal)))
            return frames

    def _new_figure(self, canvas: type) -> tuple[Figure, list[Axes]]:
        figure = Figure(self.size, _svg.DPI)
        canvas(figure)
        return figure, _layout.add_panels(figure, self.rows, self.columns)

    @contextmanager
    def _blank_figure(self) -> Iterator[tuple[Figure, list[Axes]]]:
        if self._blank is None:
            figure, panels = self._new_figure(_svg.FigureCanvas)
            call(lambda axes: _background_key(figure, panels), panels)  # makes what is made lazily
            self._blank = figure, panels, Snapshot(figure)
        figure, panels, snapshot = self._blank
        snapshot.restore()
        try:
            yield figure, panels
        finally:
            # Matplotlib records shared axes outside the figure, where no snapshot reaches.
            groups = panels[0].get_shared_x_axes(), panels[0].get_shared_y_axes()
            if any(len(group.get_siblings(ax)) > 1 for group in groups for ax in panels):
                self._blank = None

    def _resize(self, figure: Figure, size: Size, refusal: Text | None) -> None:
        if tuple(figure.get_size_inches()) != size:
            figure.set_size_inches(size, forward=False)
        if refusal:
            wrap_refusal(refusal, size[0] / self.columns - _layout.SIDE_MARGINS)

    def _draw(self, figure: Figure, panels: list[Axes], key: tuple[str, Size]) -> list[list[str]]:
        renderer = figure.canvas.get_renderer()  # type: ignore[attr-defined]
        background = self._backgrounds.pop(key, None) or self._new_background(figure, panels)
        self._backgrounds[key] = background
        if len(self._backgrounds) > _CACHED_BACKGROUNDS:
            del self._backgrounds[next(iter(self._backgrounds))]
        _layout.apply(background.layout, figure, panels)

        for i, ax in enumerate(figure.axes):
            for j, axis in enumerate([ax.xaxis, ax.yaxis]):
                axis.draw = partial(_draw_once, axis, background.axes, (i, j))  # type: ignore[method-assign]
        cells: list[list[str]] = [[] for _ in panels]
        for artist in sorted(figure.get_children(), key=Artist.get_zorder):
            if artist is not figure.patch:
                cell = panels.index(artist) if artist in panels else self._cell(artist)
                cells[cell] += renderer.capture(artist.draw)
        for cell, legend in background.legends:
            cells[cell].append(legend)
        return cells

    def _new_background(self, figure: Figure, panels: list[Axes]) -> _Background:
        renderer, own = figure.canvas.get_renderer(), len(figure.legends)  # type: ignore[attr-defined]
        layout = _layout.arrange(figure, panels, self.rows, self.columns)
        _layout.apply(layout, figure, panels)
        legends = [(self._cell(a), "".join(renderer.capture(a.draw))) for a in figure.legends[own:]]
        del figure.legends[own:]
        return _Background(layout, {}, legends)

    def _cell(self, artist: Any) -> int:
        box = artist.get_window_extent().transformed(artist.figure.transFigure.inverted())
        return _layout.cell_of(box, self.rows, self.columns)


@contextmanager
def book_style() -> Iterator[None]:
    """Take the lock, and the book's settings for Matplotlib."""
    with _LOCK, matplotlib.rc_context(RC):
        yield


def _draw_once(axis: Axis, drawn: dict[Any, str], key: Any, renderer: _svg.Renderer) -> None:
    if key not in drawn:
        drawn[key] = "".join(renderer.capture(partial(type(axis).draw, axis)))
    renderer.add(drawn[key])


def _background_key(figure: Figure, panels: list[Axes]) -> str:
    """Everything that decides how the background looks."""
    parts: list[Any] = []
    for ax in figure.axes:
        parts += [ax.get_position(original=True).bounds, ax.get_xlim(), ax.get_ylim()]
        parts += [ax.axison, ax.get_visible(), ax.get_aspect()]
        parts += [spine._position for spine in ax.spines.values()]  # type: ignore[attr-defined]
        parts += [bool(title.get_text()) for title in _layout.titles(ax)]
        for axis in ax.xaxis, ax.yaxis:
            parts += [_ticks(axis), axis.get_tick_params(), axis.get_scale(), axis.get_visible()]
            parts += [axis.label, axis.label.get_color()]
    for k, panel in enumerate(panels):
        for label, artist in _layout.legend_entries(figure, panel).items():
            sample = artist[0] if isinstance(artist, tuple) and artist else artist
            look = [getattr(sample, f"get_{name}", str)() for name in _LEGEND_LOOK]
            parts += [k, label, type(sample), look]
    return repr(parts)


def _ticks(axis: Any) -> list[Any]:
    """The look of ticks, and their places and labels unless the limits and scale decide them."""
    label = axis.majorTicks[0].label1
    found = [label.get_rotation(), label.get_color(), label.get_size(), label.get_visible()]
    found += [getattr(axis.major.locator, "_nbins", None)]
    chosen_by_hand = [
        (axis.major, not (axis.isDefault_majloc and axis.isDefault_majfmt) or axis.have_units()),
        (axis.minor, not (axis.isDefault_minloc and axis.isDefault_minfmt)),
    ]
    for ticker, by_hand in chosen_by_hand:
        if by_hand:
            places = list(ticker.locator())
            found += [places, ticker.formatter.format_ticks(places)]
    return found
