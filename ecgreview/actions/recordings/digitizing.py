"""Turning a picture of a paper strip into a recording.

`read_picture`, then `trace_picture`, which takes a second or two. The `Strip` gives `points()` and `doubt`
for an overlay, and `redrawn(polyline)` for a correction. Every position is in the picture's own pixels.
"""

import io
import math
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image, ImageDraw

from ecgreview.actions.export.exporting import new_output
from ecgreview.errors import EcgReviewError
from ecgreview.importers.picture import Picture, is_picture, read_picture
from ecgreview.progress import Progress, silent
from ecgreview.signal.bandpass import runs
from ecgreview.signal.recording import Lead, Recording
from ecgreview.signal.strip.frame import Box
from ecgreview.signal.strip.strip import FS, GAIN, SPEED, NoGridError, Point, Strip

__all__ = [
    "FS",
    "GAIN",
    "SPEED",
    "Box",
    "NoGridError",
    "Picture",
    "Strip",
    "as_recording",
    "cropped_png",
    "digitize_file",
    "is_picture",
    "read_picture",
    "scale_from_clicks",
    "trace_picture",
]

_TRACE, _DOUBT = (0, 110, 255), (255, 0, 200)
_OVERLAY_PX_PER_MM = 12  # enough for the line to be thinner than the pen's


def trace_picture(
    picture: Picture,
    box: Box | None = None,
    speed: float = SPEED,
    gain: float = GAIN,
    px_per_mm: float | None = None,
    progress: Progress = silent,
) -> Strip:
    """Raises `NoGridError` when `px_per_mm` is needed: see `scale_from_clicks`."""
    from ecgreview.signal.strip.tracing import trace

    try:
        return trace(picture.pixels, box, speed, gain, px_per_mm, progress)
    except EcgReviewError as error:
        raise type(error)(f"{picture.path.name}: {error}") from None


def scale_from_clicks(first: Point, second: Point, mm: float) -> float:
    """Pixels per mm, from two points that lie `mm` apart on the paper."""
    distance = math.dist(first, second)
    if not (distance >= 5 and 0 < mm < math.inf):
        raise EcgReviewError("Click two points well apart, and give the distance between them on the paper.")
    return distance / mm


def as_recording(strip: Strip, lead: str = "ECG") -> Recording:
    return Recording((Lead.from_values(lead, FS, strip.mv),), warnings=strip.warnings)


def cropped_png(picture: Picture, box: Box) -> bytes:
    """What lies in the box, with none of the file's metadata."""
    out = io.BytesIO()
    Image.fromarray(box.within(picture.pixels).cut(picture.pixels)).save(out, "PNG")
    return out.getvalue()


def overlay(picture: Picture, strip: Strip) -> Image.Image:
    """The box, paled, with the trace over it. Doubtful stretches have another colour and a bar above."""
    zoom = _OVERLAY_PX_PER_MM / strip.px_per_mm
    image = Image.fromarray(strip.box.cut(picture.pixels))
    size = (round(image.width * zoom), round(image.height * zoom))
    image = image.resize(size, Image.Resampling.BICUBIC).point(lambda level: 90 + level * 165 // 255)
    points = (strip.points() - strip.box[:2]) * zoom
    width = 2
    draw = ImageDraw.Draw(image)
    draw.line(points.ravel().tolist(), _TRACE, width)
    for start, stop in runs(strip.doubt):
        part = points[start:stop]
        draw.line(part.ravel().tolist(), _DOUBT, width)
        top = max(part[:, 1].min() - 16 * width, 2 * width)
        draw.line([part[0, 0], top, part[-1, 0], top], _DOUBT, 4 * width)
    return image


def _csv(strip: Strip) -> str:
    rows = (f"{i / FS:.3f},{'' if math.isnan(mv) else f'{mv:.4f}'}\n" for i, mv in enumerate(strip.mv))
    return "time_s,mV\n" + "".join(rows)


def digitize_file(
    path: Path,
    out: Path,
    box: Box | None = None,
    speed: float = SPEED,
    gain: float = GAIN,
    px_per_mm: float | None = None,
    page: int | None = None,
    overlay_out: Path | None = None,
    overwrite: bool = False,
) -> dict[str, Any]:
    """Write the trace as a table, and describe it."""
    files = [file.resolve() for file in (path, out, overlay_out) if file]
    if len(set(files)) < len(files):
        raise EcgReviewError("The picture, the table and the overlay must be different files. Rename one.")
    with new_output(None, out, overwrite) as partial:
        picture = read_picture(path, 1 if page is None else page)
        strip = trace_picture(picture, box, speed, gain, px_per_mm)
        partial.write_text(_csv(strip), encoding="utf-8")
        if overlay_out:
            with new_output(None, overlay_out, overwrite) as drawing:
                overlay(picture, strip).save(drawing, "PNG")
    first = [f"It has {picture.pages} pages, and the first was taken."] * (page is None and picture.pages > 1)
    return {
        "out": str(out),
        "fs": FS,
        "length": len(strip.mv),
        "missing": int(np.isnan(strip.mv).sum()),
        "duration_s": strip.duration_s,
        "page": picture.page,
        "pages": picture.pages,
        "box": list(strip.box),
        "row": strip.row,
        "rows": strip.rows,
        "px_per_mm": strip.px_per_mm,
        "scale_from": strip.scale_from,
        "angle_deg": strip.angle_deg,
        "speed": speed,
        "gain": gain,
        "pulse_mm": strip.pulse_mm,
        "doubtful": strip.doubtful,
        "warnings": [*first, *strip.warnings],
    }
