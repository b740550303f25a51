"""Working a paper strip up step by step, and adding it to a study with its picture."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ecgreview.actions.recordings import digitizing
from ecgreview.actions.recordings.digitizing import GAIN, SPEED, Box, Picture, Strip
from ecgreview.actions.recordings.importing import Importer, ImportResult
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError, NotSavedError, cause
from ecgreview.progress import Progress, silent
from ecgreview.signal.plausibility import doubts
from ecgreview.signal.recording import Array
from ecgreview.signal.sample import WINDOW_S
from ecgreview.storage.files import remove
from ecgreview.storage.pictures import picture_digest, picture_fault, picture_name, write_picture
from ecgreview.study.text import clean


@dataclass(frozen=True, eq=False)
class Draft:
    """What the user has said about a strip, and what came of it. Undo is going back to an earlier one."""

    box: Box | None = None
    speed: float = SPEED
    gain: float = GAIN
    px_per_mm: float | None = None  # None: from the grid
    strokes: tuple[Array, ...] = ()  # corrections, in the picture's pixels
    strip: Strip | None = None
    remarks: tuple[str, ...] = ()  # warnings about the strip, or why there is none

    def traced(self, picture: Picture, progress: Progress = silent) -> "Draft":
        """Corrections outlive a new speed, gain, scale or box, for as long as they lie in the box."""
        if self.box is None:
            return replace(self, strip=None, remarks=())
        try:
            strip = digitizing.trace_picture(
                picture, self.box, self.speed, self.gain, self.px_per_mm, progress
            )
        except EcgReviewError as error:
            return replace(self, strip=None, remarks=(str(error).removeprefix(f"{picture.path.name}: "),))
        remarks = (*strip.warnings, *doubts(digitizing.as_recording(strip).leads[0]))
        if strip.duration_s < WINDOW_S:
            remarks += (f"A strip shorter than {WINDOW_S:g} s gives no sample.",)
        draft = replace(self, strokes=(), strip=strip, remarks=remarks)
        for stroke in self.strokes:
            with suppress(EcgReviewError):
                draft = draft.redrawn(stroke)
        return draft

    def redrawn(self, stroke: Array) -> "Draft":
        if not (self.strip and self.box):
            raise EcgReviewError("There is no trace to correct yet. Draw a box around a strip.")
        inside = ((stroke >= self.box[:2]) & (stroke <= np.add(self.box[:2], self.box[2:]))).all(axis=1)
        return replace(self, strip=self.strip.redrawn(stroke[inside]), strokes=(*self.strokes, stroke))


def ruler(strip: Strip) -> Array:
    """A tick under the trace for each large square, in pixels: n × (top, bottom) × (x, y)."""
    per_mm = strip.steps[1] / strip.gain
    u = strip.zero[0] + np.arange(0, strip.duration_s * strip.speed, 5) * per_mm
    v = strip.zero[1] - np.nanquantile(strip.mv, 0.02) * strip.steps[1] + 3 * per_mm
    ends = [strip.frame.to_pixels(np.array([u, np.full_like(u, v + mm * per_mm)])).T for mm in (0, 1.5)]
    return np.stack(ends, axis=1)


def add_strip(
    study: Study,
    picture: Picture,
    strip: Strip,
    lead: str = "",
    patient: str = "",
    age_years: float | None = None,
    progress: Progress = silent,
) -> ImportResult:
    """With no `patient`, all strips of one page are one patient's."""
    importer = Importer(study, progress)
    recording = replace(
        digitizing.as_recording(strip, clean(lead, "lead's name") or "ECG"),
        identity=hashlib.sha256(np.ascontiguousarray(picture.pixels).data).hexdigest(),
        warnings=(),
    )
    png = digitizing.cropped_png(picture, strip.box)
    details = {"patient": clean(patient, "patient"), "age_years": age_years, "picture": picture_digest(png)}
    info = importer.store(recording, _free_name(study, picture), "", **details)
    try:
        if info.picture == details["picture"] and picture_fault(study.path, info):
            write_picture(study.path, info.id, png)
    except OSError as error:
        raise NotSavedError(
            f"The picture could not be stored in {study.path}: {cause(error)}. "
            "Check that the folder is there, writable and not full, then add the strip again."
        ) from None
    try:
        importer.add(info, importer.own_samples(recording, info, annotations=False))
    finally:
        if info.id not in study.state.recordings:  # no purge would find it
            remove(study.path / picture_name(info.id))
    return importer.result


def _free_name(study: Study, picture: Picture) -> str:
    stem = picture.path.name[:150] + f", page {picture.page}" * (picture.pages > 1)
    taken = {recording.name for recording in study.state.recordings.values()}
    return next(name for n in range(1, len(taken) + 2) if (name := f"{stem}, strip {n}") not in taken)
