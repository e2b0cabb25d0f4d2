"""A figure in the published book: frames computed ahead, and the HTML that refers to them.

``book/_static/figures.js`` turns that HTML into controls. It loads the frames in chunks, each a
script, because a page opened from a file may load scripts but may not fetch.
"""

import gzip
import hashlib
import inspect
import json
import os
from base64 import b64encode
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from html import escape
from itertools import product
from pathlib import Path
from typing import Any

from companion.core.errors import InputError
from companion.interactive._controls import Choice, published_stops
from companion.interactive._drawing import Drawing
from companion.interactive._frame import Frame

# The book's build names its record of the settings that links to earlier releases can hold.
LINKS_VARIABLE = "COMPANION_BOOK_LINKS"
MAX_FIGURE_BYTES = 20_000_000
_CHUNK_CHARACTERS = 400_000  # a browser unpacks that in a few milliseconds
_CHUNK_FRAMES = 250


def publish(drawing: Drawing, folder: Path) -> str:
    """Write the frames into `folder`, a sibling of the page's own folder, and return the HTML."""
    controls, sizes = drawing.controls, drawing._canvas.sizes
    grid = published_stops(controls, drawing._budget)
    texts = {name: [controls[name]._text(k) for k in grid[name]] for name in grid}
    settings = [drawing._values(dict(zip(grid, at))) for at in product(*grid.values())]
    linked = _linked_settings(drawing, texts)
    first = drawing._frames({}, sizes)
    frames = [drawing._frames(values, sizes) for values in [*settings, *linked.values()]]

    written: set[Path] = set()

    def store(content: str, suffix: str) -> str:
        path = folder / f"{hashlib.sha256(content.encode()).hexdigest()[:16]}{suffix}"
        folder.mkdir(parents=True, exist_ok=True)
        path.write_text(content, encoding="utf-8")
        written.add(path)
        return path.name

    def store_chunks(series: Iterable[Frame]) -> list[tuple[int, str]]:
        return [(start, store(script, ".js")) for start, script in _chunks(series)]

    data = {
        "folder": f"../{folder.name}/",
        "alt": drawing.alt,
        "grid": [drawing._canvas.rows, drawing._canvas.columns],
        "layouts": [
            {
                "size": size,
                "first": store_chunks([first[k]]),
                "chunks": store_chunks(each[k] for each in frames),
            }
            for k, size in enumerate(sizes)
        ],
        "refusals": sum(each[0].refused for each in frames[: len(settings)]),
        "linked": list(linked),
        "fixed": {
            name: f"{argument.default:g}"
            for name, argument in inspect.signature(drawing._function).parameters.items()
            if name not in controls and any(name in values for values in linked.values())
        },
        "controls": [
            {
                "name": name,
                "label": control.label or name,
                "menu": isinstance(control, Choice),
                "texts": texts[name],
                "start": grid[name].index(control._default),
            }
            for name, control in controls.items()
        ],
    }
    still = first[0].image_tag(data["folder"] + store(first[0].svg(), ".svg"), drawing.alt)  # type: ignore[operator]
    if (total := sum(path.stat().st_size for path in written)) > MAX_FIGURE_BYTES:
        raise InputError(
            f"The frames of {drawing.name} take {total:,} bytes, above the limit of "
            f"{MAX_FIGURE_BYTES:,}; give its sliders fewer values, or draw fewer points."
        )
    note = (
        f'<p class="explore-note">Precomputed<noscript> at {escape(drawing._caption({}))}'
        "</noscript>. In the notebook the figure is live, and you can edit it.</p>"
    )
    attribute = escape(json.dumps(data, separators=(",", ":"), ensure_ascii=False), quote=False)
    return (
        f'<figure class="explore" id="figure-{escape(drawing.name)}" '
        f"data-figure='{attribute.replace(chr(39), '&#39;')}'>"
        f'<div class="explore-picture"><noscript>{still}</noscript></div>'
        f'<p class="explore-readout" role="status">{escape(first[0].readout)}</p>'
        f"{note if controls else ''}</figure>"
    )


def _linked_settings(drawing: Drawing, stops: Mapping[str, list[str]]) -> dict[str, dict[str, Any]]:
    """The settings off the grid that a released link can name, by the query of that link.

    A slider that has since left the figure must stay an argument of its function, with a default.
    """
    path = os.environ.get(LINKS_VARIABLE)
    records = json.loads(Path(path).read_bytes()).get(drawing.name, []) if path else []
    arguments = inspect.signature(drawing._function).parameters
    found = {}
    for record in (record for record in records if set(record) <= set(arguments)):
        for texts in product(*record.values()):
            link = dict(zip(record, texts))
            if not all(text in stops.get(name, ()) for name, text in link.items()):
                # A listed value that is gone has no frame; the page says so, and shows the nearest.
                with suppress(InputError):
                    found["&".join(f"{name}={link[name]}" for name in sorted(link))] = {
                        name: c._read(text) if (c := drawing.controls.get(name)) else float(text)
                        for name, text in link.items()
                    }
    return found


def _chunks(frames: Iterable[Frame]) -> Iterator[tuple[int, str]]:
    """Scripts that each hold a run of frames, with the number of its first one."""
    pieces: dict[str, int] = {}
    packed: list[Any] = []
    start = characters = 0
    for k, frame in enumerate(frames):
        if characters > _CHUNK_CHARACTERS or len(packed) == _CHUNK_FRAMES:
            yield start, _script(pieces, packed)
            pieces, packed, start, characters = {}, [], k, 0
        characters += sum(len(p) for cell in frame.cells for p in cell if p not in pieces)
        cells = [[pieces.setdefault(p, len(pieces)) for p in cell] for cell in frame.cells]
        packed.append([cells, frame.handles, frame.readout])
    yield start, _script(pieces, packed)


def _script(pieces: Iterable[str], frames: list[Any]) -> str:
    text = json.dumps({"pieces": list(pieces), "frames": frames}, separators=(",", ":"))
    packed = b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()
    return f'document.currentScript.packed="{packed}"'
