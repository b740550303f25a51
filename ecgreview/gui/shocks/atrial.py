"""The atrial view of one shock, in a window of its own."""

from PySide6.QtWidgets import QDialog, QWidget

from ecgreview.actions.study import Study
from ecgreview.errors import Cancelled, EcgReviewError
from ecgreview.gui.atrial import AtrialView
from ecgreview.gui.tasks import run_task
from ecgreview.gui.widgets import ShortLabel, button, column, combo, label, row
from ecgreview.signal.atrial import CANCELLATIONS, DEFAULT_CANCELLATION
from ecgreview.study.curating import lead_names
from ecgreview.study.minutes import Minute, shock_text


class AtrialDialog(QDialog):
    def __init__(self, parent: QWidget, study: Study, minute: Minute, cancellation: str) -> None:
        super().__init__(parent)
        self.setWindowTitle("Atrial view" + " (synthetic data)" * study.state.identity.synthetic)
        self.resize(parent.window().size() * 0.94)
        self._minute, self._signal = minute, study.shock_signal(minute)
        info, shock = study.state.recordings[minute.recording], minute.before
        self.view = AtrialView()
        self.cancellation = combo("QRST cancellation", CANCELLATIONS, lambda: self.analyse(self))
        self.cancellation.setCurrentIndex(max(self.cancellation.findData(cancellation), 0))
        title = label(f"Before the shock at {shock.time_s:g} s: {shock_text(shock)}", "heading")
        about = ShortLabel(f"{info.name} · lead {lead_names(info)[minute.lead]} · {minute.patient}", "muted")
        beats = "The beats are as corrected."
        if self._signal.beats_s is None:
            beats = (
                "The beats are automatic. To correct them, close this, tick Sample alone and choose Beats."
            )
        note = ShortLabel(f"{minute.caution * (not minute.too_short)} {beats}".strip(), "muted")
        head = row(title, about, label("Cancellation", "muted"), self.cancellation, grow=about, spacing=10)
        foot = row(note, button("Close", self.reject), grow=note)
        self.setLayout(column(head, self.view, foot, grow=self.view, margin=12, spacing=8))

    def analyse(self, parent: QWidget) -> None:
        if self._minute.too_short:
            self.view.clear(self._minute.caution)
            return
        cancellation = self.cancellation.currentData()
        try:
            result = run_task(parent, "Cancelling the beats", lambda _: self._signal.analyse(cancellation))
        except (Cancelled, EcgReviewError) as error:
            self.view.clear(str(error) or "Cancelled.")
        else:
            self.view.show_result(result)


def show_atrial(
    parent: QWidget, study: Study, minute: Minute, cancellation: str = DEFAULT_CANCELLATION
) -> None:
    dialog = AtrialDialog(parent, study, minute, cancellation)
    dialog.analyse(parent)
    dialog.view.traces.setFocus()
    dialog.exec()
    dialog.deleteLater()
