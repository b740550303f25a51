"""The other published features of the window, beside its spectrum."""

import numpy as np
from PySide6.QtCore import QSize, Qt, QTimer
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QFrame, QGridLayout

from ecgreview.errors import EcgReviewError
from ecgreview.gui.viewer.model import Change, ViewModel
from ecgreview.gui.widgets import column, label
from ecgreview.signal import bands, harmonics, parameters
from ecgreview.signal.beats import heart_rate
from ecgreview.signal.features import TITLES
from ecgreview.signal.sample import FS, WINDOW, prepare
from ecgreview.signal.spectrum import analysis_filter

RUN_IN_S = 32.0  # in a long sample, the filters start this far before the window
GROUPS = {
    "This window": parameters.NAMES,
    "Harmonics": ("fc_hz", "fd_hz", "p1", "ph"),
    "Bands, 10 s": bands.NAMES,
}
MEANINGS = {
    "pr_bpm": "Pulse rate from the autocorrelation. It means nothing in VF.",
    "dp": "Power in the 1.2 Hz around the largest component",
    "hp": "Power above 12.5 Hz",
    "bc": "Baseline content: the most values within a band of a tenth of the amplitude",
    "sb": "Slope of the baseline",
    "fc_hz": "Cardiac frequency, from the beats",
    "fd_hz": "Dominant frequency",
    "p1": "Power at the cardiac frequency",
    "ph": "Power in harmonics 4 to 10",
    "residual": "Sum of the band spectrum above 10 Hz",
    "top_hz": "Highest band above a tenth of the largest",
    "peaks": "Peaks of the band spectrum",
    "peak_ratio": "Sum of each peak's ratio to the next larger",
    "peak_hz": "Frequency of the spectrum's maximum",
}


def measure(model: ViewModel) -> dict[str, float]:
    """By name, for the window in view; the bands are of the 10 s from its start, or else of the last 10 s."""
    lead, at_s = model.lead, model.window_start_s
    if lead is None:
        return {}
    epoch_s = max(min(at_s, model.duration_s - bands.EPOCH / FS), 0)
    from_s = max(epoch_s - RUN_IN_S, 0)
    signal = prepare(lead.read(model.index(from_s), model.index(min(at_s + 12, model.duration_s))), lead.fs)
    start = min(round((at_s - from_s) * FS), len(signal.values) - WINDOW)
    if start < 0:
        return {}
    usable, cut = np.array([signal.usable(start, WINDOW)]), np.s_[None, start : start + WINDOW]
    beats_s = model.beats_s if model.is_sample else model.beats_s[np.abs(model.beats_s - epoch_s - 5) <= 5]
    values = np.concatenate(
        [
            parameters.parameters(analysis_filter(signal.values)[cut], usable)[0],
            harmonics.harmonics(harmonics.harmonic_filter(signal.values)[cut], usable, heart_rate(beats_s))[
                0
            ],
            bands.band_features(bands.epoch_spectrum(signal, round((epoch_s - from_s) * FS))),
        ]
    )
    return dict(zip((*parameters.NAMES, *harmonics.NAMES, *bands.NAMES), values.tolist(), strict=True))


class Parameters(QFrame):
    def __init__(self, model: ViewModel) -> None:
        super().__init__()
        self.setAccessibleName("Parameters of the window")
        self._model = model
        self.shows_verdict = False  # the rules are a model, so a page must ask for their opinion
        self.values = {name: label() for names in GROUPS.values() for name in names}
        self.verdict = label(role="muted", wrap=True)
        grid = QGridLayout()
        grid.setVerticalSpacing(2)
        for place, (title, names) in enumerate(GROUPS.items()):
            grid.addWidget(label(title, "strong"), 0, 3 * place, 1, 2)
            grid.setColumnStretch(3 * place + 2, place < len(GROUPS) - 1)
            for line, name in enumerate(names, 1):
                caption = label(TITLES[name], "muted")
                caption.setToolTip(MEANINGS[name])
                grid.addWidget(caption, line, 3 * place)
                grid.addWidget(self.values[name], line, 3 * place + 1, Qt.AlignmentFlag.AlignRight)
        self.setLayout(column(grid, self.verdict, None, margin=8))
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self.refresh)
        model.listen(self._changed)

    def sizeHint(self) -> QSize:
        return QSize(420, super().sizeHint().height())  # whatever the figures, so that the plot stays still

    def _changed(self, change: Change) -> None:
        if self.isVisible() and change & (Change.SIGNAL | Change.WINDOW | Change.MARKS):
            self._soon.start()

    def showEvent(self, event: QShowEvent) -> None:
        self._soon.start()

    def refresh(self) -> None:
        try:
            found = measure(self._model)
        except EcgReviewError:
            found = {}  # the trace says what is wrong
        for name, shown in self.values.items():
            value = found.get(name, np.nan)
            digits = 0 if name in ("pr_bpm", "peaks") else 1 if "%" in TITLES[name] else 2
            shown.setText("–" if np.isnan(value) else f"{value:.{digits}f}")
        features = np.array([found.get(name, np.nan) for name in bands.NAMES])
        self.verdict.setText(
            f"Band rules: {bands.rules_verdict(features)}" if found and self.shows_verdict else ""
        )
