"""A strip on light paper, true to scale, as an image or on pages."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from PySide6.QtCore import QBuffer, QMarginsF
from PySide6.QtGui import (
    QImage,
    QImageWriter,
    QPagedPaintDevice,
    QPageLayout,
    QPageSize,
    QPainter,
    QPdfWriter,
)

from ecgreview.errors import EcgReviewError, cause
from ecgreview.gui.theme import LIGHT
from ecgreview.gui.viewer import marks
from ecgreview.gui.viewer.beats import Beats
from ecgreview.gui.viewer.curves import DISPLAY_BAND_HZ
from ecgreview.gui.viewer.model import ViewModel
from ecgreview.gui.viewer.overlays import draw_beats
from ecgreview.gui.viewer.paper import Paper
from ecgreview.gui.viewer.sheet import Row, Sheet, clock
from ecgreview.storage.files import written_whole
from ecgreview.version import DISCLAIMER

DOTS_PER_MM = 12  # about 300 dpi, and a whole number, so that every square is the same size
WIDTH_MM = 277  # A4 on its side, less the borders
BORDER_MM = 10
HEAD_MM, FOOT_MM = 11, 6
TALLEST_IMAGE_MM = 700
MOST_PAGES = 50


class Strip:
    """The whole of a sample, or what is in view of a recording, in the leads that are shown."""

    def __init__(self, model: ViewModel, beats: Beats, note: str = "") -> None:
        self._model, self._beats, self._note = model, beats, note
        self._start_s, self._end_s = (0.0, model.duration_s) if model.is_sample else model.visible_range
        self._leads = [model.shown_lead, *model.other_leads]
        self._row_mm = max(30.0, min(4 * model.sheet.gain, 120.0))

    def _sheet(self, width: float) -> Sheet:
        """Rows of whole seconds."""
        sheet = replace(self._model.sheet, width=width, height=self._row_mm, zoom_s=0.0)
        sheet = replace(sheet, width=sheet.margin + max(1, math.floor(sheet.row_s + 1e-9)) * sheet.speed)
        return replace(sheet, width=sheet.margin + round(sheet.row_s * sheet.speed))

    def _rows(self, sheet: Sheet, most: int, advice: str) -> list[tuple[int, Row]]:
        count = max(1, math.ceil((self._end_s - self._start_s) / sheet.row_s - 1e-6))
        if count * len(self._leads) > most:
            raise EcgReviewError(
                f"A strip of {clock(self._end_s - self._start_s)} takes {count * len(self._leads):,} rows "
                f"at this speed, and the limit is {most}. {advice}"
            )
        rows = [sheet.rows(self._start_s + i * sheet.row_s, 1)[0] for i in range(count)]
        return [
            (lead, replace(row, end_s=min(row.end_s, self._end_s))) for row in rows for lead in self._leads
        ]

    def _heading(self) -> str:
        model, beats = self._model, self._beats
        band = "filtered {:g}–{:g} Hz".format(*DISPLAY_BAND_HZ) if model.filtered else "raw"
        parts = [
            model.lead_name(model.shown_lead),
            f"{model.sheet.speed:g} mm/s",
            f"{model.sheet.gain:g} mm/mV",
            band,
        ]
        if beats.shown and (rate := beats.rate):
            source = "automatic" if beats.corrected is None else "corrected"
            parts.append(f"{rate:.0f} bpm from {source} beats, RR in ms")
        return " · ".join(parts)

    def _page(
        self, painter: QPainter, scale: float, sheet: Sheet, rows: Sequence[tuple[int, Row]], number: str
    ) -> None:
        model, c, height = self._model, LIGHT, len(rows) * self._row_mm
        painter.save()
        paper = Paper(painter, scale, c)
        title = " · ".join(part for part in (self._note, model.caption) if part)
        paper.label(paper.shortened(title, sheet.width), 0, 0, c.text)
        paper.label(paper.shortened(self._heading(), sheet.width), 0, 5, c.text)
        painter.translate(0, HEAD_MM * scale)
        paper.grid(replace(sheet, height=height))
        paper.level(height, 0, sheet.width, c.grid_major)
        paper.upright(sheet.width, 0, height, c.grid_major)
        for i, (lead, row) in enumerate(rows):
            curve = model.curve(lead, replace(row, top=i * self._row_mm), DOTS_PER_MM)
            paper.pulse(curve.row)
            paper.curve(curve)
            paper.label(paper.shortened(model.lead_name(lead), 60), 0.5, curve.row.top + 0.3, c.text)
            marks.time_labels(paper, curve.row, sheet.width)
            marks.curve_warnings(paper, curve)
            if lead == model.shown_lead and self._beats.shown and not model.sheet.zoom_s:
                draw_beats(paper, [curve], self._beats.times, c.muted)
        paper.label(f"{DISCLAIMER} True to scale when printed at 100 %.", 0, height + 1, c.muted)
        paper.label(number, sheet.width - paper.text_width(number), height + 1, c.muted)
        painter.restore()

    def image(self) -> QImage:
        sheet, border = self._sheet(WIDTH_MM), BORDER_MM // 2
        rows = self._rows(sheet, int(TALLEST_IMAGE_MM // self._row_mm), "Save it as a PDF, or show less.")
        size = (sheet.width, HEAD_MM + len(rows) * self._row_mm + FOOT_MM)
        width, height = (round((mm + 2 * border) * DOTS_PER_MM) for mm in size)
        image = QImage(width, height, QImage.Format.Format_RGB32)
        image.fill(LIGHT.panel)
        with QPainter(image) as painter:
            painter.translate(border * DOTS_PER_MM, border * DOTS_PER_MM)
            self._page(painter, DOTS_PER_MM, sheet, rows, "")
        image.setDotsPerMeterX(1000 * DOTS_PER_MM)
        image.setDotsPerMeterY(1000 * DOTS_PER_MM)
        return image

    def print_on(self, device: QPagedPaintDevice) -> None:
        scale = device.logicalDpiX() / 25.4
        sheet = self._sheet(device.width() / scale)
        fitting = max(1, int((device.height() / scale - HEAD_MM - FOOT_MM) // self._row_mm))
        rows = self._rows(sheet, MOST_PAGES * fitting, "Zoom in, or show fewer leads.")
        pages = [rows[i : i + fitting] for i in range(0, len(rows), fitting)]
        painter = QPainter()
        if not painter.begin(device):
            raise EcgReviewError("The printer did not take the strip. Choose another, or save a PDF.")
        try:
            for i, page in enumerate(pages):
                if i:
                    device.newPage()
                self._page(painter, scale, sheet, page, f"Page {i + 1} of {len(pages)}")
        finally:
            painter.end()

    def save(self, path: Path) -> None:
        """A PDF or a PNG, as the name ends."""
        buffer = QBuffer()
        buffer.open(QBuffer.OpenModeFlag.WriteOnly)
        if path.suffix.lower() == ".pdf":
            writer = QPdfWriter(buffer)
            writer.setCreator("ecgreview")
            writer.setPageSize(QPageSize(QPageSize.PageSizeId.A4))
            lay_out(writer)
            self.print_on(writer)
        elif path.suffix.lower() == ".png":
            QImageWriter(buffer, b"png").write(self.image())
        else:
            raise EcgReviewError(f"A strip cannot be saved as {path.name}. End the name in .pdf or .png.")
        try:
            with written_whole(path) as partial:
                partial.write_bytes(buffer.data().data())
        except OSError as error:
            raise EcgReviewError(
                f"{path.name} cannot be saved ({cause(error)}). Choose another place."
            ) from None


def lay_out(device: QPagedPaintDevice) -> None:
    device.setPageOrientation(QPageLayout.Orientation.Landscape)
    device.setPageMargins(QMarginsF(*[BORDER_MM - 1] * 4), QPageLayout.Unit.Millimeter)
