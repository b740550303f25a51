"""Marking a shock, or editing one."""

from collections.abc import Callable
from dataclasses import replace

from PySide6.QtWidgets import QDoubleSpinBox, QWidget

from ecgreview.errors import EcgReviewError
from ecgreview.gui.dialogs.form import FormDialog
from ecgreview.gui.widgets import combo, label, row
from ecgreview.study.minutes import outcome_word
from ecgreview.study.records import RecordingInfo, Shock
from ecgreview.study.shocks import MAX_ENERGY_J

OUTCOMES = {"success": "Success: sinus rhythm for at least 30 s", "failure": "Failure"}
INTRO = "Give the time at which the discharge begins. The minute before it is analysed. No reader sees it."


class ShockDialog(FormDialog):
    def __init__(
        self, parent: QWidget, info: RecordingInfo, shock: Shock, save: Callable[[Shock], object]
    ) -> None:
        """A shock that has no id is new, and only its place is used."""
        super().__init__(
            parent, *(("Edit the shock", "Save") if shock.id else ("Mark a shock", "Mark")), INTRO
        )
        self._shock, self._save = shock, save
        # No upper limit, which would swallow a digit as it is typed. Saving says what is wrong.
        self.time = QDoubleSpinBox(decimals=3, maximum=1e8, value=shock.time_s, suffix=" s")
        self.energy = QDoubleSpinBox(decimals=1, maximum=10 * MAX_ENERGY_J, singleStep=50, suffix=" J")
        self.energy.setSpecialValueText("Unknown")
        self.energy.setValue(shock.energy_j or 0)
        self._energy_shown = self.energy.value()
        self.outcome = combo("Outcome", OUTCOMES)
        self.outcome.setPlaceholderText("Choose")
        self.outcome.setCurrentIndex(self.outcome.findData(outcome_word(shock.success)) if shock.id else -1)
        self.form.addRow("Recording", label(f"{info.name}, patient {info.patient}", wrap=True))
        hints = f"of {info.duration_s:g} s", "0 if it is not known"
        for name, box, hint in zip(("Time", "Energy"), (self.time, self.energy), hints, strict=True):
            box.setAccessibleName(name)
            box.setFixedWidth(self.fontMetrics().horizontalAdvance("000000.000 s") + 40)
            self.form.addRow(title := label(f"&{name}"), row(box, label(hint, "muted"), None))
            title.setBuddy(box)
        self.form.addRow("&Outcome", self.outcome)

    def submit(self) -> None:
        if self.outcome.currentIndex() < 0:
            raise EcgReviewError("Choose the shock's outcome.")
        for box in (self.time, self.energy):
            box.interpretText()
        untouched = self.energy.value() == self._energy_shown  # it may have more decimals than are shown
        energy_j = self._shock.energy_j if untouched else self.energy.value() or None
        success = self.outcome.currentData() == "success"
        self._save(replace(self._shock, time_s=self.time.value(), energy_j=energy_j, success=success))
