"""A figure in the published book: frames computed ahead, and the HTML that refers to them.

``book/_static/figures.js`` turns that HTML into controls.
"""

import hashlib
import json
import math
from html import escape
from io import BytesIO
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

from PIL import Image

from companion.core.errors import InputError
from companion.interactive._controls import Choice, Control

if TYPE_CHECKING:
    from companion.interactive._explore import Explorer

MAX_FIGURE_BYTES = 5_000_000
_LOSSLESS_BYTES = 70_000


def publish(explorer: "Explorer", folder: Path) -> str:
    """Write the frames into `folder`, a sibling of the page's own folder, and return the HTML."""
    controls = explorer.controls
    grid = thin(controls, explorer._frames)
    files, readouts = [], []
    for setting in product(*grid.values()):
        frame = explorer._frame(dict(zip(grid, setting)))
        files.append(_store(frame.image, folder))
        readouts.append(frame.readout)
    if (total := sum((folder / name).stat().st_size for name in set(files))) > MAX_FIGURE_BYTES:
        raise InputError(
            f"The frames of {explorer.name} take {total:,} bytes, above the limit of "
            f"{MAX_FIGURE_BYTES:,}; lower its frames or its size."
        )

    first = list(product(*grid.values())).index(tuple(c._default for c in controls.values()))
    data = {
        "folder": f"../{folder.name}/",
        "files": files,
        "readouts": readouts,
        "columns": explorer._canvas.columns,
        "controls": [
            {
                "name": name,
                "label": control.label or name,
                "menu": isinstance(control, Choice),
                "texts": [control._text(k) for k in grid[name]],
                "start": grid[name].index(control._default),
            }
            for name, control in controls.items()
        ],
    }
    width, height = frame.image.size
    setting_text = ", ".join(f"{c.label or n} = {c._text(c._default)}" for n, c in controls.items())
    note = (
        f'<p class="explore-note">Precomputed<noscript> at {escape(setting_text)}</noscript>. '
        "In the notebook the figure is live, and you can edit it.</p>"
    )
    return (
        f'<figure class="explore" id="figure-{escape(explorer.name)}" '
        f'data-figure="{escape(json.dumps(data))}" style="--width: {width}; --height: {height}">'
        f'<div class="explore-picture"><img src="{data["folder"]}{files[first]}" '
        f'alt="{escape(explorer.alt)}" width="{width}" height="{height}" loading="lazy"></div>'
        f'<p class="explore-readout" role="status">{escape(readouts[first])}</p>'
        f"{note if controls else ''}</figure>"
    )


def thin(controls: dict[str, Control], budget: int) -> dict[str, list[int]]:
    """The positions to precompute: drop some of the finest slider's until the grid fits."""
    strides = dict.fromkeys(controls, 1)
    grid = {name: control._thinned(1) for name, control in controls.items()}
    fewest = {
        name: len(control._thinned(len(control.values))) for name, control in controls.items()
    }
    if (least := math.prod(fewest.values())) > budget:
        raise InputError(
            f"frames = {budget} is too few: the ends, defaults, marks and options of the controls "
            f"alone make {least} combinations."
        )
    while math.prod(map(len, grid.values())) > budget:
        name = max((n for n in grid if len(grid[n]) > fewest[n]), key=lambda n: len(grid[n]))
        strides[name] += 1 + strides[name] // 50
        grid[name] = controls[name]._thinned(strides[name])
    return grid


def _store(image: Image.Image, folder: Path) -> str:
    """Save under the hash of the content, so that equal frames share one file."""
    # A palette more than halves a line drawing. It would band a photograph, which compresses
    # better with loss.
    content = _webp(_paletted(image), lossless=True, method=1, quality=25)
    if len(content) > _LOSSLESS_BYTES:
        content = min(content, _webp(image, method=2, quality=80), key=len)
    name = f"{hashlib.sha256(content).hexdigest()[:16]}.webp"
    folder.mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(content)
    return name


def _paletted(image: Image.Image) -> Image.Image:
    reduced = image.quantize(256, Image.Quantize.FASTOCTREE)
    # Averaging turns the paper slightly grey, by an amount that differs from frame to frame.
    colours = reduced.getpalette() or []
    paper = reduced.getpixel((0, 0)) if image.getpixel((0, 0)) == (255, 255, 255) else None
    for k in range(0, len(colours), 3):
        if k // 3 == paper or min(colours[k : k + 3]) >= 252:
            colours[k : k + 3] = [255, 255, 255]
    reduced.putpalette(colours)
    return reduced


def _webp(image: Image.Image, **options: int) -> bytes:
    buffer = BytesIO()
    image.save(buffer, "webp", **options)
    return buffer.getvalue()
