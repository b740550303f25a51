"""Bytes to text, for files that do not say which encoding they are in."""

import codecs
import locale
import re
from collections.abc import Iterator
from pathlib import Path

from ecgreview.errors import EcgReviewError
from ecgreview.importers.base import head

TOP_BYTES = 1 << 17
BLOCK = 1 << 19  # characters read at a time

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950")

# What other code pages look like when they are read as Western European: runs of accents,
# signs inside a word, and capitals after small letters.
_GARBLED = re.compile(
    r"[¡-ÿ]{4}|[À-ÿ]{3}|[A-Za-zÀ-ÿ][¡-¬¯-³¶¸¹¼-¿ƒ†‡ˆ‰˜×÷][A-Za-zÀ-ÿ]"
    r"|[a-z][À-ÖØ-ÞŠŒŽŸ]|[A-Z][À-ÖØ-ÞŠŒŽŸ][a-z]|[£¥³¹¼¾][a-zà-ÿ]{2}"
)
_SAVE_AGAIN = "Save it as “CSV UTF-8” or as an Excel workbook (.xlsx)."
_NOT_TEXT = f"It is not a text table or an .xlsx workbook. {_SAVE_AGAIN}"


def decode(data: bytes) -> str:
    encoding = _unicode(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise EcgReviewError(f"Its {encoding.upper()} text is damaged. {_SAVE_AGAIN}") from error
        if b"\0" in data.rstrip(b"\0"):
            raise EcgReviewError(_NOT_TEXT) from error
        text = _from_code_page(data, error.start)
    text = text.rstrip("\0\x1a").replace("\ufeff", "")
    if "\0" in text:
        raise EcgReviewError(_NOT_TEXT)
    return text


def top(path: Path, size: int = TOP_BYTES) -> tuple[list[str], str]:
    """The first whole lines of a file of numbers, and its encoding. No lines if it is not text.

    Unlike `decode`, it never refuses: a misread accent in a title cannot change a number.
    """
    data = head(path, size)
    own = codecs.lookup(locale.getencoding()).name
    marked = _unicode(data)
    for encoding in [marked] if marked else ["utf-8", own if own in _CODE_PAGES else "cp1252", "latin-1"]:
        try:
            content = codecs.getincrementaldecoder(encoding)().decode(data)
        except UnicodeError:
            continue
        lines = _lines(content.replace("\r\n", "\n").replace("\r", "\n"))
        if any("\0" in line.rstrip("\0") and not line[:1].isalpha() for line in lines):
            break
        return lines[:-1] if len(data) == size else lines, encoding
    return [], ""


def line_blocks(path: Path, encoding: str, skip: int) -> Iterator[tuple[list[str], bool]]:
    """The lines after the first `skip`, a block at a time, and whether the last of them is closed."""
    with path.open(encoding=encoding, errors="replace") as file:
        for _ in range(skip):
            file.readline()
        while content := file.read(BLOCK):
            rest = file.readline(BLOCK)
            if len(rest) == BLOCK and rest.strip("\0"):
                raise EcgReviewError("It has a line that is too long to be a row. Put each lead in a column.")
            content += rest
            yield _lines(content), content.rstrip("\0\x1a").endswith("\n")


def _lines(content: str) -> list[str]:
    return content.rstrip("\0\x1a").replace("\ufeff", "").removesuffix("\n").split("\n")


def _unicode(data: bytes) -> str | None:
    return next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)


def _unmarked_utf16(data: bytes) -> str | None:
    even, odd = data[:1000:2].count(0), data[1:1000:2].count(0)
    if max(even, odd) > len(data[:1000]) / 4 > 4 * min(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _from_code_page(data: bytes, first_odd_byte: int) -> str:
    lines = [line for line in dict.fromkeys(data.splitlines()) if not line.isascii()]
    # Lines that are sound UTF-8 among others that are not come from joining two files.
    mixed = 10 * sum(_attempt(line, "utf-8") is not None for line in lines) > len(lines)
    if not mixed:
        # The table was most likely saved on a computer like this one.
        own = codecs.lookup(locale.getencoding()).name
        if own in _CODE_PAGES and (text := _attempt(data, own)):
            return text
        if (text := _attempt(data, "cp1252")) and not _GARBLED.search(text):
            return text
    line = len(data[: first_odd_byte + 1].splitlines())
    raise EcgReviewError(
        f"Line {line} has letters in an encoding that cannot be told for sure. {_SAVE_AGAIN}"
    )


def _attempt(data: bytes, encoding: str) -> str | None:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return None
