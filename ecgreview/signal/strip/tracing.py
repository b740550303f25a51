"""The steps from a picture to a strip."""

import math
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ecgreview.errors import EcgReviewError
from ecgreview.progress import Progress, silent
from ecgreview.signal.bandpass import runs
from ecgreview.signal.strip import ink, line, pen
from ecgreview.signal.strip.bend import bent
from ecgreview.signal.strip.frame import PER_MM, Box, Frame, Mask, Plane
from ecgreview.signal.strip.grid import Grid, find_grid
from ecgreview.signal.strip.strip import FS, GAIN, SPEED, NoGridError, Strip

MAX_CELLS = 30_000_000  # 0.3 m² of paper: two A3 sheets, or a strip of three minutes
SMALLEST_BOX = 24
LONGEST_BRIDGE_S = 0.2
_SURVEY_PIXELS = 10_000_000
_LIMITS = {"speed": (5, 200, "mm/s"), "gain": (1, 100, "mm/mV"), "scale": (1, 200, "pixels per mm")}


def _check(**values: float | None) -> None:
    for name, value in values.items():
        low, high, unit = _LIMITS[name]
        if value is not None and not low <= value <= high:
            raise EcgReviewError(f"The {name} must lie between {low} and {high} {unit}, not {value:g}.")


def _survey(pixels: NDArray[np.uint8]) -> tuple[Grid | None, tuple[float, ...]]:
    """The grid, and the colour to trace in."""
    factor = math.ceil(math.sqrt(pixels.shape[0] * pixels.shape[1] / _SURVEY_PIXELS))
    small = ink.shrunk(pixels, factor)
    colour = ink.clearest_colour(small)
    width = ink.pen_width(ink.darkness(ink.mixed(small, colour), 25))
    grid = find_grid(ink.darkness(ink.mixed(small), 25), width)
    return grid and replace(grid, axes=grid.axes * factor), colour


def _scale(grid: Grid | None, box: Box, px_per_mm: float | None) -> tuple[Frame, bool, list[str]]:
    """The frame, whether the grid repeats in it, and warnings."""
    if grid is None:
        if px_per_mm is None:
            raise NoGridError(
                "No grid was found, so the scale is unknown. Give the scale in pixels per mm, "
                "or in the window by two clicks."
            )
        flat = Frame.around(box, np.eye(2) * px_per_mm / PER_MM)
        return flat, False, ["No grid was found, so the picture was not straightened."]
    frame = Frame.around(box, grid.axes)
    if px_per_mm is None:
        guess = (
            "The grid shows only one size of square, so the scale is a guess that may be five times off. "
            "Check the strip's length, and give the scale if it is wrong."
        )
        return frame, True, [] if grid.sure else [guess]
    ratio = px_per_mm / frame.px_per_mm
    differs = f"The grid suggests {frame.px_per_mm:.2f} pixels per mm; the given {px_per_mm:.2f} was used."
    warnings = [differs] if grid.sure and abs(ratio - 1) > 0.03 else []
    for squares in (1, 5, 0.2):
        if abs(ratio / squares - 1) < 0.25:
            return Frame.around(box, grid.axes * squares), squares >= 1 or not grid.sure, warnings
    return Frame.around(box, grid.axes * ratio), False, warnings


def _sheet(
    pixels: NDArray[np.uint8], box: Box, frame: Frame, colour: tuple[float, ...], repeats: bool
) -> tuple[Frame, Plane, Mask]:
    if math.prod(frame.shape) > MAX_CELLS:
        height, width = (round(cells / PER_MM) for cells in frame.shape)
        raise EcgReviewError(
            f"That is {width} by {height} mm of paper, and at most {MAX_CELLS / PER_MM**2 / 1e6:g} m² is "
            "traced at once. Draw a smaller box, or check the scale."
        )
    factor = max(1, int(frame.px_per_mm / PER_MM), math.ceil(math.sqrt(box.width * box.height / MAX_CELLS)))
    small, reach = ink.shrunk(box.cut(pixels), factor), round(3 * frame.px_per_mm / factor)
    dark = ink.darkness(ink.mixed(small), reach)
    if repeats:
        frame = bent(frame, dark, factor, box)
    if colour != ink.GREY:
        dark = ink.darkness(ink.mixed(small, colour), reach)
    return frame, *ink.straightened(dark, factor, frame, box)


def trace(
    pixels: NDArray[np.uint8],
    box: Box | None = None,
    speed: float = SPEED,
    gain: float = GAIN,
    px_per_mm: float | None = None,
    progress: Progress = silent,
) -> Strip:
    """Trace the row in the middle of `box`; with no box, the lowest row, where a rhythm strip is printed."""
    _check(speed=speed, gain=gain, scale=px_per_mm)
    height, width = pixels.shape[:2]
    area = (box or Box(0, 0, width, height)).within(pixels)
    if min(area.width, area.height) < SMALLEST_BOX:
        raise EcgReviewError(
            f"The box must cover at least {SMALLEST_BOX} pixels each way of the picture, which is "
            f"{width} by {height}. Draw it around the strip."
        )
    progress(0, 4, "Measuring the grid")
    more = max(0, area.width // 5 - area.height) // 2  # a low box holds too few lines to measure
    grid, colour = _survey(
        area._replace(y=area.y - more, height=area.height + 2 * more).within(pixels).cut(pixels)
    )
    frame, repeats, warnings = _scale(grid, area, px_per_mm)
    progress(1, 4, "Straightening")
    frame, sheet, inside = _sheet(pixels, area, frame, colour, repeats)
    progress(2, 4, "Removing the grid")
    strokes, rows = line.find_strokes(ink.find_ink(sheet, inside, repeats))
    progress(3, 4, "Tracing")
    nothing = EcgReviewError("No trace was found. Draw a box around one strip, or use a sharper picture.")
    if not rows:
        raise nothing
    row = int(np.abs(np.array(rows) - len(sheet) / 2).argmin()) if box else len(rows) - 1
    whole = line.follow(strokes, rows, row)
    path, pulse_mm = line.without_pulse(line.without_lettering(whole))
    if len(path) < line.SHORTEST:
        raise nothing
    path = line.with_ends(line.without_lettering(path), whole, strokes)

    scale = px_per_mm or frame.px_per_mm
    per_mm = PER_MM * scale / frame.px_per_mm
    steps = (per_mm * speed / FS, per_mm * gain)
    u, v = pen.centre_line(path)
    at = np.arange(u[0], u[-1] + 2, steps[0])  # blur wears the end down
    v = np.interp(at, u, ndimage.uniform_filter1d(v, 2 * int(steps[0] * pen.FINE / 3) + 1))
    zero = (float(at[0]), float(np.median(v)))
    mv = (zero[1] - v) / steps[1]
    columns = np.round(at).astype(int).clip(max=path.column[-1])
    for start, stop in runs(~np.isin(columns, path.column)):
        if stop - start > LONGEST_BRIDGE_S * FS:
            mv[start:stop] = np.nan
    doubt = ndimage.maximum_filter1d(line.doubts(path, strokes, inside), 2 * PER_MM + 1)[
        columns - path.column[0]
    ]

    if len(rows) > 1:
        which = "the one nearest its middle" if box else "the lowest"
        warnings.append(
            f"The {'box' if box else 'picture'} holds {len(rows)} rows of ECG. Row {row + 1} from the top, "
            f"{which}, was traced. For another, put a box around it."
        )
    if pulse_mm and abs(pulse_mm / gain - 1) > 0.15:
        warnings.append(
            f"The calibration pulse is {pulse_mm:.0f} mm high, but the gain is set to {gain:g} mm/mV. "
            "Check the gain."
        )
    if doubt.mean() > 0.25:
        warnings.append(f"{doubt.mean():.0%} of the trace is doubtful. Check it against the picture.")
    source = "given" if px_per_mm else "grid" if grid and grid.sure else "guess"
    return Strip(
        mv,
        doubt,
        area,
        scale,
        source,
        speed,
        gain,
        row + 1,
        len(rows),
        pulse_mm,
        tuple(warnings),
        frame,
        zero,
        steps,
    )
