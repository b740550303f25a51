"""What can be done with the result or the sample in view. The dialogs are imported when they are wanted."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from PySide6.QtGui import QAction
from PySide6.QtWidgets import QLineEdit, QMenu, QPushButton, QWidget

from ecgreview.actions.classifier import review
from ecgreview.actions.classifier.bench_models import options_of
from ecgreview.actions.reading.panel import send_back
from ecgreview.gui.dialogs.export import ExportDialog
from ecgreview.gui.dialogs.form import FormDialog
from ecgreview.gui.tasks import explained
from ecgreview.gui.widgets import button, key_action, literal
from ecgreview.methods import METHODS
from ecgreview.study.minutes import Minute
from ecgreview.study.records import Sample
from ecgreview.study.text import MAX_COMMENT

if TYPE_CHECKING:
    from ecgreview.gui.pages.classifier.page import ClassifierPage


class TextDialog(FormDialog):
    """Asks for one line, and hands it to `use`."""

    def __init__(
        self, parent: QWidget, title: str, verb: str, intro: str, name: str, use: Callable[[str], object]
    ) -> None:
        super().__init__(parent, title, verb, intro)
        self._use = use
        self.text = QLineEdit(maxLength=MAX_COMMENT)
        self.text.setAccessibleName(name)
        self.form.addRow(f"&{name}", self.text)

    def submit(self) -> None:
        self._use(self.text.text())


def _menu_button(text: str, role: str = "") -> QPushButton:
    made = button(text, lambda: None, role)
    made.setMenu(QMenu(made))
    return made


class Commands:
    def __init__(self, page: "ClassifierPage") -> None:
        self._page, self._session, self._study = page, page.session, page.study
        self.report = button("Report…", self._report)
        self.export = button("Export dataset…", self._export)
        self.more = _menu_button("More")
        self.actions: dict[str, QAction] = {}
        for text, slot in (
            ("The papers' figures…", self._figures),
            ("Compare with another model…", self._compare),
            ("Export the model…", self._export_model),
            ("Score an outside algorithm…", self._predictions),
            ("Lock a test set…", self._lock),
            ("Score on the locked test set", self._score_locked),
        ):
            self.actions[text.rstrip("…")] = self.more.menu().addAction(text, partial(self._explained, slot))
        self.more.menu().aboutToShow.connect(self._enable)
        self.tag = _menu_button("T  Tag", "compact")
        self.tag.menu().aboutToShow.connect(self._list_tags)
        self.send_back = button("S  Send back…", self._send_back, "compact")
        self.send_back.setToolTip("Have every reader label this sample again, blind")
        key_action(page, "Tag the sample", "T", self._open_tags)
        key_action(page, "Send the sample back to the readers", "S", self.send_back.click)
        self.atrial_key = key_action(page, "Open the atrial view", "Shift+A", self.open_atrial)
        self.atrial_key.setVisible(False)

    def _explained(self, slot: Callable[[], object]) -> None:
        with explained(self._page):
            slot()

    def _enable(self) -> None:
        model = self._page.result.model if self._page.result else None
        can_score = model is not None and model.method in METHODS
        self.actions["Compare with another model"].setEnabled(model is not None)
        self.actions["Export the model"].setEnabled(can_score)
        self.actions["Score on the locked test set"].setEnabled(model is not None)

    def _note_trial(self) -> None:
        if self._page.bench and self._page.bench.is_trial:
            self._session.said.emit("This uses the model as it is kept. Retrain to keep the trial settings.")

    def _report(self) -> None:
        from ecgreview.gui.dialogs.report import ReportDialog

        self._note_trial()
        ReportDialog(self._page, self._session, self._page.result).ask()

    def _export(self) -> None:
        bench = self._page.bench
        shown = bench.shown if bench and bench.wanted else None
        ExportDialog(self._page, self._session, shown, bench.stored.truth if bench else "").ask()

    def _figures(self) -> None:
        from ecgreview.gui.dialogs.figures import show_figures

        self._note_trial()
        show_figures(self._page, self._session, self._page.result)

    def _export_model(self) -> None:
        from ecgreview.gui.dialogs.export_model import ExportModelDialog

        if result := self._page.result:
            self._note_trial()
            ExportModelDialog(self._page, self._session, result.model).ask()

    def _compare(self) -> None:
        from ecgreview.gui.dialogs.compare import show_comparison

        if result := self._page.result:
            self._note_trial()
            if name := show_comparison(self._page, self._session, result):
                self._page.pick(name)

    def _predictions(self) -> None:
        from ecgreview.gui.dialogs.predictions import PredictionsDialog

        if PredictionsDialog(self._page, self._session).ask():
            self._session.changed.emit()

    def _lock(self) -> None:
        from ecgreview.gui.dialogs.lock import LockDialog

        if LockDialog(self._page, self._session).ask():
            self._session.changed.emit()

    def _score_locked(self) -> None:
        self._note_trial()
        self._page.show_locked()

    def tag_of(self, name: str) -> str:
        return review.tag_of(self._study.state, name)

    def sample_shown(self, sample: Sample | None, is_mistake: bool) -> None:
        self.send_back.setVisible(not isinstance(sample, Minute))
        self.send_back.setEnabled(
            sample is not None and self._study.state.consensus(sample).state != "pending"
        )
        if sample and is_mistake and (result := self._page.result):
            review.note_inspected(self._study, result.model, sample.id, result.truth)

    def open_atrial(self) -> None:
        from ecgreview.gui.shocks.atrial import show_atrial

        result, minute = self._page.result, self._study.state.minutes.get(self._page.current or "")
        if result and minute:
            show_atrial(self._page, self._study, minute, options_of(result.model).get("cancellation", ""))

    def _open_tags(self) -> None:
        if self._page.current:
            self.tag.showMenu()

    def _list_tags(self) -> None:
        menu, name = self.tag.menu(), self._page.current or ""
        menu.clear()
        for text in (*review.TAGS, ""):
            tag = partial(self._explained, partial(self._set_tag, name, text))
            action = menu.addAction(literal(text) or "No tag", tag)
            action.setCheckable(True)
            action.setChecked(text == self.tag_of(name))
        menu.addSeparator()
        menu.addAction("Another tag…", partial(self._ask_tag, name))

    def _ask_tag(self, name: str) -> None:
        TextDialog(self._page, "Tag the sample", "Tag", "", "Tag", partial(self._set_tag, name)).ask()

    def _set_tag(self, name: str, text: str) -> None:
        review.tag(self._study, name, text)
        self._page.mistakes.viewport().update()
        self._session.status_changed.emit()

    def _send_back(self) -> None:
        if not (sample := self._page.sample_in_view()):
            return
        intro = (
            "Every reader labels it again, blind, and sees neither your reason nor the model's verdict. "
            "The report counts labels that change after a model pointed at them, since they flatter it."
        )
        use = partial(send_back, self._study, [sample])
        dialog = TextDialog(self._page, "Send back to the readers", "Send back", intro, "Reason", use)
        dialog.text.setText(self.tag_of(sample.id))
        if dialog.ask():
            self._session.said.emit(f"{sample.id} is back with the readers.")
            self._session.changed.emit()
