"""A figure in JupyterLab: widgets that solve and draw again on every change.

A figure is two outputs. One holds the widgets, which die with the kernel. The other is a still of
the last picture, which is saved with the notebook and shows only while the widgets are missing.
"""

import threading
from base64 import b64encode
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from html import escape
from pathlib import Path
from typing import Any

import anywidget
import ipywidgets as widgets
import traitlets
from IPython.display import DisplayHandle, display

from companion.core.errors import InputError
from companion.interactive import _export
from companion.interactive._call import own_lines
from companion.interactive._controls import Choice, Control
from companion.interactive._drawing import Drawing
from companion.interactive._frame import PIXELS_PER_INCH, Frame

_WAKE = "To wake this figure, choose Run ▸ Run All Cells."
# Without a kernel the first output would be JupyterLab's "model not found".
_ONE_OF_THE_TWO = """<style>
.jp-OutputArea-child:has(+ * .explore-still):not(:has(.explore-live)),
.jp-OutputArea-child:has(.explore-live) + :has(.explore-still) { display: none; }
</style>"""


def _static(*names: str) -> str:
    return "\n".join((Path(__file__).with_name("static") / n).read_text("utf-8") for n in names)


class Picture(anywidget.AnyWidget):
    """The picture and its read-out; ``static/live.js`` is the other half."""

    _esm = _static("picture.js", "live.js")
    _css = _static("picture.css", "live.css")
    figure = traitlets.Dict().tag(sync=True)  # what never changes
    # The frame, the setting it answers, and any error or message. One trait, so they never part.
    view = traitlets.Dict().tag(sync=True)
    request = traitlets.Dict().tag(sync=True)  # positions, from a dragged point or from playing


def show(drawing: Drawing) -> None:
    """Display a figure. An exception at its starting values fails the cell."""
    if drawing.controls:
        view = LiveView(drawing)
        display(view.box._repr_mimebundle_() | {"text/plain": ""}, raw=True)
        view.still.display(view.still_bundle(), raw=True)
    else:
        display(_still(drawing, drawing._frame({})), raw=True)


class LiveView:
    """The controls, the picture and the read-out of one display of a figure."""

    def __init__(self, drawing: Drawing) -> None:
        self._drawing, self._busy = drawing, threading.RLock()
        self._frame, self._drawn = drawing._frame({}), dict[str, Any]()
        self.still = DisplayHandle()
        controls = drawing.controls
        self.inputs = {name: _input(control, name) for name, control in controls.items()}
        self._stops = {name: control.values for name, control in controls.items()}
        self.picture = Picture(
            figure={
                "alt": drawing.alt,
                "wake": _WAKE,
                "still": f"explore-{self.still.display_id}",
                "inputs": {name: widget.model_id for name, widget in self.inputs.items()},
            }
        )
        self._asked, self._held, drawing._view = self._setting(), False, {}
        self._send()

        self.reset = _button("Reset", "explore-reset", "5.5em")
        pictures = [(suffix[1:].upper(), (suffix, None)) for suffix in _export.PICTURE_SUFFIXES]
        sweeps = [(f"GIF of {c.label or name}", (".gif", name)) for name, c in controls.items()]
        self.menu = widgets.Dropdown(
            options=[("Save", ()), *pictures, *sweeps], layout={"width": "5.5em"}
        )
        rows = [_row(widget, k) for k, widget in enumerate(self.inputs.values())]
        buttons = [self.reset, self.menu, _button("Full screen", "explore-full-screen", "7.5em")]
        bar = widgets.HBox([*rows, widgets.HBox(buttons)], layout={"flex_flow": "row wrap"})
        width = f"{drawing._canvas.size[0] * PIXELS_PER_INCH:.0f}px"
        self.box = widgets.VBox([bar, self.picture], layout={"max_width": width})
        self.box.add_class("explore-live")

        for widget in self.inputs.values():
            widget.observe(lambda _: self._refresh(), "index")
        self.reset.on_click(lambda _: self._reset())
        self.menu.observe(self._save, "value")
        self.picture.observe(lambda change: self._move(change.new["positions"]), "request")
        self.picture.on_msg(lambda _, message, __: self._receive(message))

    def still_bundle(self) -> dict[str, str]:
        """The last picture with its setting, for a notebook that is opened without its kernel."""
        bundle = _still(self._drawing, self._frame)
        note = f"A still picture, at {self._drawing._caption(self._drawn)}. {_WAKE}"
        html = f"{bundle['text/html']}<p><em>{escape(note)}</em></p>"
        box = f'<div class="explore-still explore-{self.still.display_id}">{html}</div>'
        return bundle | {"text/html": _ONE_OF_THE_TWO + box}

    def enter(self, name: str, text: str) -> None:
        """Solve for a value that was typed, or say why not. It becomes a stop of the slider."""
        control, slider = self._drawing.controls[name], self.inputs[name]
        try:
            value = control._read(text.strip())
        except InputError as error:
            self._send(message=f"{slider.description} was not changed: {error}")
            return
        with self._one_redraw():
            if value not in self._stops[name]:
                self._set_stops(name, sorted([*self._stops[name], value]))
            slider.index = self._stops[name].index(value)

    def _set_stops(self, name: str, values: list[Any]) -> None:
        self._stops[name] = values
        self.inputs[name].options = _options(map(self._drawing.controls[name]._describe, values))

    def _setting(self) -> dict[str, str]:
        return {name: widget.options[widget.index][0] for name, widget in self.inputs.items()}

    def _values(self) -> dict[str, Any]:
        return {name: self._stops[name][widget.index] for name, widget in self.inputs.items()}

    def _refresh(self) -> None:
        with self._busy:
            if self._held:
                return
            self._asked, values = self._setting(), self._values()
            try:
                self._frame = self._drawing._frame(values)
            except Exception as error:  # Jupyter would drop it, and the figure would just stop
                lines = own_lines(error, self._drawing._function)[-3:]
                self._send(error="\n".join([f"{type(error).__name__}: {error}", *lines]))
            else:
                self._drawn = self._drawing._view = values
                self._send()

    def _send(self, **notes: str) -> None:
        old = self.picture.view
        if "message" in notes and "error" in old:
            notes["error"] = old["error"]
        turn = old.get("turn", 0) + 1  # so that the same message is sent again
        self.picture.view = {
            "frame": self._frame._asdict(),
            "setting": self._asked,
            "turn": turn,
            **notes,
        }

    @contextmanager
    def _one_redraw(self) -> Iterator[None]:
        with self._busy:
            self._held = True
            try:
                yield
            finally:
                self._held = False
            self._refresh()

    def _move(self, positions: dict[str, int]) -> None:
        with self._one_redraw():
            for name, position in positions.items():
                self.inputs[name].index = position

    def _reset(self) -> None:
        with self._one_redraw():
            for name, control in self._drawing.controls.items():
                if self._stops[name] is not control.values:
                    self._set_stops(name, control.values)
                self.inputs[name].index = control._default

    def _receive(self, message: dict[str, Any]) -> None:
        if "typed" in message:
            self.enter(message["control"], message["typed"])
        else:  # the controls have come to rest
            self.still.update(self.still_bundle(), raw=True)

    def _save(self, change: Any) -> None:
        if not change.new:
            return
        (suffix, control), figure = change.new, self._drawing
        path, figure._view = _export.unused_name(figure.name, suffix), self._values()
        self._send(message=f"Saving {path} ...")
        try:
            figure.save_sweep(path, control) if control else figure.save(path)
            self._send(message=f"Saved as {path.resolve()}")
        except Exception as error:
            self._send(message=f"{path} was not saved. {type(error).__name__}: {error}")
        self.menu.index = 0


def _still(drawing: Drawing, frame: Frame) -> dict[str, str]:
    address = f"data:image/svg+xml;base64,{b64encode(frame.svg().encode()).decode()}"
    html = f"{frame.image_tag(address, drawing.alt)}<p>{escape(frame.readout)}</p>"
    return {"text/plain": drawing.alt, "text/html": html}


def _options(texts: Iterable[str]) -> list[tuple[str, int]]:
    return [(text, k) for k, text in enumerate(texts)]


def _input(control: Control, name: str) -> Any:
    kind = widgets.Dropdown if isinstance(control, Choice) else widgets.SelectionSlider
    return kind(
        options=_options(map(control._text, range(len(control.values)))),
        index=control._default,
        description=control.label or name,
        style={"description_width": "initial"},
        layout={"width": "370px", "max_width": "100%"},
    )


def _row(widget: Any, number: int) -> Any:
    if isinstance(widget, widgets.Dropdown):
        return widget
    play = _button("\N{BLACK RIGHT-POINTING TRIANGLE}\ufe0e", "explore-play", "2.6em")
    play.tooltip = f"Play {widget.description}"
    return widgets.HBox([widget, play]).add_class(f"explore-slider-{number}")


def _button(text: str, role: str, width: str) -> Any:
    return widgets.Button(description=text, layout={"width": width, "flex": "none"}).add_class(role)
