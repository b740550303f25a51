"""A report as one HTML file, with no script and nothing to fetch."""

import base64
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ecgreview.evaluation.figures.drawing import picture
from ecgreview.evaluation.report.document import Document, pictures_in
from ecgreview.evaluation.text_table import INDENT, TextTable
from ecgreview.progress import Progress, tracked

TEMPLATES = Path(__file__).resolve().parents[2] / "resources" / "report"


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.globals["INDENT"] = INDENT
    templates.filters["kind"] = lambda block: type(block).__name__
    return templates


def tables_html(tables: Sequence[TextTable]) -> str:
    """For the clipboard."""
    template = _templates().get_template("table.html")
    return '<meta charset="utf-8">' + "".join(template.render(table=table) for table in tables)


def write(document: Document, path: Path, progress: Progress) -> None:
    # As images, so that the drawings' ids cannot clash, and nothing in one can run.
    sources = {
        id(what): "data:image/svg+xml;base64," + base64.b64encode(picture(what, "svg", 200)).decode()
        for what in tracked(pictures_in(document), progress, "Drawing")
    }
    page = _templates().get_template("page.html").render(document=document, source=lambda w: sources[id(w)])
    path.write_text(page, encoding="utf-8", errors="replace")
