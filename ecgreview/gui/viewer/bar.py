"""The slim bar over the trace: lead, speed, gain, filter and a caption."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QLabel, QSizePolicy, QWidget

from ecgreview.gui.viewer.curves import DISPLAY_BAND_HZ
from ecgreview.gui.viewer.model import GAINS, SPEEDS, Change, ViewModel


class Bar(QWidget):
    def __init__(self, model: ViewModel) -> None:
        super().__init__()
        self._model = model
        self._layout = QHBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 4)
        band = "Filtered {:g}–{:g} Hz".format(*DISPLAY_BAND_HZ)
        self.lead = self._choice("Lead", "L", [])
        self.speed = self._choice("Paper speed", "[ and ]", [f"{speed:g} mm/s" for speed in SPEEDS])
        self.gain = self._choice("Gain", "− and +", [f"{gain:g} mm/mV" for gain in GAINS])
        self.filter = self._choice("Display filter", "F", ["Raw", band])
        self.lead.setMaximumWidth(220)
        self.lead.activated.connect(lambda i: model.set_lead(model.lead_choices[i]))
        self.speed.activated.connect(lambda i: model.set_speed(SPEEDS[i]))
        self.gain.activated.connect(lambda i: model.set_gain(GAINS[i]))
        self.filter.activated.connect(lambda i: model.set_filtered(bool(i)))
        self.caption = QLabel()
        self.caption.setTextFormat(Qt.TextFormat.PlainText)
        self.caption.setProperty("role", "muted")
        self.caption.setIndent(6)
        self.caption.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._layout.addWidget(self.caption, 1)
        model.listen(self._changed)
        self._changed(Change.SIGNAL)

    def _choice(self, name: str, keys: str, items: list[str]) -> QComboBox:
        box = QComboBox()
        box.addItems(items)
        box.setAccessibleName(name)
        box.setToolTip(f"{name} ({keys})")
        box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
        # Each has its own keys, and a reader's next key must reach the page.
        box.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._layout.addWidget(box)
        return box

    def _changed(self, change: Change) -> None:
        model = self._model
        if change & Change.SIGNAL:
            choices = model.lead_choices
            names = [self._lead_name(i) for i in choices] or ["Lead"]
            if names != [self.lead.itemText(i) for i in range(self.lead.count())]:
                self.lead.clear()
                self.lead.addItems(names)
            self.lead.setCurrentIndex(choices.index(model.shown_lead) if choices else 0)
            self.caption.setText(model.caption)
            self.setEnabled(bool(choices))
        if change & (Change.SIGNAL | Change.PAPER):
            self.speed.setCurrentIndex(SPEEDS.index(model.sheet.speed))
            self.gain.setCurrentIndex(GAINS.index(model.sheet.gain))
            self.filter.setCurrentIndex(int(model.filtered))

    def _lead_name(self, index: int) -> str:
        model = self._model
        names = [lead.name for lead in model.recording.leads] if model.recording else []
        name = names[index] or str(index + 1)
        if names[index] and names.count(name) > 1:
            name += f" {index + 1}"
        if not name.casefold().startswith("lead"):
            name = f"Lead {name}"
        return f"{name} (analysis)" if index == model.analysis_lead and len(names) > 1 else name
