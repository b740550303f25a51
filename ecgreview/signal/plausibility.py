"""Whether a lead's size and speed are those of an ECG, which a wrong unit or rate makes them not.

A few stretches spread over the lead are judged, so the cost does not grow with its length, and by
their median or upper quartile, so one artefact or pause decides nothing.
"""

import numpy as np

from ecgreview.signal.recording import Array, Lead

LARGEST_MV = 20.0
SMALLEST_MV = 0.01  # even in asystole a recorder's own noise is larger
RATES_HZ = (60, 20_000)
FASTEST_HZ = 35.0  # half of an ECG's power lies far below this, in VF too
SLOWEST_BPM = 20.0

_STRETCHES = 8
_STRETCH_S = 20.0
_MOST_VALUES = 40_000  # of a stretch
_PIECE_S = 2.0
_CLEAR_MV = 0.3  # a smaller trace may be all noise, whose speed says nothing
_SLOW_HZ = 3.0


def doubts(lead: Lead) -> list[str]:
    """Sentences for the user; none if the lead may well be an ECG."""
    stretches = _stretches(lead)
    sizes = np.array([size for values in stretches for size in _sizes(values, lead.fs)])
    found = [_size_doubt(sizes)] if len(sizes) else ["holds no values wherever it was looked at."]
    if not RATES_HZ[0] <= lead.fs <= RATES_HZ[1]:
        found.append(f"is sampled at {lead.fs:g} Hz, as no ECG is. Check the rate.")
    elif lead.kind == "ecg" and len(sizes) and np.median(sizes) >= _CLEAR_MV:
        found.append(_speed_doubt([v for v in stretches if np.isfinite(v).any()], lead.fs))
    return [f"Lead {lead.name} {text}" for text in found if text]


def _stretches(lead: Lead) -> list[Array]:
    size = int(np.clip(_STRETCH_S * lead.fs, 1000, _MOST_VALUES))
    starts = np.linspace(0, max(lead.length - size, 0), int(np.clip(lead.length // size, 1, _STRETCHES)))
    return [lead.read(start, start + size) for start in map(int, starts)]


def _sizes(values: Array, fs: float) -> list[float]:
    pieces = np.array_split(values, max(1, int(len(values) // max(_PIECE_S * fs, 100))))
    return [float(np.ptp(kept)) for piece in pieces if len(kept := piece[np.isfinite(piece)]) > 1]


def _size_doubt(sizes: Array) -> str:
    moving = sizes[sizes > 0]
    if not len(moving):
        return "is a flat line wherever it was looked at. Check that it was connected, or choose another."
    if (usual := float(np.median(sizes))) > LARGEST_MV:
        return f"swings by {usual:,.0f} mV, and no ECG passes {LARGEST_MV:g} mV. Check the unit."
    if (most := float(np.quantile(moving, 0.75))) < SMALLEST_MV:
        size = np.format_float_positional(most, 2, fractional=False, trim="-")
        return f"moves by only {size} mV. Unless it is asystole or the lead was off, check the unit."
    return ""


def _middle_hz(values: Array, fs: float) -> float:
    """The frequency that halves the power, leaving out drift and mains hum."""
    centred = np.nan_to_num(values - np.nanmedian(values), posinf=0, neginf=0)
    power = np.abs(np.fft.rfft(centred * np.hanning(len(values)))) ** 2
    hz = np.fft.rfftfreq(len(values), 1 / fs)
    hum = (hz > 40) & ((np.abs((hz + 25) % 50 - 25) < 1.5) | (np.abs((hz + 30) % 60 - 30) < 1.5))
    total = np.cumsum(np.where((hz < 0.7) | hum, 0, power))
    return float(hz[np.searchsorted(total, total[-1] / 2)])


def _speed_doubt(stretches: list[Array], fs: float) -> str:
    middle = np.median([_middle_hz(values, fs) for values in stretches])
    if middle > FASTEST_HZ:
        return f"changes faster than any heart at {fs:g} Hz. Unless it is noise, check the rate."
    if middle < _SLOW_HZ:  # only then is the beat detector worth loading
        from ecgreview.signal.beats import detect_beats

        intervals = np.concatenate([np.diff(detect_beats(values, fs)) for values in stretches])
        if len(intervals) > 1 and (bpm := 60 * fs / np.median(intervals)) < SLOWEST_BPM:
            return (
                f"beats {bpm:.0f} times a minute at {fs:g} Hz. Unless the heart is that slow, check the rate."
            )
    return ""
