"""A table of finished text, which the window, the command line and the report each draw in their own way."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

INDENT = "  "


@dataclass(frozen=True)
class TextTable:
    """The first column names the row, and the rest are figures. It holds users' text, so escape it.

    A row whose name starts with INDENT is a part of the row above.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""

    def __str__(self) -> str:
        lines = [self.title]
        if self.rows:
            widths = [max(map(len, column)) for column in zip(self.header, *self.rows, strict=True)]
            for name, *figures in (self.header, ["-" * width for width in widths], *self.rows):
                cells = name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])
                lines.append("  ".join(cells).rstrip())
        return "\n".join([*lines, *textwrap.wrap(self.note, 100)])
