"""The papers' figures for this study: pick one, read its tables, and take them away."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from PySide6.QtCore import QMimeData, QRectF, QSizeF, Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QApplication, QDialog, QDialogButtonBox, QListWidget, QSplitter, QWidget

from ecgreview.actions.classifier.figures import PICTURES, best_truth, figures, save_figure
from ecgreview.evaluation.figures.plots import Plot
from ecgreview.gui.dialogs.agreement import TablesView
from ecgreview.gui.dialogs.save_as import SaveAsDialog
from ecgreview.gui.session import Session
from ecgreview.gui.tasks import explained, run_task
from ecgreview.gui.widgets import Notice, button, column, framed, label, row
from ecgreview.progress import Progress, tracked

if TYPE_CHECKING:
    from ecgreview.actions.classifier.result import Result

_DPI = 250
_LABELS = {"consensus": "By the readers' consensus", "source": "By the source diagnoses"}


class Picture(QWidget):
    """As large as fits, on white in either theme, as it will be saved."""

    def __init__(self) -> None:
        super().__init__()
        self.image = QImage()
        self.setMinimumHeight(200)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(self.rect(), Qt.GlobalColor.white)
            if self.image.isNull():
                return
            ratio = self.devicePixelRatioF()
            room = (self.size().toSizeF() - QSizeF(16, 16)) * ratio
            fitted = self.image.scaled(
                room.toSize(), Qt.AspectRatioMode.KeepAspectRatio, Qt.TransformationMode.SmoothTransformation
            )
            place = QRectF(0, 0, fitted.width() / ratio, fitted.height() / ratio)
            place.moveCenter(self.rect().toRectF().center())
            painter.drawImage(place, fitted)


class SaveFigureDialog(SaveAsDialog):
    def __init__(self, parent: QWidget, session: Session, plot: Plot) -> None:
        intro = "A picture has 300 dots an inch. A drawing stays sharp at any size."
        super().__init__(parent, session, "Save the figure", intro, PICTURES, plot.key)
        self._plot = plot

    def submit(self) -> None:
        out = self.confirmed()
        run_task(self, "Saving", lambda progress: save_figure(self.session.study, self._plot, out, True))


class FiguresDialog(QDialog):
    def __init__(
        self, parent: QWidget, session: Session, plots: Sequence[Plot], pictures: dict[str, bytes], truth: str
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Figures")
        self._session, self._plots, self._pictures = session, plots, pictures
        self.list = QListWidget()
        self.list.setAccessibleName("Figures")
        self.list.addItems([plot.title + ("" if plot.panels else " (no data)") for plot in plots])
        self.list.setFixedWidth(self.list.sizeHintForColumn(0) + 24)
        self.heading, self.caption = label(role="heading"), label(wrap=True)
        self.caption.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.picture, self.tables, self.notice = Picture(), TablesView("Tables", ()), Notice()
        self._parts = QSplitter(Qt.Orientation.Vertical)
        self._parts.setChildrenCollapsible(False)
        self._parts.addWidget(self.picture)
        self._parts.addWidget(self.tables)
        self._parts.setSizes([6400, 3600])
        self.save = button("&Save figure…", self._save)
        self.copy = button("Copy &table", self._copy)
        self.said = label(role="muted")
        buttons = QDialogButtonBox(QDialogButtonBox.StandardButton.Close)
        buttons.rejected.connect(self.reject)
        body = framed(column(self._parts))  # keeps its room when a figure has no data
        left = column(self.list, label(_LABELS[truth], "muted"))
        right = column(self.heading, self.caption, self.notice, body, grow=body)
        top = row(left, right, grow=right, spacing=14)
        self.setLayout(
            column(top, row(self.save, self.copy, self.said, None, buttons), margin=16, spacing=10)
        )
        self.list.currentRowChanged.connect(self._show)
        self.list.setCurrentRow(next((i for i, plot in enumerate(plots) if plot.panels), 0))
        room = self.screen().availableSize()
        self.resize(min(1400, room.width() - 60), min(940, room.height() - 60))

    @property
    def plot(self) -> Plot:
        return self._plots[self.list.currentRow()]

    def _show(self) -> None:
        plot = self.plot
        self.heading.setText(plot.title)
        self.caption.setText(plot.caption)
        self.caption.setVisible(bool(plot.panels))
        self.notice.say("" if plot.panels else plot.caption)
        self.picture.image = QImage.fromData(self._pictures.get(plot.key, b""))
        self.picture.setAccessibleName(plot.title)
        self.picture.setAccessibleDescription(plot.caption)
        self.picture.setVisible(bool(plot.panels))
        self.picture.update()
        self.tables.show_tables(plot.tables)
        self.tables.setVisible(bool(plot.tables))
        self.save.setEnabled(bool(plot.panels))
        self.copy.setEnabled(bool(plot.tables))
        self.said.clear()

    def _save(self) -> None:
        if SaveFigureDialog(self, self._session, self.plot).ask():
            self.said.setText("Saved.")

    def _copy(self) -> None:
        from ecgreview.evaluation.report.html import tables_html

        data = QMimeData()
        data.setText("\n\n".join(map(str, self.plot.tables)))
        data.setHtml(tables_html(self.plot.tables))
        QApplication.clipboard().setMimeData(data)
        self.said.setText("Copied.")


def show_figures(parent: QWidget, session: Session, result: "Result | None") -> None:
    """Without a result there are the figures of the data alone."""
    study = session.study

    def work(progress: Progress) -> tuple[list[Plot], dict[str, bytes]]:
        plots = figures(study, result, None, progress)
        from ecgreview.evaluation.figures.drawing import picture

        # All at once, so that stepping through them never waits.
        drawable = tracked([plot for plot in plots if plot.panels], progress, "Drawing")
        return plots, {plot.key: picture(plot, "png", _DPI) for plot in drawable}

    with explained(parent):
        plots, pictures = run_task(parent, "Making the figures", work)
        dialog = FiguresDialog(
            parent, session, plots, pictures, result.truth if result else best_truth(study)
        )
        dialog.exec()
        dialog.deleteLater()
