"""A chart as a picture inside a page."""

import base64
import io
import textwrap
from typing import NamedTuple

from PIL import Image

from ..core.document import Chart
from ..plots.lettering import add_fonts, lack_of_fonts

_INCHES, _WIDEST_NARROWED = 8.5, 10.0
"""A page is narrower than a screen. A figure up to the second width is laid out again at the first, which keeps its
letters large enough to print."""
_DOTS_AN_INCH, _MOST_DOTS = 170, 4e6
_COLOURS = 256
"""A PNG with a palette is a third of the size, and unlike an SVG it does not grow with the horizon. The palette
covers every colour, so that a few red crosses stay red."""
_TITLE_LETTERS_AN_INCH = 12


class Picture(NamedTuple):
    """What the page needs of a chart."""

    caption: str
    png: str
    """In base 64."""
    width: int
    height: int
    problem: str | None


def rendered(chart: Chart) -> Picture:
    """Draw a chart."""
    figure, drawn, packed = chart.draw(), io.BytesIO(), io.BytesIO()
    width, height = figure.get_size_inches()
    width = min(width, _INCHES) if width <= _WIDEST_NARROWED else width
    figure.set_size_inches(width, height)
    for title in figure.texts:
        lines = (textwrap.fill(line, int(_TITLE_LETTERS_AN_INCH * width)) for line in title.get_text().split("\n"))
        title.set(text="\n".join(lines), fontsize=10)
    add_fonts(figure)
    dots = min(_DOTS_AN_INCH, (_MOST_DOTS / (width * height)) ** 0.5)
    figure.savefig(drawn, format="png", dpi=dots, pil_kwargs={"compress_level": 0})
    with Image.open(drawn) as image:
        image.convert("RGB").quantize(_COLOURS, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
            packed, "png"
        )
        return Picture(chart.caption, base64.b64encode(packed.getvalue()).decode(), *image.size, lack_of_fonts(figure))
