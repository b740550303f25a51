"""The slim bar over the trace: lead, speed, gain, filter, caption, rate, tools and a menu."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QComboBox, QHBoxLayout, QMenu, QSizePolicy, QToolButton, QWidget

from ecgreview.gui.viewer.beats import Beats
from ecgreview.gui.viewer.curves import DISPLAY_BAND_HZ
from ecgreview.gui.viewer.model import Change, ViewModel
from ecgreview.gui.viewer.sheet import GAINS
from ecgreview.gui.widgets import ShortLabel, label


class Bar(QWidget):
    def __init__(
        self, model: ViewModel, beats: Beats, tools: list[QAction], menu: list[list[QAction]]
    ) -> None:
        super().__init__()
        self._model, self._beats = model, beats
        self._layout = QHBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 4)
        self._layout.setSpacing(4)
        band = "Display filter, {:g}–{:g} Hz".format(*DISPLAY_BAND_HZ)
        self.lead = self._choice("Lead", "L", [])
        self.speed = self._choice("Paper speed or zoom", "[ and ]", [])
        self.gain = self._choice("Gain", "− and +", [f"{gain:g} mm/mV" for gain in GAINS])
        self.filter = self._choice(band, "F", ["Raw", "Filtered"])
        self.lead.setMaximumWidth(170)
        self.speed.setMaxVisibleItems(20)
        self.lead.activated.connect(lambda i: model.set_lead(model.lead_choices[i]))
        self.speed.activated.connect(model.set_scale)
        self.gain.activated.connect(lambda i: model.set_gain(GAINS[i]))
        self.filter.activated.connect(lambda i: model.set_filtered(bool(i)))
        self.caption = ShortLabel(role="muted")
        self.caption.setContentsMargins(6, 0, 6, 0)
        self.caption.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self._layout.addWidget(self.caption, 1)
        self.rate = label()
        self.rate.setAccessibleName("Heart rate")
        self.rate.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.rate.setContentsMargins(0, 0, 6, 0)
        self._layout.addWidget(self.rate)
        self.buttons = [self._button() for _ in tools]
        for button, action in zip(self.buttons, tools, strict=True):
            button.setDefaultAction(action)
        self.more = self._button()
        self.more.setText("More ▾")
        self.more.setStyleSheet("QToolButton::menu-indicator { image: none; }")
        self.more.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.more.setMenu(QMenu(self.more))
        for group in menu:
            self.more.menu().addActions(group)
            self.more.menu().addSeparator()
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

    def _button(self) -> QToolButton:
        button = QToolButton(self)
        button.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self._layout.addWidget(button)
        return button

    def _changed(self, change: Change) -> None:
        model = self._model
        if change & Change.SIGNAL:
            choices = model.lead_choices
            names = [self._lead_name(i) for i in choices] or ["Lead"]
            _fill(self.lead, names, choices.index(model.shown_lead) if choices else 0)
            self.caption.setText(model.caption)
            self.setEnabled(bool(choices))
        if change & (Change.SIGNAL | Change.PAPER):
            _fill(self.speed, [self._scale_name(*scale) for scale in model.scales], model.scale_index)
            self.gain.setCurrentIndex(GAINS.index(model.sheet.gain))
            self.filter.setCurrentIndex(int(model.filtered and not model.sheet.zoom_s))
            self.filter.setEnabled(not model.sheet.zoom_s)
        if change & (Change.SIGNAL | Change.MARKS):
            for button in self.buttons[1:]:  # not every page offers these
                button.setVisible(button.defaultAction().isEnabled())
        if change & (Change.SIGNAL | Change.PAPER | Change.MARKS):
            self.show_rate()

    def show_rate(self) -> None:
        beats, model = self._beats, self._model
        if model.lead is None or model.sheet.zoom_s or beats.pending or not beats.shown:
            self.rate.setText("")
            return
        text = f"{rate:.0f} bpm" if (rate := beats.rate) else "No rate"
        self.rate.setText(text if beats.corrected is None else f"{text}, corrected")
        self.rate.setToolTip(f"From the marked beats {'of the sample' if model.is_sample else 'in view'}")

    def _scale_name(self, speed: float, zoom_s: float) -> str:
        if not zoom_s:
            return f"{speed:g} mm/s"
        if zoom_s == self._model.duration_s:
            return "Whole"
        size, unit = (60, "min") if zoom_s < 3600 else (3600, "h") if zoom_s <= 86_400 else (86_400, "days")
        return f"{zoom_s / size:g} {unit}"

    def _lead_name(self, index: int) -> str:
        model = self._model
        several = len(model.lead_choices) > 1
        return model.lead_name(index) + (" (analysis)" if index == model.analysis_lead and several else "")


def _fill(box: QComboBox, texts: list[str], current: int) -> None:
    if texts != [box.itemText(i) for i in range(box.count())]:
        box.clear()
        box.addItems(texts)
    box.setCurrentIndex(current)
