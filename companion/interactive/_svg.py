"""A Matplotlib renderer that gives each artist as a short, self-contained piece of SVG.

Matplotlib's own SVG backend writes one document, whose elements share definitions. Here an artist
that has not moved gives the same string in every frame, so the book stores it once and the browser
leaves it alone. Coordinates are whole numbers, each relative to the last, which compresses well.
"""

import hashlib
from base64 import b64encode
from collections.abc import Callable
from functools import lru_cache
from html import escape
from io import BytesIO
from typing import Any

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase, GraphicsContextBase, RendererBase
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.font_manager import FontProperties
from matplotlib.path import Path
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Affine2D, Transform
from PIL import Image

DPI = 200
UNITS_PER_PIXEL = 20  # with fewer, rounding changes the length of a curve, and moves its dashes
UNITS_PER_INCH = DPI * UNITS_PER_PIXEL
# Every id begins with this. A page replaces it, so that no two pictures share an id.
ID_PREFIX = "id_"
# An image with this gid shows numbers as colours, and follows a dark theme. A photograph does not.
HEAT_MAP = "explore-heat-map"

_UNITS_PER_POINT = UNITS_PER_INCH / 72
_UNITS_PER_EM = 400
_FARTHEST = 1e7  # browsers misplace larger coordinates
_LOSSLESS_BYTES = 40_000
_CURVES = {Path.LINETO: ("l", 1), Path.CURVE3: ("q", 2), Path.CURVE4: ("c", 3)}


class Renderer(RendererBase):
    """Draws a figure of `DPI` dots an inch. SVG's y is Matplotlib's with the sign reversed."""

    def __init__(self) -> None:
        super().__init__()
        self.size = 0.0, 0.0  # of the figure, in pixels
        self._ruler = RendererAgg(1, 1, DPI)  # so that a saved bitmap has the same layout
        self._pieces: list[str] = []
        self._clip, self._elements = ("", ""), [""]

    def capture(self, draw: Callable[["Renderer"], Any]) -> list[str]:
        """The pieces that a call draws, about one for each artist."""
        self._finish_piece()
        outer, self._pieces = self._pieces, []
        try:
            draw(self)
        finally:
            self._finish_piece()
            inner, self._pieces = self._pieces, outer
        return inner

    def add(self, piece: str) -> None:
        """Draw a piece that was captured earlier."""
        self._finish_piece()
        self._pieces.append(piece)

    def close_group(self, s: str) -> None:
        self._finish_piece()

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self.size

    def points_to_pixels(self, points: Any) -> Any:
        return points * DPI / 72

    def option_scale_image(self) -> bool:
        return True

    def option_image_nocomposite(self) -> bool:
        return True

    def get_text_width_height_descent(self, s: str, prop: FontProperties, ismath: Any) -> Any:
        return self._ruler.get_text_width_height_descent(s, prop, ismath)

    def draw_path(
        self, gc: GraphicsContextBase, path: Path, transform: Transform, rgbFace: Any = None
    ) -> None:
        hatched = gc.get_hatch() is not None
        # Cutting at the edge of the figure keeps a line short, but would open an area.
        edges = None if rgbFace is not None or hatched else (0, 0, *self.size)
        data = _outline(path, transform, edges)
        if data and (paint := _fill(gc, rgbFace) + _stroke(gc)):
            if not gc.get_antialiased() and len(path) <= 5:  # a cell of a mesh, without seams
                paint += ' shape-rendering="crispEdges"'
            self._write(gc, f'<path d="{data}"{paint}/>')
        if data and hatched:
            name, pattern = _hatch(gc)
            self._write(gc, f'{pattern}<path d="{data}" fill="url(#{name})"/>')

    def draw_markers(
        self,
        gc: GraphicsContextBase,
        marker_path: Path,
        marker_trans: Transform,
        path: Path,
        trans: Transform,
        rgbFace: Any = None,
    ) -> None:
        points = trans.transform(path.vertices)
        size = np.array(self.size)
        points = points[(np.abs(points - size / 2) < size).all(axis=1)]  # drops NaN as well
        if not len(points):
            return
        places = _units(points)
        shape = (
            f'<path d="{_outline(marker_path, marker_trans)}"{_fill(gc, rgbFace)}{_stroke(gc)}/>'
        )
        if (places == places[0]).all():
            self._write(gc, '<g transform="translate({} {})">{}</g>'.format(*places[0], shape))
            return
        name, marker = _define("marker", 'markerUnits="userSpaceOnUse" overflow="visible"', shape)
        data = _path_data(places, None)
        self._write(gc, f'{marker}<path d="{data}" style="marker:url(#{name})"/>')

    def draw_path_collection(self, gc: GraphicsContextBase, *args: Any, **kwargs: Any) -> None:
        transform, paths, transforms, offsets, offset_transform, faces, *strokes = args
        alike = all(len(each) == 1 for each in strokes[:3]) and strokes[0][0][3] == 1
        if alike and len(paths) > 1 and not (len(faces) or len(transforms) or np.any(offsets)):
            # Opaque lines of one kind, as from vlines, are quicker as one path.
            args = transform, [Path.make_compound_path(*paths)], *args[2:]
        super().draw_path_collection(gc, *args, **kwargs)

    def draw_text(
        self,
        gc: GraphicsContextBase,
        x: float,
        y: float,
        s: str,
        prop: FontProperties,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        # As outlines, text and mathematics look the same whatever fonts the reader has.
        scale = prop.get_size_in_points() * _UNITS_PER_POINT / _UNITS_PER_EM
        place = "translate({} {})".format(*_units(np.array([x, y])))
        turn = f"rotate({-angle:.4g})" if angle else ""
        self._write(
            gc,
            f'<path data-text="{escape(s)}" transform="{place}{turn}scale({scale:.4g})"'
            f'{_fill(gc, gc.get_rgb())} d="{_glyphs(s, prop.copy(), ismath)}"/>',
        )

    def draw_image(
        self, gc: GraphicsContextBase, x: float, y: float, im: Any, transform: Any = None
    ) -> None:
        height, width = im.shape[:2]
        if not im.size:
            return
        look = f' class="{HEAT_MAP}"' if gc.get_gid() == HEAT_MAP else ""
        if transform is None:  # resampled by Matplotlib
            transform = Affine2D()
        else:
            transform = Affine2D().scale(1 / width, 1 / height) + transform
            look += f' opacity="{gc.get_alpha():.3g}" style="image-rendering:pixelated"'
        placed = transform + Affine2D().translate(x, y).scale(UNITS_PER_PIXEL, -UNITS_PER_PIXEL)
        matrix = " ".join(f"{entry:.6g}" for entry in placed.get_matrix()[:2].T.ravel())
        self._write(
            gc,
            f'<image width="{width}" height="{height}" transform="matrix({matrix})"{look} '
            f'href="data:image/webp;base64,{_webp(im.tobytes(), width, height)}"/>',
        )

    def _write(self, gc: GraphicsContextBase, element: str) -> None:
        if (clip := _clip(gc)) != self._clip:
            self._finish_piece()
            self._clip = clip
        self._elements.append(element)

    def _finish_piece(self) -> None:
        if content := "".join(self._elements):
            self._pieces.append(content.join(self._clip))
        self._elements = []


# There is one, since Matplotlib remembers the sizes of texts for each renderer.
RENDERER = Renderer()


class FigureCanvas(FigureCanvasBase):
    """Lets a figure measure its labels with the renderer that will draw them."""

    def get_renderer(self) -> Renderer:
        """The renderer, set to the size of this figure."""
        RENDERER.size = self.figure.bbox.width, self.figure.bbox.height
        return RENDERER


def _units(pixels: np.ndarray) -> np.ndarray:
    scaled = pixels * (UNITS_PER_PIXEL, -UNITS_PER_PIXEL)
    return np.rint(scaled.clip(-_FARTHEST, _FARTHEST)).astype(int)


def _outline(path: Path, transform: Transform, edges: Any = None) -> str:
    clean = path.cleaned(transform, True, edges, simplify=path.should_simplify, curves=True)
    return _path_data(_units(np.nan_to_num(clean.vertices)), clean.codes)


def _path_data(places: np.ndarray, codes: Any) -> str:
    """The `d` attribute of a path."""
    points = places.tolist()
    codes = [Path.MOVETO] + [Path.LINETO] * (len(points) - 1) if codes is None else codes.tolist()
    words, last, k, x, y = [], "", 0, 0, 0
    while k < len(points) and codes[k]:
        letter, count = _CURVES.get(codes[k], ("", 1))
        if letter:
            words.append(" " if letter == last else letter)
            words.append(" ".join([f"{u - x} {v - y}" for u, v in points[k : k + count]]))
            x, y = points[k + count - 1]
        elif codes[k] == Path.MOVETO:
            x, y = start = points[k]
            words.append(f"M{x} {y}")
        elif words:
            x, y = start
            words.append("z")
        last, k = letter, k + count
    return "".join(words).replace(" -", "-")


@lru_cache(4096)
def _glyphs(text: str, font: FontProperties, ismath: Any) -> str:
    vertices, codes = map(np.asarray, text_to_path.get_text_path(font, text, ismath))
    if not len(codes):
        return ""
    points = vertices * (1, -1) * _UNITS_PER_EM / text_to_path.FONT_SCALE
    # Rounded from the start of its own contour, a letter has the same digits wherever it stands.
    starts = points[np.maximum.accumulate(np.arange(len(codes)) * (codes == Path.MOVETO))]
    return _path_data((np.rint(starts) + np.rint(points - starts)).astype(int), codes)


def _colour(gc: GraphicsContextBase, role: str, colour: Any) -> str:
    alpha = gc.get_alpha() if gc.get_forced_alpha() or len(colour) < 4 else colour[3]
    if alpha == 0:
        return ""
    digits = bytes([round(255 * channel) for channel in colour[:3]]).hex()
    return f' {role}="#{digits}"' + (f' {role}-opacity="{alpha:.3g}"' if alpha < 1 else "")


def _fill(gc: GraphicsContextBase, colour: Any) -> str:
    return "" if colour is None else _colour(gc, "fill", colour)


def _stroke(gc: GraphicsContextBase) -> str:
    dashes: Any
    width, (offset, dashes) = gc.get_linewidth(), gc.get_dashes()
    if not (width and (paint := _colour(gc, "stroke", gc.get_rgb()))):
        return ""
    paint += f' stroke-width="{width * _UNITS_PER_POINT:.0f}"'
    if dashes is not None:
        lengths = " ".join([f"{length * _UNITS_PER_POINT:.1f}" for length in dashes])
        paint += f' stroke-dasharray="{lengths}"'
        paint += f' stroke-dashoffset="{offset * _UNITS_PER_POINT:.1f}"' if offset else ""
    if (cap := gc.get_capstyle()) != "butt":
        paint += f' stroke-linecap="{"square" if cap == "projecting" else cap}"'
    return paint + f' stroke-linejoin="{gc.get_joinstyle()}"'


def _clip(gc: Any) -> tuple[str, str]:
    """The tags to put before and after an element."""
    before = after = ""
    if (box := gc.get_clip_rectangle()) is not None:
        x0, y0, x1, y1 = (round(UNITS_PER_PIXEL * edge) for edge in box.extents.tolist())
        frame = min(x0, x1), -max(y0, y1), abs(x1 - x0), abs(y1 - y0)
        before = '<svg x="{0}" y="{1}" width="{2}" height="{3}" viewBox="{0} {1} {2} {3}">'
        before, after = before.format(*frame), "</svg>"
    path, transform = gc.get_clip_path()
    if path is not None and transform is not None:
        name, outline = _define("clipPath", "", f'<path d="{_outline(path, transform)}"/>')
        before, after = f'{before}{outline}<g clip-path="url(#{name})">', f"</g>{after}"
    return before, after


def _hatch(gc: GraphicsContextBase) -> tuple[str, str]:
    lines = GraphicsContextBase()
    lines.set_foreground(gc.get_hatch_color())
    lines.set_linewidth(gc.get_hatch_linewidth())
    data = _outline(gc.get_hatch_path(), Affine2D().translate(0, -1).scale(DPI))
    top = -round(UNITS_PER_PIXEL * RENDERER.size[1])
    side = UNITS_PER_INCH
    tile = f'patternUnits="userSpaceOnUse" y="{top}" width="{side}" height="{side}"'
    paint = _fill(lines, lines.get_rgb()) + _stroke(lines)
    return _define("pattern", tile, f'<path d="{data}"{paint}/>')


def _define(tag: str, attributes: str, content: str) -> tuple[str, str]:
    """An element to refer to, and its id, which depends on its content alone."""
    name = ID_PREFIX + hashlib.blake2s(content.encode(), digest_size=4).hexdigest()
    return name, f'<{tag} id="{name}" {attributes}>{content}</{tag}>'


@lru_cache(8)
def _webp(pixels: bytes, width: int, height: int) -> str:
    def encoded(**options: int) -> bytes:
        buffer = BytesIO()
        Image.frombytes("RGBA", (width, height), pixels).save(buffer, "webp", **options)
        return buffer.getvalue()

    content = encoded(lossless=True, method=1, quality=25)
    if len(content) > _LOSSLESS_BYTES:
        content = min(content, encoded(method=2, quality=90), key=len)
    return b64encode(content).decode()
