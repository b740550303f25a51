"""Lays out the atrial view. It only shows a result; its host runs the analysis, off the interface thread."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QStackedLayout, QWidget

from ecgreview.gui.atrial.canvas import group_name
from ecgreview.gui.atrial.plots import Averages, Spectrum
from ecgreview.gui.atrial.traces import ZOOMS, Overview, Traces
from ecgreview.gui.widgets import Notice, centred, column, combo, framed, label, row
from ecgreview.signal.atrial import MAX_RESIDUE, AtrialResult

_FIGURES = {
    "DAFF_L": "Dominant atrial frequency of the whole stretch",
    "DAFF_S": "Dominant atrial frequency of the last 10 s",
    "Mean RR": "Mean interval between beats",
    "SD of RR": "Standard deviation of the intervals between beats",
    "Ventricular residue": "The share of the atrial signal's power that follows the beats. "
    f"Above {100 * MAX_RESIDUE:.0f} %, do not trust the frequency.",
}


class AtrialView(QWidget):
    def __init__(self, parent: QWidget | None = None) -> None:
        super().__init__(parent)
        self.result: AtrialResult | None = None
        self.traces, self.averages, self.spectrum = Traces(), Averages(), Spectrum()
        self.overview = Overview(self.traces)
        self.warning = Notice()
        self.message = label(role="muted", wrap=True)
        self.figures = {name: label(role="heading") for name in _FIGURES}
        zooms = {str(speed): f"{speed:g} mm/s" if speed else "Whole stretch" for speed in ZOOMS}
        self.zoom = combo("Paper speed", zooms, lambda: self.traces.zoom(float(self.zoom.currentData())))
        self.zoom.setToolTip("On the traces, + and − zoom, and the arrow keys scroll.")
        self.traces.moved.connect(self._show_zoom)

        cells = []
        for name, figure in self.figures.items():
            figure.setAccessibleDescription(name)
            figure.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
            cells.append(framed(column(label(name, "small"), figure, spacing=0)))
            cells[-1].setToolTip(_FIGURES[name])
        plots = row(self.averages, self.spectrum)
        plots.setStretch(0, 2)
        plots.setStretch(1, 3)
        head = row(*cells, None, self.zoom, spacing=22)
        body = column(head, self.warning, self.traces, self.overview, plots)
        body.setStretch(2, 5)
        body.setStretch(4, 3)
        self._pages = QStackedLayout(self)
        self._pages.addWidget(centred(self.message))
        self._pages.addWidget(framed(body))
        self.setTabOrder(self.traces, self.zoom)
        self.clear("Choose a shock to see the minute before it.")

    def show_result(self, result: AtrialResult) -> None:
        """The speed and the place in time stay, so that two cancellations can be compared."""
        texts = (
            f"{result.daff_l_hz:.2f} Hz",
            "Not measurable" if result.daff_s_hz is None else f"{result.daff_s_hz:.2f} Hz",
            f"{1000 * result.mean_rr_s:.0f} ms",
            f"{1000 * result.sd_rr_s:.0f} ms",
            f"{100 * result.residue:.0f} %",
        )
        for figure, text in zip(self.figures.values(), texts, strict=True):
            figure.setText(text)
        sizes = (f"{group_name(i)}: {len(group.beats)}" for i, group in enumerate(result.groups))
        self.averages.setAccessibleDescription(f"Beats by group. {', '.join(sizes)}")
        self.warning.say("\n".join(result.warnings), "warn")
        self._show(result)

    def clear(self, text: str = "") -> None:
        """Show `text` in place of a result."""
        self.message.setText(text)
        self._show(None)

    def _show(self, result: AtrialResult | None) -> None:
        self.result = result
        for canvas in (self.traces, self.overview, self.averages, self.spectrum):
            canvas.show_result(result)
        self._pages.setCurrentIndex(result is not None)

    def _show_zoom(self) -> None:
        self.zoom.setCurrentIndex(ZOOMS.index(self.traces.speed))
