"""Study settings: rhythms and their keys, readers, and what readers see."""

from dataclasses import replace

from PySide6.QtWidgets import QCheckBox, QFormLayout, QSpacerItem, QSpinBox, QTabWidget, QWidget

from ecgreview.actions.settings import save_settings
from ecgreview.gui.dialogs.form import FormDialog
from ecgreview.gui.dialogs.settings_lists import ReaderList, RhythmList
from ecgreview.gui.session import Session
from ecgreview.gui.widgets import column, framed, label
from ecgreview.study.settings import MAX_REPEAT_PERCENT, RAPID_VT_BPM


def _rate(value: float) -> QSpinBox:
    low, high = RAPID_VT_BPM
    return QSpinBox(minimum=low, maximum=high, value=round(value), singleStep=10, suffix=" bpm")


class SettingsDialog(FormDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent, "Study settings", "Save")
        self.setMinimumSize(720, 560)
        self._session = session
        state = session.study.state
        self.show_spectrum = QCheckBox("The &spectrum, with %Pf0 and %PHF")
        self.show_spectrum.setChecked(state.settings.show_spectrum)
        self.show_age = QCheckBox("The patient's &age")
        self.show_age.setChecked(state.settings.show_age)
        self.rapid_vt = _rate(state.settings.rapid_vt_bpm)
        self.rapid_vt_infant = _rate(state.settings.rapid_vt_infant_bpm)
        self.general = QFormLayout()
        self.general.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.FieldsStayAtSizeHint)
        self.general.addRow(label("Readers see", "heading"))
        self.general.addRow(self.show_spectrum)
        self.general.addRow(self.show_age)
        self.general.addRow(
            label("Either can sway a reader, so choose before the labelling starts.", "muted")
        )
        self._section("VT is rapid, and is shocked, above")
        self.general.addRow("From &1 year, or age unknown", self.rapid_vt)
        self.general.addRow("&Under 1 year", self.rapid_vt_infant)
        self.repeats = QSpinBox(maximum=MAX_REPEAT_PERCENT, value=state.settings.repeat_percent, suffix=" %")
        self._section("Hidden repeats")
        self.general.addRow("Samples shown &twice", self.repeats)
        self.general.addRow(
            label("They measure each reader against themselves, and never enter a consensus.", "muted")
        )
        self.rhythms = RhythmList(state.settings.rhythms)
        self.readers = ReaderList(state)
        self.tabs = QTabWidget()
        self.tabs.addTab(framed(column(self.general, None, margin=12)), "&General")
        self.tabs.addTab(self.rhythms, "R&hythms")
        self.tabs.addTab(self.readers, "&Readers")
        self.form.addRow(self.tabs)

    def _section(self, title: str) -> None:
        self.general.addItem(QSpacerItem(0, 12))
        self.general.addRow(label(title, "heading"))

    def submit(self) -> None:
        study = self._session.study
        settings = replace(
            study.state.settings,
            rhythms=self.rhythms.rhythms(),
            rapid_vt_bpm=float(self.rapid_vt.value()),
            rapid_vt_infant_bpm=float(self.rapid_vt_infant.value()),
            show_spectrum=self.show_spectrum.isChecked(),
            repeat_percent=self.repeats.value(),
            show_age=self.show_age.isChecked(),
        )
        save_settings(study, settings, self.readers.seats())
        self._session.changed.emit()
