"""The side of the paper-strip dialog: what was measured, and what only the user can say."""

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QDoubleSpinBox, QFormLayout, QLineEdit, QWidget

from ecgreview.actions.recordings.strips import Draft
from ecgreview.errors import EcgReviewError
from ecgreview.gui.widgets import Notice, button, combo, label
from ecgreview.importers.tables import cells
from ecgreview.study.text import count

SPEEDS = (6.25, 10, 12.5, 25, 50, 100, 150, 200)
GAINS = (2.5, 5, 10, 15, 20, 30, 40)
_SCALE_FROM = {"grid": "from the grid", "guess": "⚠ a guess from the grid", "given": "from your two clicks"}


class StripPanel(QWidget):
    paper_changed = Signal(float, float)  # speed and gain
    grid_asked = Signal()

    def __init__(self) -> None:
        super().__init__()
        self.setFixedWidth(self.fontMetrics().averageCharWidth() * 46)
        self.scale, self.found = label(wrap=True), label(wrap=True)
        self.use_grid = button("Take the scale from the grid", self.grid_asked.emit)
        self.span = QDoubleSpinBox(suffix=" mm", decimals=1, minimum=1, maximum=2000, singleStep=5, value=50)
        self.span.setToolTip("A large square is 5 mm")
        self.speed = combo("Paper speed", {f"{x:g}": f"{x:g} mm/s" for x in SPEEDS}, self._paper_chosen)
        self.gain = combo("Gain", {f"{x:g}": f"{x:g} mm/mV" for x in GAINS}, self._paper_chosen)
        self.lead = QLineEdit(placeholderText="Such as II")
        self.patient = QLineEdit(placeholderText="A code, not a name")
        self.age = QLineEdit(placeholderText="54, or 6 months")
        form = QFormLayout(self, verticalSpacing=6)
        form.setContentsMargins(0, 0, 0, 0)
        form.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
        form.addRow(label("Paper", "strong"))
        form.addRow(label("Check these against what the strip says.", "muted", wrap=True))
        form.addRow("S&peed", self.speed)
        form.addRow("&Gain", self.gain)
        form.addRow("Two clic&ks span", self.span)
        form.addRow(self.scale)
        form.addRow(self.use_grid)
        for title, rows in (
            ("Recording", [("&Lead", self.lead), ("Pat&ient", self.patient), ("Ag&e", self.age)]),
            ("Trace", []),
        ):
            heading = label(title, "strong")
            heading.setContentsMargins(0, 10, 0, 0)
            form.addRow(heading)
            for name, field in rows:
                form.addRow(name, field)
        form.addRow(self.found)
        self.remarks = Notice()  # here, so that the picture does not shift under the mouse when it appears
        form.addRow(self.remarks)

    def _paper_chosen(self) -> None:
        self.paper_changed.emit(float(self.speed.currentData()), float(self.gain.currentData()))

    def show_draft(self, draft: Draft, doubts: int) -> None:
        strip = draft.strip
        for box, value in ((self.speed, draft.speed), (self.gain, draft.gain)):
            box.setCurrentIndex(box.findData(f"{value:g}"))
        self.use_grid.setVisible(draft.px_per_mm is not None)
        scale, source = (strip.px_per_mm, strip.scale_from) if strip else (draft.px_per_mm, "given")
        known = f"{scale:.2f} pixels per mm, {_SCALE_FROM[source]}" if scale else ""
        known += ". The green ruler should tick once for each large square." * bool(strip)
        self.scale.setText(known or "The scale comes from the grid in the box, or from two clicks.")
        lines = ["None yet."]
        if strip:
            lines = [f"{strip.duration_s:.2f} s, straightened by {abs(strip.angle_deg):.1f}°"]
            lines += [f"Calibration pulse of {strip.pulse_mm:.1f} mm left out"] if strip.pulse_mm else []
            lines += [f"{count(doubts, 'doubtful place')}, marked “?”" if doubts else "No doubtful place"]
            lines += [f"{count(len(draft.strokes), 'correction')} by hand"] * bool(draft.strokes)
        self.found.setText("\n".join(lines))
        self.remarks.say("\n".join(draft.remarks), "warn" if strip else "bad")

    def details(self) -> tuple[str, str, float | None]:
        """The lead's name, the patient and the age."""
        age = self.age.text().strip()
        try:
            return self.lead.text(), self.patient.text(), cells.age(age)
        except cells.BadCell as error:
            self.age.setFocus()
            raise EcgReviewError(f"Age: “{age[:30]}” {error}.") from None

    def clear_patient(self) -> None:
        for field in (self.lead, self.patient, self.age):
            field.clear()
