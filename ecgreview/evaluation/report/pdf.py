"""A report as a PDF on A4 paper."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from reportlab.lib.enums import TA_RIGHT
from reportlab.lib.pagesizes import A4
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import (
    BaseDocTemplate,
    Flowable,
    Frame,
    KeepTogether,
    PageTemplate,
    Paragraph,
    Spacer,
    Table,
)

from ecgreview.evaluation.figures.drawing import drawn, size_mm
from ecgreview.evaluation.figures.panels import INK, MUTED, RULE
from ecgreview.evaluation.figures.paper import WIDTH_MM
from ecgreview.evaluation.figures.plots import Plot, Strip
from ecgreview.evaluation.report.document import Block, Document, Facts, Mistake, pictures_in
from ecgreview.evaluation.report.pdf_figure import draw_figure
from ecgreview.evaluation.report.pdf_text import BOLD, REGULAR, draw_text, markup, register_fonts, width
from ecgreview.evaluation.text_table import INDENT, TextTable
from ecgreview.progress import Progress

WIDTH = WIDTH_MM * mm
_MARGIN = (A4[0] - WIDTH) / 2
_ACCENT, _TINT, _WARNING, _WARNING_TINT = "#14568c", "#f1f5f9", "#b26a00", "#fdf6e7"
_PAD = 4
_TABLE_SIZE = 7.5


def _style(size: float, font: str = REGULAR, colour: str = INK, **more: Any) -> ParagraphStyle:
    return ParagraphStyle("", fontName=font, fontSize=size, leading=1.38 * size, textColor=colour, **more)


_TITLE = _style(20, BOLD, spaceAfter=2)
_HEADING = _style(12.5, BOLD, _ACCENT, spaceAfter=6)
_BODY = _style(8.5, spaceAfter=7)
_CAPTION = _style(8.5, BOLD, spaceBefore=5, spaceAfter=3)
_NOTE = _style(7.3, colour=MUTED, spaceBefore=3)
_SMALL = _style(_TABLE_SIZE)


def _text(text: str, style: ParagraphStyle) -> Paragraph:
    return Paragraph(markup(text, style.fontName), style)


class _Picture(Flowable):
    def __init__(self, what: Plot | Strip, step: Callable[[], None]) -> None:
        super().__init__()
        self._what, self._step = what, step
        self.width, self.height = (side * mm for side in size_mm(what))

    def draw(self) -> None:
        self._step()
        with drawn(self._what) as figure:
            draw_figure(self.canv, figure)


class _Bookmark(Flowable):
    """Also the gap above a heading, since KeepTogether does not count its first paragraph's spaceBefore."""

    def __init__(self, title: str) -> None:
        super().__init__()
        self.width, self.height = 1, 14
        self._title = title

    def draw(self) -> None:
        self.canv.bookmarkHorizontal(self._title, 0, 0)
        self.canv.addOutlineEntry(self._title, self._title)


def _grid(
    rows: Sequence[Sequence[Any]], widths: Sequence[float], *style: tuple[Any, ...], **more: Any
) -> Table:
    sides = (("LEFT", _PAD), ("RIGHT", _PAD), ("TOP", 2), ("BOTTOM", 2.5))
    plain = [("VALIGN", "TOP"), ("FONTNAME", REGULAR), *((f"{side}PADDING", size) for side, size in sides)]
    commands = [(name, (0, 0), (-1, -1), value) for name, value in plain]
    return Table(rows, widths, style=[*commands, *style], hAlign="LEFT", **more)


def _widths(table: TextTable, size: float) -> list[float]:
    """Each column's natural width. If they do not fit, the widest give way and wrap."""
    wanted = [
        max(width(header, BOLD, size), *(width(cell, REGULAR, size) for cell in cells)) + 2 * _PAD + 5
        for header, *cells in zip(table.header, *table.rows, strict=True)
    ]
    limit = max(wanted)
    while sum(min(each, limit) for each in wanted) > WIDTH:
        limit *= 0.97
    wanted = [min(each, limit) for each in wanted]
    # Across the whole page, the eye would lose its row in a table of two or three columns.
    whole = WIDTH if len(wanted) > 3 else max(sum(wanted), 0.62 * WIDTH)
    return [each + (whole - sum(wanted)) / len(wanted) for each in wanted]


def _table(table: TextTable) -> list[Flowable]:
    size = _TABLE_SIZE if len(table.header) <= 11 else 5.5

    def line(cells: Sequence[str], font: str) -> list[Paragraph]:
        name, *figures = cells
        first = _style(size, font if any(figures) else BOLD, leftIndent=8 * name.startswith(INDENT))
        return [
            _text(name, first),
            *(_text(cell, _style(size, font, alignment=TA_RIGHT)) for cell in figures),
        ]

    grid = _grid(
        [line(table.header, BOLD), *(line(row, REGULAR) for row in table.rows)],
        _widths(table, size),
        ("LINEBELOW", (0, 1), (-1, -1), 0.4, RULE),
        ("BACKGROUND", (0, 0), (-1, 0), _TINT),
        ("LINEBELOW", (0, 0), (-1, 0), 0.6, MUTED),
        ("LINEBELOW", (0, -1), (-1, -1), 0.6, MUTED),
        repeatRows=1,
    )
    return [_text(table.title, _CAPTION), grid, _text(table.note, _NOTE)]


def _block(block: Block, step: Callable[[], None]) -> list[Flowable]:
    if isinstance(block, str):
        return [_text(block, _BODY)]
    if isinstance(block, TextTable):
        return _table(block)
    if isinstance(block, Facts):
        rows = [(_text(name, _style(_TABLE_SIZE, colour=MUTED)), _text(v, _SMALL)) for name, v in block.rows]
        left = max(width(name, REGULAR, _TABLE_SIZE) for name, _ in block.rows) + 3 * _PAD
        grid = _grid(rows, (left, WIDTH - left), ("LINEBELOW", (0, 0), (-1, -1), 0.4, RULE), splitInRow=1)
        return [_text(block.title, _CAPTION), grid]
    if isinstance(block, Mistake):
        # KeepTogether does not count a spacer that has no width.
        strip = [Spacer(1, 3), _Picture(block.strip, step)] if block.strip else []
        remarks = (_text(remark, _SMALL) for remark in block.remarks)
        return [_text(block.title, _CAPTION), _text(block.about, _style(7.3, colour=MUTED)), *remarks, *strip]
    return [_text(block.title, _CAPTION), _Picture(block, step), _text(block.caption, _NOTE)]


def _front(document: Document) -> list[Flowable]:
    story = [_text(document.title, _TITLE), _text(document.subtitle, _style(9, colour=MUTED, spaceAfter=10))]
    if found := document.headlines:
        looks = _style(7.3, colour=MUTED), _style(15, BOLD, _ACCENT), _style(6.8, colour=MUTED)
        tiles = [list(map(_text, (each.name, each.value, each.detail), looks)) for each in found]
        style = [("BACKGROUND", _TINT), ("TOPPADDING", 6), ("BOTTOMPADDING", 7), ("LEFTPADDING", 7)]
        commands = [(name, (0, 0), (-1, -1), value) for name, value in style]
        gaps = ("INNERGRID", (0, 0), (-1, -1), 3, "#ffffff")
        story += [_grid([tiles], [WIDTH / len(found)] * len(found), *commands, gaps), Spacer(0, 8)]
    rows = [
        [_text("Read this first", _style(8.5, BOLD))],
        *([_text(f"• {w}", _style(8))] for w in document.warnings),
    ]
    bar = ("LINEBEFORE", (0, 0), (0, -1), 2, _WARNING), ("LEFTPADDING", (0, 0), (-1, -1), 8)
    ends = ("TOPPADDING", (0, 0), (0, 0), 6), ("BOTTOMPADDING", (0, -1), (0, -1), 7)
    return [
        *story,
        _grid(rows, [WIDTH], ("BACKGROUND", (0, 0), (-1, -1), _WARNING_TINT), *bar, *ends, splitInRow=1),
    ]


def write(document: Document, path: Path, progress: Progress) -> None:
    register_fonts()
    total = len(pictures_in(document))
    done = iter(range(total))

    def step() -> None:
        progress(next(done), total, "Drawing")

    def foot(canvas: Canvas, _: object) -> None:
        canvas.saveState()
        canvas.setFillColor(MUTED)
        draw_text(canvas, _MARGIN, 10 * mm, document.footer, REGULAR, 7)
        canvas.setFont(REGULAR, 7)
        canvas.drawRightString(_MARGIN + WIDTH, 10 * mm, f"Page {canvas.getPageNumber()}")
        canvas.restoreState()

    story = _front(document)
    for section in document.sections:
        # A heading stays with its first block, and with the next too if that one only introduces it.
        waiting = [_Bookmark(section.title), _text(section.title, _HEADING)]
        for block in section.blocks:
            waiting += _block(block, step)
            if not isinstance(block, str):
                story += [KeepTogether(waiting), Spacer(0, 7)]
                waiting = []
        story += [KeepTogether(waiting)] if waiting else []
    frame = Frame(_MARGIN, 16 * mm, WIDTH, A4[1] - 32 * mm, 0, 0, 0, 0)
    details = {"title": document.title, "author": "", "subject": document.subtitle, "creator": "ecgreview"}
    with path.open("wb") as file:
        pages = [PageTemplate(frames=[frame], onPage=foot)]
        template = BaseDocTemplate(file, pagesize=A4, pageTemplates=pages, initialFontName=REGULAR, **details)
        template.build(story[:-1] if isinstance(story[-1], Spacer) else story)
