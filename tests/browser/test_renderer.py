"""The vector picture is Matplotlib's own for every kind of artist. Each chapter checks its own."""

import re

import numpy as np
import pytest
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke

from companion.interactive import explore
from tests.browser import pixels

T = np.linspace(0, 6, 40)
FIELD = np.sin(T[:12, None]) * np.cos(2 * T[:16])


def clipped_image(ax):
    ax.imshow(FIELD, origin="lower").set_clip_path(Circle((7, 5), 4, transform=ax.transData))


DRAWINGS = {
    "dashes": lambda ax: [ax.plot(T, k + np.sin(T), ls=(k, (4, 2, 1, 2))) for k in range(3)],
    "hairline": lambda ax: ax.plot(T, color="#767676", lw=0.5),
    "gaps": lambda ax: ax.plot(T, np.where(T % 2 < 1, np.nan, T), "o-", mfc="none", alpha=0.6),
    "beyond the limits": lambda ax: (ax.plot(T, 1e9 * np.sin(T), "s-"), ax.set_ylim(-1e7, 1e7)),
    "area on a log scale": lambda ax: (ax.fill_between(T, 1 + T), ax.set_yscale("log")),
    "mathematics": lambda ax: ax.set(
        title=r"$\int_0^T \frac{|u_k|^2}{\sqrt{2}}$ & <b>", ylabel="γ"
    ),
    "scatter": lambda ax: ax.scatter(T, np.sin(T), 30 * T, T, edgecolors="k", linewidths=1),
    "stems": lambda ax: (ax.vlines(T, 0, np.sin(T)), ax.errorbar(T[::8], T[::8], 0.4, capsize=3)),
    "hatching": lambda ax: ax.bar([0, 1], [1, 2], hatch=["//", "o"], fc="w", ec="k"),
    "arrows": lambda ax: (
        ax.quiver(FIELD[::3, ::3], 1),
        ax.annotate("here", (1, 1), (3, 2), arrowprops={"arrowstyle": "->"}, rotation=30),
    ),
    "contours": lambda ax: (ax.contourf(FIELD), ax.contour(FIELD, 3, colors="k")),
    "mesh": lambda ax: ax.figure.colorbar(ax.pcolormesh(FIELD)),
    "image": lambda ax: ax.imshow(FIELD, alpha=0.7),
    "smoothed image": lambda ax: ax.imshow(FIELD, interpolation="bilinear", extent=(2, 0, 0, 1)),
    "clipped image": clipped_image,
    "outlined text": lambda ax: ax.text(0.2, 0.5, "halo", path_effects=[withStroke(linewidth=3)]),
    "twin": lambda ax: (ax.plot(T, label="one"), ax.twinx().plot(-T, "--", label="other")),
}


@pytest.fixture(scope="module")
def page(browser):
    return browser.new_page()


def both(drawing):
    figure = explore(size=(4, 3))(lambda axes: drawing(axes[0]))
    return figure._frame({}), pixels.by_matplotlib(figure.render())


@pytest.mark.parametrize("name", DRAWINGS)
def test_the_browser_draws_what_matplotlib_does(page, name):
    frame, bitmap = both(DRAWINGS[name])
    assert pixels.differing(pixels.by_browser(page, frame), bitmap) <= pixels.TOLERATED


@pytest.mark.parametrize(
    ("name", "pattern", "replacement"),
    [
        ("dashes", "stroke-dasharray", "lost"),
        ("dashes", "stroke-dashoffset", "lost"),
        ("beyond the limits", "<svg ", '<svg overflow="visible" '),
        ("gaps", "stroke-opacity", "lost"),
        ("hairline", 'stroke="#767676"', ""),
        ("mathematics", r'(data-text="\$[^>]*?)M[^M]*?z"', r'\1"'),  # one stroke of the formula
    ],
)
def test_the_comparison_sees_what_is_easily_lost(page, name, pattern, replacement):
    frame, bitmap = both(DRAWINGS[name])
    damaged = [[re.sub(pattern, replacement, piece) for piece in cell] for cell in frame.cells]
    drawn = pixels.by_browser(page, frame._replace(cells=damaged))
    assert pixels.differing(drawn, bitmap) > pixels.TOLERATED
