"""Fonts for users' text. matplotlib brings DejaVu Sans, which lacks Chinese, Thai and other scripts."""

from functools import cache
from pathlib import Path

from matplotlib import get_data_path
from matplotlib.font_manager import FontEntry, fontManager
from matplotlib.ft2font import FT2Font

FAMILY = "DejaVu Sans"
BUNDLED = Path(get_data_path()) / "fonts" / "ttf"


@cache
def _letters(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):  # removed since matplotlib listed it, or damaged
        return frozenset()


def is_bundled(letter: str) -> bool:
    return letter.isascii() or ord(letter) in _letters(str(BUNDLED / "DejaVuSans.ttf"))


@cache
def _installed() -> list[FontEntry]:
    plain = [f for f in fontManager.ttflist if f.style == "normal" and f.weight in (400, 500, "normal")]
    # A "last resort" font claims every letter, and draws a box for it.
    real = [f for f in plain if "lastresort" not in f.name.lower().replace(" ", "")]
    return sorted(real, key=lambda font: ("Sans" not in font.name, font.name, font.fname))


@cache
def installed_with(letter: str) -> list[FontEntry]:
    return [font for font in _installed() if ord(letter) in _letters(font.fname)]


def code_point(letter: str) -> str:
    """In place of a letter that no font has, so that it is not lost."""
    return f"[U+{ord(letter):04X}]"


def drawable(text: str) -> tuple[str, list[str]]:
    """`text` as matplotlib can draw it, and the families that it takes."""
    letters, families = [], [FAMILY]
    for letter in text:
        fonts = [] if is_bundled(letter) else installed_with(letter)
        families += [font.name for font in fonts[:1] if font.name not in families]
        letters.append(letter if fonts or is_bundled(letter) else code_point(letter))
    return "".join(letters), families
