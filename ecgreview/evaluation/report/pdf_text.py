"""Text in any script, for reportlab, which takes one font at a time and has no fallback."""

import unicodedata
from functools import cache
from itertools import groupby
from xml.sax.saxutils import escape

from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.cidfonts import UnicodeCIDFont
from reportlab.pdfbase.ttfonts import TTFError, TTFont
from reportlab.pdfgen.canvas import Canvas

from ecgreview.evaluation.figures import fonts

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"
# Fonts that a PDF may name without embedding them, each with an encoding that tells which letters it has.
_STANDARD = {"STSong-Light": "gbk", "HeiseiMin-W3": "shift_jis", "HYSMyeongJo-Medium": "euc_kr"}


@cache
def _embedded(path: str) -> TTFont | None:
    try:
        font = TTFont(f"Font{len(pdfmetrics.getRegisteredFontNames())}", path)
    except (TTFError, OSError):  # PostScript outlines, or a licence that forbids embedding
        return None
    pdfmetrics.registerFont(font)
    return font


@cache
def register_fonts() -> None:
    for name in (REGULAR, BOLD):
        pdfmetrics.registerFont(TTFont(name, str(fonts.BUNDLED / f"{name}.ttf")))


@cache
def _other_font(letter: str) -> str | None:
    for entry in fonts.installed_with(letter):
        if (font := _embedded(entry.fname)) and ord(letter) in font.face.charToGlyph:
            return str(font.fontName)
    for name, encoding in _STANDARD.items():
        if unicodedata.east_asian_width(letter) in "WF" and len(letter.encode(encoding, "ignore")) == 2:
            pdfmetrics.registerFont(UnicodeCIDFont(name))
            return name
    return None


def runs(text: str, font: str) -> list[tuple[str, str]]:
    """Each stretch of `text` with a font that has its letters."""
    has = pdfmetrics.getFont(font).face.charToGlyph

    def font_of(letter: str) -> str | None:
        if ord(letter) > 0xFFFF:  # reportlab maps these back to the wrong text
            return None
        return font if letter.isspace() or ord(letter) in has else _other_font(letter)

    return [
        (found or font, "".join(letters if found else map(fonts.code_point, letters)))
        for found, letters in groupby(text, font_of)
    ]


def markup(text: str, font: str) -> str:
    """For a Paragraph, in which `text` then stays text."""
    marked = "".join(f'<font face="{face}">{escape(part)}</font>' for face, part in runs(text, font))
    return marked.replace("\n", "<br/>")


def width(text: str, font: str, size: float) -> float:
    return float(sum(pdfmetrics.stringWidth(part, face, size) for face, part in runs(text, font)))


def draw_text(canvas: Canvas, x: float, y: float, text: str, font: str, size: float) -> None:
    line = canvas.beginText(x, y)
    for face, part in runs(text, font):
        line.setFont(face, size)
        line.textOut(part)
    canvas.drawText(line)
