"""One picture of a figure, in the form in which the browser gets it."""

from html import escape
from typing import Any, NamedTuple

from companion.interactive._svg import UNITS_PER_INCH

PIXELS_PER_INCH = 110  # on a screen with room to spare


class Frame(NamedTuple):
    """What ``static/picture.js`` draws, and the line of text that goes under it.

    Attributes
    ----------
    size : (float, float)
        The width and height in inches.
    columns : int
        The number of panels in a row.
    cells : list of list of str
        For each panel, row by row, its pieces of SVG in the order of drawing.
    handles : list of dict
        The points that can be dragged.
    readout : str
    refused : bool
        Whether the problem had no solution.
    """

    size: tuple[float, float]
    columns: int
    cells: list[list[str]]
    handles: list[dict[str, Any]]
    readout: str
    refused: bool

    def svg(self) -> str:
        """The picture as a file of its own."""
        width, height = (round(UNITS_PER_INCH * inches) for inches in self.size)
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 {-height} {width} {height}" '
            f'fill="none"><path d="M0 0h{width}v{-height}H0z" fill="#ffffff"/>'
            f"{''.join(piece for cell in self.cells for piece in cell)}</svg>"
        )

    def image_tag(self, address: str, alt: str) -> str:
        """The HTML that shows that file."""
        width = round(PIXELS_PER_INCH * self.size[0])
        return f'<img src="{address}" alt="{escape(alt)}" width="{width}" style="max-width: 100%">'
