"""What every figure must pass, at its default and at the extremes of its controls."""

import dis
import types
import warnings

import numpy as np
from matplotlib.text import Text

from companion.interactive import Explorer, _layout


def check_notebook(namespace):
    figures = [value for value in namespace.values() if isinstance(value, Explorer)]
    assert any(figure.controls for figure in figures), "The chapter has no figure with controls."
    for figure in figures:
        check_figure(figure)


def check_figure(figure):
    assert len(figure.alt.split()) >= 6, f"{figure.name} needs a docstring, as its alt text."
    assert not (borrowed := notebook_data(figure._function)), f"{figure.name} reads {borrowed}."
    frames = {}
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("error", UserWarning)
        for positions in figure._extremes():
            frames[key(positions)] = figure._frame(positions)
            clipped = clipped_text(figure._canvas._figure, figure._canvas.columns)
            assert not clipped, f"{figure.name} at {positions} clips {clipped}."
        start = frames[key({})]
        for name, control in figure.controls.items():
            others = (k for k in (0, len(control.values) - 1) if k != control._default)
            changes = (figure._frame({name: k}).image != start.image for k in others)
            assert any(changes), f"{figure.name}: the control {name} does nothing."
        again = figure._frame({})
    assert again.readout == start.readout, f"{figure.name} depends on the order of moves."
    assert np.array_equal(again.image, start.image), f"{figure.name} depends on the order of moves."


def key(positions):
    return tuple(sorted(positions.items()))


def clipped_text(figure, columns):
    """Titles, notes and legends that leave their column, at which the book cuts for a phone."""
    width, height = figure.bbox.width / columns, figure.bbox.height
    texts = [text for ax in figure.axes for text in (*_layout.titles(ax), *ax.texts)]
    shown = [t for t in texts if t.get_visible() and t.get_text() and not t.get_clip_on()]
    clipped = []
    for artist in [*shown, *figure.legends]:
        box = artist.get_window_extent()
        left = width * np.clip((box.x0 + box.x1) / 2 // width, 0, columns - 1)
        if box.x0 < left - 2 or box.x1 > left + width + 2 or box.y0 < -2 or box.y1 > height + 2:
            clipped.append(artist.get_text() if isinstance(artist, Text) else "a legend")
    return clipped


def notebook_data(function):
    """Global variables that a later cell could change: all but modules, code and CONSTANTS."""

    def names(code):
        yield from (op.argval for op in dis.get_instructions(code) if op.opname == "LOAD_GLOBAL")
        for inner in code.co_consts:
            yield from names(inner) if isinstance(inner, types.CodeType) else ()

    def safe(name, value):
        constant = name.isupper() and len(name) > 2
        return (
            constant
            or isinstance(value, types.ModuleType | types.FunctionType | type)
            or (callable(value) and hasattr(value, "__name__"))
        )

    scope = function.__globals__
    return sorted({n for n in names(function.__code__) if n in scope and not safe(n, scope[n])})
