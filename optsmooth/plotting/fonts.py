"""Fonts for letters that the user's matplotlib font lacks."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.font_manager import FontProperties
    from matplotlib.text import Text


@cache
def _letters(path: str) -> frozenset[int]:
    from matplotlib import ft2font

    try:
        return frozenset(ft2font.FT2Font(path).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()  # matplotlib's list of fonts can outlive their files.


@cache
def _family_with(letter: int) -> str | None:
    from matplotlib.font_manager import fontManager

    upright = (font for font in fontManager.ttflist if font.style == "normal")
    for font in sorted(upright, key=lambda font: ("Sans" not in font.name, font.name)):
        # The last-resort font has a box for every letter.
        if "Last Resort" not in font.name and letter in _letters(font.fname):
            return font.name
    return None


def fallbacks(text: str, font: FontProperties) -> tuple[list[str], str]:
    """The installed families that ``text`` needs beside ``font``, and the letters that none has."""
    if text.isascii():
        return [], ""
    from matplotlib.font_manager import findfont

    known = _letters(str(findfont(font)))
    lacking = sorted(each for each in set(text) if ord(each) not in known and each.isprintable())
    found = {letter: _family_with(ord(letter)) for letter in lacking}
    families = list(dict.fromkeys(family for family in found.values() if family))
    return families, "".join(letter for letter, family in found.items() if family is None)


def cover_text(text: Text) -> str:
    """Give a text the fonts it needs. Returns the letters that no font has."""
    families, lost = fallbacks(text.get_text(), text.get_fontproperties())
    if families:
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
    return lost


def cover_letters(figure: Figure) -> str:
    """:func:`cover_text` for each text of a figure."""
    from matplotlib.text import Text

    return "".join(sorted(set("".join(map(cover_text, figure.findobj(Text))))))
