"""What every figure must pass, at its default and at the extremes of its controls."""

import dis
import types
import warnings
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np
from matplotlib.text import Text

from companion import InputError
from companion.interactive import Choice, Explorer, _layout
from companion.interactive._canvas import book_style
from tests.browser import harness, pixels

FEWEST_VALUES = {"continuous": 15, "whole": 7}
SMALLEST_POINTS = 10  # 11 pixels on a phone


def check_notebook(namespace):
    figures = [value for value in namespace.values() if isinstance(value, Explorer)]
    assert any(figure.controls for figure in figures), "The chapter has no figure with controls."
    for figure in figures:
        check_controls(figure)
        check_figure(figure)
    if harness.CHROMIUM:
        # Playwright cannot run in the thread of a kernel's event loop.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(check_against_bitmaps, figures).result()


def check_controls(figure):
    sliders = {name: c for name, c in figure.controls.items() if not isinstance(c, Choice)}
    assert len(sliders) <= 3, f"{figure.name} has more than three sliders."
    for name, control in sliders.items():
        kind = "whole" if all(isinstance(value, int) for value in control.values) else "continuous"
        assert len(control.values) >= FEWEST_VALUES[kind], (
            f"{figure.name}: {name} needs {FEWEST_VALUES[kind]} values, or must be a menu."
        )
        unmarked = [v for k, v in enumerate(control.values) if k not in control._marks]
        ragged = [value for value in unmarked if not is_round(value, control)]
        assert not ragged, f"{figure.name}: {name} has steps that are not round: {ragged}."


def is_round(value, control):
    """Two digits, or a third that is 5; or a multiple of such a step."""

    def short(number):
        return f"{abs(number):.5e}"[3:7] in ("0000", "5000")

    step = np.median(np.diff(control.values))
    return short(value) or (short(step) and np.isclose(value / step, round(value / step)))


def check_figure(figure):
    assert len(figure.alt.split()) >= 6, f"{figure.name} needs a docstring, as its alt text."
    assert not (borrowed := notebook_data(figure._function)), f"{figure.name} reads {borrowed}."
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("error", UserWarning)
        start = figure._frame({})
        for values in extremes(figure):
            with book_style():
                faults = unreadable_text(on_a_phone(figure, values), figure._canvas.columns)
            assert not faults, f"{figure.name} on a phone at {figure._caption(values)}: {faults}."
        for name, control in figure.controls.items():
            others = (control.values[k] for k in (0, -1))
            changes = [figure._frame({name: value}).cells != start.cells for value in others]
            assert any(changes), f"{figure.name}: the control {name} does nothing."
            for value in typed_values(control):
                figure._frame({name: value})
        again = figure._frame({})
    assert again == start, f"{figure.name} depends on the order of moves."


def on_a_phone(figure, values):
    """The Matplotlib figure in its narrowest layout; a whole new one only for a new background."""
    canvas = figure._canvas
    known = set(canvas._backgrounds)
    figure._frames(values, canvas.sizes[-1:])
    if values and canvas._blank and known == set(canvas._backgrounds):
        return canvas._blank[0]
    return canvas.figure(figure._bind(values), canvas.sizes[-1])


def extremes(figure):
    """The default, every corner of the controls' ranges, and every mark and option."""
    controls = figure.controls
    ends = [(0, len(control.values) - 1) for control in controls.values()]
    corners = [dict(zip(controls, corner)) for corner in product(*ends)]
    marked = [{name: k} for name, c in controls.items() for k in sorted(c._marks)]
    start = {name: control._default for name, control in controls.items()}
    distinct = {str(start | at): at for at in [{}, *corners, *marked]}
    return [figure._values(at) for at in distinct.values()]


def typed_values(control):
    """A value between two stops, if the control takes one."""
    if isinstance(control, Choice) or len(control.values) < 2:
        return []
    low, high = control.values[len(control.values) // 2 - 1 :][:2]
    between = (low + high) // 2 if isinstance(low, int) else low + 0.37 * (high - low)
    try:
        return [control._read(f"{between:.6g}")]
    except InputError:
        return []


def check_against_bitmaps(figures):
    """The vector picture, as a browser draws it, is Matplotlib's own."""
    with harness.chromium() as browser:
        page = browser.new_page()
        for figure in figures:
            far = {name: control.values[-1] for name, control in figure.controls.items()}
            for values, size in [({}, figure._canvas.size), (far, figure._canvas.sizes[-1])]:
                (frame,) = figure._frames(values, [size])
                bitmap = pixels.by_matplotlib(figure._canvas.figure(figure._bind(values), size))
                wrong = pixels.differing(pixels.by_browser(page, frame), bitmap)
                assert wrong <= pixels.TOLERATED, (
                    f"{figure.name} at {figure._caption(values)}: {wrong} pixels differ."
                )


def unreadable_text(figure, columns):
    """Texts that are too small, or that leave their column, at which the book cuts for a phone."""
    width, height = figure.bbox.width / columns, figure.bbox.height
    texts = [text for ax in figure.axes for text in (*_layout.titles(ax), *ax.texts)]
    shown = [t for t in texts if t.get_visible() and t.get_text() and not t.get_clip_on()]
    faults = []
    for artist in [*shown, *figure.legends]:
        box = artist.get_window_extent()
        left = width * np.clip((box.x0 + box.x1) / 2 // width, 0, columns - 1)
        if box.x0 < left - 2 or box.x1 > left + width + 2 or box.y0 < -2 or box.y1 > height + 2:
            faults.append(f"clips {artist.get_text() if isinstance(artist, Text) else 'a legend'}")
    texts += [axis.majorTicks[0].label1 for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)]
    small = [text for text in texts if text.get_size() < SMALLEST_POINTS]
    return faults + [f"too small: {text.get_text()}" for text in small if text.get_visible()]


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
