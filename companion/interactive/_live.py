"""A figure in JupyterLab: widgets that solve and draw again on every change."""

import struct
import threading
import time
import traceback
import zlib
from base64 import b64encode
from collections.abc import Iterator
from contextlib import contextmanager
from html import escape
from io import BytesIO
from typing import TYPE_CHECKING, Any

import ipywidgets as widgets
from PIL.PngImagePlugin import putchunk

from companion.interactive import _export
from companion.interactive._canvas import Frame
from companion.interactive._controls import Choice, Control

if TYPE_CHECKING:
    from companion.interactive._explore import Explorer

_PIXELS_PER_INCH = 110


class LiveView:
    """The controls, the picture and the read-out of one display of a figure."""

    def __init__(self, explorer: "Explorer") -> None:
        self._explorer = explorer
        self._busy = threading.Lock()
        self._first = explorer._frame({})
        self._width = f"{explorer._canvas.size[0] * _PIXELS_PER_INCH:.0f}px"
        self._png = _png(self._first)

    def bundle(self) -> dict[str, Any]:
        """The widget, or plain HTML for a figure without controls."""
        alt = escape(self._explorer.alt)
        # The still picture also serves viewers that show no widgets.
        still = (
            f'<img src="data:image/png;base64,{b64encode(self._png).decode()}" alt="{alt}" '
            f'style="width: {self._width}; max-width: 100%"><p>{escape(self._first.readout)}</p>'
        )
        bundle = {"text/plain": self._explorer.alt, "text/html": still}
        return self.widget()._repr_mimebundle_() | bundle if self._explorer.controls else bundle

    def widget(self) -> widgets.Widget:
        """Build the widgets and connect them."""
        controls = self._explorer.controls
        self.inputs = {name: _input(control, name) for name, control in controls.items()}
        self._shown = self._explorer._view = self._positions()
        for widget in self.inputs.values():
            widget.observe(self._refresh, "index")
        self.reset = widgets.Button(description="Reset", layout={"width": "5.5em"})
        self.reset.on_click(self._reset)
        pictures = [(suffix[1:].upper(), (suffix, None)) for suffix in _export.PICTURE_SUFFIXES]
        sweeps = [(f"GIF of {c.label or name}", (".gif", name)) for name, c in controls.items()]
        self.menu = widgets.Dropdown(
            options=[("Save", ()), *pictures, *sweeps], layout={"width": "5.5em"}
        )
        self.menu.observe(self._save, "value")
        self.image = widgets.Image(
            value=self._png,
            layout={"width": self._width, "max_width": "100%", "object_fit": "contain"},
        )
        self.readout = widgets.HTML(_paragraph(self._first.readout))
        buttons = widgets.HBox([self.reset, self.menu])
        row = widgets.HBox([*self.inputs.values(), buttons], layout={"flex_flow": "row wrap"})
        # An image widget has no alt attribute, so screen readers get an element of their own.
        alt = widgets.HTML(
            f'<span role="img" aria-label="{escape(self._explorer.alt)}"></span>',
            layout={"height": "1px", "margin": "0", "overflow": "hidden"},
        )
        parts = [row, alt, self.image, self.readout]
        return widgets.VBox(parts, layout={"max_width": self._width})

    def _positions(self) -> dict[str, int]:
        return {name: widget.index for name, widget in self.inputs.items()}

    def _refresh(self, _: Any = None) -> None:
        # A change that arrives during a draw is picked up by the loop: the newest value wins.
        while self._shown != self._positions() and self._busy.acquire(blocking=False):
            try:
                self._shown = self._explorer._view = self._positions()
                with self._showing_errors():
                    frame = self._explorer._frame(self._shown)
                    self.image.value, self.readout.value = _png(frame), _paragraph(frame.readout)
                    time.sleep(0.005)  # lets the kernel's output thread send the picture first
                    self._explorer._canvas.prepare()
            finally:
                self._busy.release()

    def _save(self, change: Any) -> None:
        if not change.new:
            return
        (suffix, control), figure = change.new, self._explorer
        path, figure._view = _export.unused_name(figure.name, suffix), self._positions()
        self.readout.value = _paragraph(f"Saving {path} ...")
        with self._showing_errors():
            figure.save_sweep(path, control) if control else figure.save(path)
            self.readout.value = _paragraph(f"Saved as {path.resolve()}")
        self.menu.index = 0

    @contextmanager
    def _showing_errors(self) -> Iterator[None]:
        """Jupyter would drop an exception from a callback, and the figure would just stop."""
        try:
            yield
        except Exception:
            report = escape(traceback.format_exc())
            self.readout.value = f'<pre role="alert" style="line-height: 1.3">{report}</pre>'

    def _reset(self, _: Any) -> None:
        with self._busy:
            for name, widget in self.inputs.items():
                widget.index = self._explorer.controls[name]._default
        self._refresh()


def _input(control: Control, name: str) -> widgets.Widget:
    kind = widgets.Dropdown if isinstance(control, Choice) else widgets.SelectionSlider
    return kind(
        options=[(control._text(k), k) for k in range(len(control.values))],
        value=control._default,
        description=control.label or name,
        style={"description_width": "initial"},
        layout={"width": "380px", "max_width": "100%"},
    )


def _png(frame: Frame) -> bytes:
    """A PNG without row filters. Pillow always tries them all, which takes three times as long."""
    width, height = frame.image.size
    # Each row starts with a zero, for "no filter": the padding of the row before.
    rows = b"\0" + frame.image.tobytes("raw", "RGB", 3 * width + 1)[:-1]
    buffer = BytesIO()
    buffer.write(b"\x89PNG\r\n\x1a\n")
    putchunk(buffer, b"IHDR", struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0))
    putchunk(buffer, b"IDAT", zlib.compress(rows, 1))
    putchunk(buffer, b"IEND")
    return buffer.getvalue()


def _paragraph(text: str) -> str:
    return f'<div role="status" style="line-height: 1.5; min-height: 3em">{escape(text)}</div>'
