"""Names in pictures: plain text, in a font that has their letters."""

import functools
import re
import sys

from matplotlib import font_manager, get_cachedir
from matplotlib.figure import Figure
from matplotlib.text import Text

from ..core.text import plain

_SPELT = re.compile(r"<([0-9A-F]{4,6})>")
"""A letter as `label` spells it when no font has it."""
_SHOWN_LETTERS = 5


@functools.cache
def _family(letter: str) -> str | None:
    """An installed font that has a letter."""
    fonts = [font for font in font_manager.fontManager.ttflist if font.style == "normal" and font.weight == 400]
    for font in sorted(fonts, key=lambda font: (font.name != "DejaVu Sans", font.name)):
        if font.name.replace(" ", "").lstrip(".").startswith("LastResort"):
            continue
        try:
            if font_manager.get_font(font.fname).get_char_index(ord(letter)):
                return font.name
        except (OSError, RuntimeError):
            continue
    return None


def label(name: str, width: int = 28) -> str:
    """A name that Matplotlib shows as it is written. A letter that no font has is spelt as its code point."""
    text = "".join(c if c.isascii() or _family(c) else f"<{ord(c):04X}>" for c in plain(name)[: 2 * width])
    if len(text) > width:
        text = text[: width - 3] + "..."
    # Dollars would start mathematics, and a legend leaves out what begins with an underscore.
    return " " * text.startswith("_") + text.replace("$", r"\$")


def add_fonts(figure: Figure) -> None:
    """Let each text fall back on the fonts that its letters need."""
    for text in figure.findobj(Text):
        families = {_family(letter) for letter in text.get_text() if not letter.isascii()}
        if families:
            text.set_fontfamily([*text.get_fontfamily(), *sorted(filter(None, families))])


def lack_of_fonts(figure: Figure) -> str | None:
    """The warning for a figure with letters that no installed font has."""
    texts = "\n".join(text.get_text() for text in figure.findobj(Text))
    codes = (int(code, 16) for code in _SPELT.findall(texts))
    letters = dict.fromkeys([*(chr(code) for code in codes if code <= sys.maxunicode), *texts])
    if not (missing := [letter for letter in letters if not (letter.isascii() or _family(letter))]):
        return None
    shown = ", ".join(missing[:_SHOWN_LETTERS]) + " and others" * (len(missing) > _SHOWN_LETTERS)
    # Matplotlib lists the fonts once, and does not look again while that list exists.
    return (
        f"no installed font has {shown}, so the plot shows codes such as <{ord(missing[0]):04X}> instead; install a "
        f"font for that script, such as one of the Noto fonts, and delete fontlist-*.json in {get_cachedir()}"
    )
