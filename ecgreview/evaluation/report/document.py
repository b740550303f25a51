"""What a report is made of. Every string is plain text, which each writer escapes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ecgreview.evaluation.figures.plots import Plot, Strip
from ecgreview.evaluation.text_table import TextTable


@dataclass(frozen=True)
class Facts:
    title: str
    rows: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Headline:
    name: str
    value: str
    detail: str


@dataclass(frozen=True)
class Mistake:
    title: str
    about: str
    remarks: Sequence[str]
    strip: Strip | None


Block = str | TextTable | Facts | Plot | Mistake  # a string is a paragraph


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    footer: str
    headlines: Sequence[Headline]
    warnings: Sequence[str]
    sections: Sequence[Section]


def numbered(sections: Sequence[Section]) -> list[Section]:
    """Number the sections, figures and tables, so that a paper can cite them.

    A plot's tables become blocks of their own, and whatever is empty becomes its sentence.
    """
    seen: Counter[str] = Counter()

    def title(kind: str, text: str) -> str:
        seen[kind] += 1
        return f"{kind} {seen[kind]}. {text}".strip()

    def flat(block: Block) -> list[Block]:
        if isinstance(block, TextTable):
            if not block.rows:
                return [f"{block.title}. {block.note}"]
            return [replace(block, title=title("Table", block.title))]
        if isinstance(block, Plot):
            if not block.panels:
                return [f"{block.title}. {block.caption}"]
            plot = replace(block, title=title("Figure", block.title), tables=())
            return [plot, *(part for table in block.tables for part in flat(table))]
        return [block]

    return [
        Section(title("", section.title), [part for block in section.blocks for part in flat(block)])
        for section in sections
    ]


def pictures_in(document: Document) -> list[Plot | Strip]:
    found = (b.strip if isinstance(b, Mistake) else b for s in document.sections for b in s.blocks)
    return [block for block in found if isinstance(block, Plot | Strip)]
