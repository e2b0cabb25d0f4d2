"""Compare a frame, as a browser draws it, with Matplotlib's own bitmap."""

from io import BytesIO

import matplotlib
import numpy as np
from matplotlib.collections import Collection, QuadMesh
from PIL import Image
from scipy.ndimage import gaussian_filter, label, maximum_filter, minimum_filter

from companion.interactive._canvas import book_style
from companion.interactive._svg import DPI

# In pixels of one patch. Matplotlib still snaps markers, which leaves specks at their edges.
TOLERATED = 12
_SHADES = 24  # of 255; the palest shading in the book is 31 from white


def by_matplotlib(figure):
    # Whole pixels are the bitmap's own limit: they shift markers, and put seams between areas.
    for collection in figure.findobj(Collection):
        collection.set_antialiased(not isinstance(collection, QuadMesh))
    with book_style(), matplotlib.rc_context({"path.snap": False}):
        figure.canvas.draw()
    return np.array(figure.canvas.buffer_rgba())[..., :3]


def by_browser(page, frame):
    width, height = (int(DPI * inches + 1e-6) for inches in frame.size)
    page.set_viewport_size({"width": width, "height": height})
    page.set_content(f"<style>body > svg {{ position: fixed; inset: 0 }}</style>{frame.svg()}")
    return np.array(Image.open(BytesIO(page.screenshot())).convert("RGB"))


def mismatches(one, other):
    """Where either has a colour that the other has nowhere near."""
    height, width, _ = np.minimum(one.shape, other.shape)
    one, other = (gaussian_filter(a[-height:, :width], (1, 1, 0)).astype(int) for a in (one, other))
    wrong = np.zeros(one.shape, bool)
    for a, b in [(one, other), (other, one)]:
        wrong |= a > maximum_filter(b, (3, 3, 1)) + _SHADES
        wrong |= a < minimum_filter(b, (3, 3, 1)) - _SHADES
    return wrong.any(axis=2)


def differing(one, other):
    """The size of the largest patch in which two pictures differ."""
    patches, _ = label(mismatches(one, other), np.ones((3, 3)))
    return int(np.bincount(patches.ravel())[1:].max(initial=0))
