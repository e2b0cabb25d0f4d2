"""Files for slides: one view as a picture, or the sweep of a control as an animation."""

import textwrap
from collections.abc import Iterable, Sequence
from io import BytesIO
from itertools import count
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from PIL import Image

from companion.core import checks
from companion.core.errors import InputError
from companion.interactive._canvas import book_style

PICTURE_SUFFIXES = (".pdf", ".svg", ".png")
MAX_SWEEP_FRAMES = 60
_CAPTION_LINE_INCHES = 0.2
_CAPTION_CHARACTERS_PER_INCH = 12


def destination(path: str | Path, suffixes: Sequence[str]) -> Path:
    """Check a file name before any work is done."""
    if not isinstance(path, str | Path):
        raise InputError(f"path must be a file name, got {path!r}.")
    path = Path(path).expanduser()
    checks.one_of("The ending of path", path.suffix.lower(), suffixes)
    if not path.parent.is_dir():
        raise InputError(f"path must be in a folder that exists, got {str(path)!r}.")
    return path


def unused_name(stem: str, suffix: str) -> Path:
    """A name in the working folder that overwrites nothing."""
    names = (Path(f"{stem}{f'-{k}' * (k > 1)}{suffix}") for k in count(1))
    return next(name for name in names if not name.exists())


def write_picture(figure: Figure, caption: str, target: Any, dpi: int = 300) -> None:
    """Save under a line that gives the setting, since a file has no slider to read."""
    width, height = figure.get_size_inches()
    lines = textwrap.wrap(caption, round(_CAPTION_CHARACTERS_PER_INCH * width))
    top = height + _CAPTION_LINE_INCHES * (len(lines) + 0.5 * bool(lines))
    with book_style():
        figure.text(0.1 / width, 1, "\n".join(lines), va="bottom", size=10, parse_math=False)
        figure.savefig(target, dpi=dpi, bbox_inches=Bbox.from_extents(0, 0, width, top))


def write_animation(views: Iterable[tuple[Figure, str]], seconds: float, path: Path) -> None:
    """Save figures with their captions as a looping GIF, which rests for a second at its end."""
    images = []
    for figure, caption in views:
        write_picture(figure, caption, buffer := BytesIO(), dpi=200)
        images.append(Image.open(buffer).convert("RGB").quantize(256, Image.Quantize.FASTOCTREE))
    # Viewers slow down frames that are shorter than 20 ms.
    durations = [max(20, round(1000 * seconds / len(images)))] * (len(images) - 1) + [1000]
    images[0].save(path, save_all=True, append_images=images[1:], duration=durations, loop=0)
