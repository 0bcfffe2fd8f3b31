"""Names from other people's routers and files, made safe for a figure, a page and a file name."""

import re
from functools import cache, lru_cache
from typing import Any

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

LONGEST_NAME = 48


def visible(text: str) -> str:
    """Text with its control characters spelled out, among them those that turn the direction of writing."""
    return "".join(char if char.isprintable() else _spelled(char) for char in text)


def shortened(text: str) -> str:
    """With the middle left out, since names often differ only in their ends."""
    half = LONGEST_NAME // 2
    return text if len(text) <= LONGEST_NAME else f"{text[: half - 1]}…{text[-half:]}"


def slug(text: str) -> str:
    """Letters, digits and dashes, short enough that several fit in a file name."""
    return re.sub(r"[\W_]+", "-", text).encode()[:40].decode(errors="ignore").strip("-")


def literal(text: str) -> tuple[str, dict[str, Any]]:
    """The string and keywords with which matplotlib draws text as it is: no mathematics, and no empty boxes."""
    text, usual = visible(text), font_manager.FontProperties()
    covered = _characters(font_manager.findfont(usual))
    fonts = {char: _family_with(char) for char in text if ord(char) not in covered}
    drawn = "".join(_spelled(char) if char in fonts and fonts[char] is None else char for char in text)
    families = [*usual.get_family(), *dict.fromkeys(filter(None, fonts.values()))]
    return drawn, {"parse_math": False, "usetex": False, "fontfamily": families}


def _spelled(char: str) -> str:
    return ascii(char)[1:-1]


@lru_cache(maxsize=64)
def _characters(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(str(path)).get_charmap())
    except (OSError, RuntimeError):  # removed since matplotlib listed it
        return frozenset()


@cache
def _family_with(char: str) -> str | None:
    for font in font_manager.fontManager.ttflist:
        # Last Resort "has" every character, as a box.
        plain = font.style == "normal" and font.weight == 400 and "Last Resort" not in font.name
        if plain and ord(char) in _characters(font.fname):
            return font.name
    return None
