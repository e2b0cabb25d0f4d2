"""Compare a frame, as a browser draws it, with Matplotlib's own bitmap."""

from base64 import b64decode
from io import BytesIO
from unittest.mock import patch

import numpy as np
from matplotlib.backend_bases import GraphicsContextBase
from matplotlib.collections import Collection, QuadMesh
from PIL import Image, ImageFilter
from scipy.ndimage import label

from companion.interactive._canvas import book_style
from companion.interactive._svg import DPI

# In pixels of one patch. Where edges crowd, the two rasterizers differ by up to 20. The smallest
# fault of test_renderer.py, one lost stroke of a formula, makes about 50.
TOLERATED = 30
_SHADES = 24  # of 255; the palest shading in the book is 31 from white


def by_matplotlib(figure):
    # Whole pixels are the bitmap's own limit: they shift markers, and put seams between areas.
    for collection in figure.findobj(Collection):
        collection.set_antialiased(not isinstance(collection, QuadMesh))
    with book_style(), patch.object(GraphicsContextBase, "get_snap", lambda _: False):
        figure.canvas.draw()
    return np.array(figure.canvas.buffer_rgba())[..., :3]


def by_browser(page, frame):
    width, height = (int(DPI * inches + 1e-6) for inches in frame.size)
    page.set_viewport_size({"width": width, "height": height})
    page.set_content(f"<style>body > svg {{ position: fixed; inset: 0 }}</style>{frame.svg()}")
    session = page.context.new_cdp_session(page)  # twice as quick as Playwright's own screenshot
    shot = session.send("Page.captureScreenshot", {"optimizeForSpeed": True})["data"]
    return np.array(Image.open(BytesIO(b64decode(shot))).convert("RGB"))


def mismatches(one, other):
    """Where either has a colour that the other has nowhere near."""
    height, width, _ = np.minimum(one.shape, other.shape)
    one, other = (_blurred(a[-height:, :width]) for a in (one, other))
    wrong = np.zeros((height, width), bool)
    y, x = np.nonzero((np.abs(one - other) > _SHADES)[1:-1, 1:-1].any(axis=2))
    for a, b in [(one, other), (other, one)]:
        near = np.array([b[y + i, x + j] for i in range(3) for j in range(3)])
        excess = np.maximum(a[y + 1, x + 1] - near.max(axis=0), near.min(axis=0) - a[y + 1, x + 1])
        wrong[y + 1, x + 1] |= (excess > _SHADES).any(axis=1)
    return wrong


def _blurred(picture):
    return np.array(Image.fromarray(picture).filter(ImageFilter.GaussianBlur(1)), np.int16)


def differing(one, other):
    """The size of the largest patch in which two pictures differ."""
    # A sliver of one pixel is the edge of a shape that both have: blurred, any line is wider.
    wrong = mismatches(one, other)
    wide = wrong[1:, 1:] & wrong[:-1, 1:] & wrong[1:, :-1] & wrong[:-1, :-1]
    patches, _ = label(wide, np.ones((3, 3)))
    return int(np.bincount(patches.ravel())[1:].max(initial=0))
