"""The one XML reader: any encoding, nothing fetched or expanded, and bounded time and memory.

Names of elements and attributes come back in lower case and without a prefix, since writers differ in both.
"""

import codecs
import math
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder

from ecgreview.errors import EcgReviewError
from ecgreview.importers.base import head

MAX_BYTES = 256 << 20
MAX_DEPTH = 100
MAX_NODES = 1_000_000  # elements and attributes
MAX_MARKUP = 1 << 20  # of one tag, comment or DOCTYPE

AGAIN = "Export it again from its source."

_TOO_MANY = (
    f"It has more than {MAX_NODES:,} elements and attributes, or {MAX_BYTES >> 20} MB of them. Export a part."
)
_BLOCK = 1 << 18
_WIDE = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_DECLARED = re.compile(rb"\s*<\?xml[^>]{0,100}encoding\s*=\s*[\"']([-\w]{1,30})")
_ROOT = re.compile(r"(?s)(?:\s|<\?.*?\?>|<!--.*?-->)*+<(?:!DOCTYPE\s+)?(?:[\w.-]+:)?([\w.-]+)")
_CONTROL = dict.fromkeys(set(range(32)) - set(b"\t\n\r"), "?")


def root_name(path: Path) -> str:
    """From the file's start alone; empty if it is not XML."""
    start = head(path, 1 << 16)
    found = _ROOT.match(start.decode(_encoding(start), "replace").lstrip("\ufeff"))
    return found[1].lower() if found else ""


def read_xml(path: Path) -> Element:
    from xml.sax import SAXParseException

    from defusedxml import DefusedXmlException
    from defusedxml.expatreader import DefusedExpatParser

    class Parser(DefusedExpatParser):
        def reset(self) -> None:
            super().reset()
            self._parser.buffer_text = True  # else each line of text costs a call

    if path.stat().st_size > MAX_BYTES:
        raise EcgReviewError(f"It is larger than the limit of {MAX_BYTES >> 20} MB for XML. Export a part.")
    if sum(block.count("<") for block in _text(path)) > 2 * MAX_NODES:  # far quicker than parsing
        raise EcgReviewError(_TOO_MANY)
    # GE's files name a DTD. It is allowed and never fetched; declaring an entity stays forbidden.
    parser, tree, unparsed = Parser(forbid_external=False), _Tree(), 0
    parser.setContentHandler(tree)
    try:
        for block in _text(path):
            before = tree.size
            # Control characters typed into a comment field are no reason to refuse. In a signal, "?" is.
            parser.feed(block.translate(_CONTROL))
            # Expat holds an unfinished tag whole, and starts on it again with each block.
            unparsed = unparsed + len(block) if tree.size == before else 0
            if unparsed > MAX_MARKUP:
                raise EcgReviewError(f"It has a tag or comment of more than {MAX_MARKUP >> 20} MB. {AGAIN}")
        parser.close()
    except DefusedXmlException as error:
        raise EcgReviewError(f"It declares XML entities, which are unsafe to expand. {AGAIN}") from error
    except SAXParseException as error:
        where = f"{error.getMessage()} in line {error.getLineNumber()}"
        raise EcgReviewError(f"Its XML is damaged or cut short ({where}). {AGAIN}") from error
    return tree.builder.close()


def text_at(element: Element, path: str) -> str:
    return (element.findtext(path) or "").strip()


def attribute_at(element: Element, path: str, name: str) -> str:
    found = element.find(path)
    return "" if found is None else found.get(name, "").strip()


def number(text: str, what: str) -> float | None:
    """None if there is no text. A decimal comma comes from a computer set to such a language."""
    if not text.strip():
        return None
    with suppress(ValueError):
        if len(text) < 100 and math.isfinite(value := float(text.replace(",", "."))):
            return value
    raise EcgReviewError(f"Its {what} is not a number. {AGAIN}")


def _encoding(start: bytes) -> str:
    """What the bytes show wins over the declaration, which an editor leaves as it was."""
    for wide in _WIDE:
        if start.startswith(tuple(first.encode(wide) for first in "\ufeff< \r\n")):
            return wide
    with suppress(UnicodeError):
        if not codecs.getincrementaldecoder("utf-8")().decode(start).isascii():
            return "utf-8"
    if declared := _DECLARED.match(start):
        with suppress(LookupError, ValueError):
            name = codecs.lookup(declared[1].decode()).name
            if name == "utf-8" and not start.isascii():
                return "cp1252"
            if b"<a+-\\u0041>".decode(name, "replace") == "<a+-\\u0041>":  # a character set, built on ASCII
                return name
    return "utf-8"


def _text(path: Path) -> Iterator[str]:
    with path.open("rb") as file:
        data = file.read(_BLOCK)
        decoder = codecs.getincrementaldecoder(_encoding(data))("replace")
        block = decoder.decode(data).lstrip("\ufeff \t\r\n")
        while data := file.read(_BLOCK):
            yield block
            block = decoder.decode(data)
        yield block.rstrip("\0\x1a")


def _local(name: str) -> str:
    return name.rpartition(":")[2].lower()


class _Tree:
    """A SAX content handler that builds the tree, and stops at the limits."""

    def __init__(self) -> None:
        self.builder = TreeBuilder()
        self.size = 0  # characters so far
        self._depth = self._nodes = self._run = 0
        self._ascii = True

    def startElement(self, name: str, attributes: Any) -> None:
        pairs = attributes.items()
        self._depth += 1
        self._nodes += 1 + len(pairs)
        self._run, self._ascii = 0, True
        self.size += len(name) + sum(len(key) + len(value) for key, value in pairs)
        if self._depth > MAX_DEPTH:
            raise EcgReviewError(f"Its XML is nested more than {MAX_DEPTH} deep. {AGAIN}")
        if self._nodes > MAX_NODES or self.size > MAX_BYTES:  # a DOCTYPE can add attributes to every element
            raise EcgReviewError(_TOO_MANY)
        self.builder.start(_local(name), {_local(key): value for key, value in pairs})

    def endElement(self, name: str) -> None:
        self._depth -= 1
        self._run, self._ascii = 0, True
        self.builder.end(_local(name))

    def characters(self, text: str) -> None:
        self.size += len(text)
        self._run += len(text)
        self._ascii &= text.isascii()
        if self._run > MAX_MARKUP and not self._ascii:  # one wide letter makes all of it four times as large
            raise EcgReviewError(f"It has a very long text that is no signal. {AGAIN}")
        self.builder.data(text)

    def skippedEntity(self, name: str, is_parameter: bool = False) -> None:
        self.characters("?")

    def _ignore(self, *details: Any) -> None:
        pass

    startDocument = endDocument = processingInstruction = setDocumentLocator = _ignore
