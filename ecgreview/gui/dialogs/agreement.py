"""The readers' agreement and the study's flow, a tab for each kind of table."""

from collections.abc import Sequence
from html import escape

from PySide6.QtCore import QMimeData
from PySide6.QtWidgets import QApplication, QDialog, QDialogButtonBox, QTabWidget, QTextBrowser, QWidget

from ecgreview.actions.reading.agreement import Summary, summarise
from ecgreview.evaluation.agreement_tables import confusion_tables
from ecgreview.evaluation.text_table import INDENT, TextTable
from ecgreview.gui.session import Session
from ecgreview.gui.tasks import explained
from ecgreview.gui.theme import LIGHT, Colours, colours
from ecgreview.gui.widgets import Notice, button, column, combo, framed, label, row

FOR_READERS = (
    "These figures cover only the samples that everyone has labelled, whose labels are now frozen. "
    "The coordinator's figures can differ."
)
TOO_EARLY = "There is nothing to compare yet. Come back when the readers have labelled the same samples."


def _html(table: TextTable, theme: Colours) -> str:
    def line(cells: Sequence[str], style: str, match: int = 0) -> str:
        name, *figures = cells
        indent = 26 if name.startswith(INDENT) else 8
        html = f'<td style="{style}; padding-left: {indent}px">{escape(name.strip())}</td>'
        for number, text in enumerate(figures, 1):
            look = f"color: {theme.muted};" if text == "0" else ""
            if number == match:
                look += f"font-weight: 600; background: {theme.accent_tint};"
            html += f'<td align="right" style="{style}; padding-left: 22px; {look}">{escape(text)}</td>'
        return f"<tr>{html}</tr>"

    cell = "padding: 3px 8px; white-space: nowrap; border-bottom: 1px solid"
    rows = [line(table.header, f"{cell} {theme.outline}; color: {theme.muted}")]
    # A confusion matrix names its rows as it does its columns, and the readers match on its diagonal.
    square = [cells[0] for cells in table.rows] == list(table.header[1:])
    for number, cells in enumerate(table.rows, 1):
        rows.append(line(cells, f"{cell} {theme.border}", number * (square and number < len(table.rows))))
    return (
        f'<p style="font-size: large; font-weight: 600; margin: 0 0 4px 8px">{escape(table.title)}</p>'
        f'<table style="border-collapse: collapse">{"".join(rows)}</table>'
        f'<p style="color: {theme.muted}; margin: 6px 8px 18px">{escape(table.note) or "&nbsp;"}</p>'
    )


class TablesView(QTextBrowser):
    """Tables as a document, so that any part can be selected and pasted into a paper."""

    def __init__(self, name: str, tables: Sequence[TextTable]) -> None:
        super().__init__()
        self.setAccessibleName(name)
        self.setTabChangesFocus(True)
        self.document().setDocumentMargin(10)
        self.show_tables(tables)

    def show_tables(self, tables: Sequence[TextTable]) -> None:
        self.tables = tables
        self.setHtml("".join(_html(table, colours()) for table in tables))


class AgreementDialog(QDialog):
    def __init__(self, parent: QWidget, summary: Summary, for_reader: bool) -> None:
        super().__init__(parent)
        self.setWindowTitle("Agreement and study flow")
        self.notice = Notice()
        if not summary.agreement.rhythm.krippendorff_alpha.samples:
            self.notice.say(TOO_EARLY)
        elif for_reader:
            self.notice.say(FOR_READERS)
        self.tabs = QTabWidget()
        self.tabs.setAccessibleName("Tables")
        self.views: list[TablesView] = []
        self._matrices = confusion_tables(summary.agreement)
        for heading, tables in summary.sections().items():
            by_pair = tables[:2] in self._matrices.values()
            view = TablesView(heading, tables[:2] if by_pair else tables)
            self.views.append(view)
            page = column(view)
            if by_pair:
                self.pair = combo("Readers", {name: name for name in self._matrices}, self._show_pair)
                page.insertLayout(0, row(label("Readers"), self.pair, None))
            page.setContentsMargins(0, 8, 0, 0)
            self.tabs.addTab(framed(page), heading)
        self.copy = button("&Copy these tables", self._copy)
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        self.setLayout(column(self.notice, self.tabs, row(self.copy, buttons), margin=16, spacing=10))
        room = self.screen().availableSize()
        self.resize(min(800, room.width() - 40), min(640, room.height() - 60))

    @property
    def view(self) -> TablesView:
        return self.views[self.tabs.currentIndex()]

    def _show_pair(self) -> None:
        self.view.show_tables(self._matrices[self.pair.currentData()])

    def _copy(self) -> None:
        data = QMimeData()
        data.setText("\n\n".join(map(str, self.view.tables)))
        data.setHtml("".join(_html(table, LIGHT) for table in self.view.tables))  # paper is white
        QApplication.clipboard().setMimeData(data)


def show_agreement(parent: QWidget, session: Session) -> None:
    study = session.study
    with explained(parent):
        summary = session.run(parent, "Measuring agreement", lambda progress: summarise(study, 0, progress))
        dialog = AgreementDialog(parent, summary, not study.is_coordinator)
        dialog.exec()
        dialog.deleteLater()
