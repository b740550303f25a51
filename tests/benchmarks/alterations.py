"""Simulated changes to a real sample that should not change its class. Each returns values and their rate.

None is made the way that training makes its copies.
"""

from functools import partial

import numpy as np
from scipy.signal import resample_poly

from ecgreview.signal.beats import detect_beats
from ecgreview.signal.sample import FS, SampleSignal, prepare


def recorded_at(fs, values):
    return resample_poly(values, fs, FS, padtype="line"), fs


def with_hum(hz, values):
    return values + 0.2 * np.sin(2 * np.pi * hz * np.arange(len(values)) / FS + 1), FS


def played_faster(rate_bpm, values):
    """Whole beats, repeated to the old length. The complexes narrow with the cycle."""
    beats = detect_beats(values, FS)
    speed = 10 * np.median(np.diff(beats)) * rate_bpm / (60 * FS)
    looped = joined([values[beats[0] : beats[-1] + 1]], round(len(values) * speed / 10) + FS)
    return resample_poly(looped, 10, round(speed), padtype="line")[: len(values)], FS


def cut_short(rate_bpm, values):
    """Each cycle cut down around its complex, which keeps an adult's width."""
    cycle = round(60 * FS / rate_bpm)
    starts = detect_beats(values, FS) - round(0.4 * cycle)
    return joined(
        [values[at : at + cycle + 1] for at in starts if 0 <= at < len(values) - cycle], len(values)
    ), FS


def joined(pieces, length):
    level = [(piece - np.linspace(piece[0], piece[-1], len(piece)))[:-1] for piece in pieces]
    return np.resize(np.concatenate(level), length)


def altered(signal, alter):
    prepared = signal.load()
    changed = prepare(*alter(prepared.values))
    if prepared.missing is not None:
        changed = type(changed)(changed.values, prepared.missing, prepared.source_fs)
    return SampleSignal(lambda: changed, signal.age_years)


ALTERATIONS = {
    "unaltered": lambda values: (values, FS),
    "reversed": lambda values: (-values, FS),
    **{f"recorded at {fs} Hz": partial(recorded_at, fs) for fs in (125, 1000)},
    **{f"0.2 mV of hum at {hz} Hz": partial(with_hum, hz) for hz in (50, 60)},
    **{f"SVT played at {rate} bpm": partial(played_faster, rate) for rate in (200, 250, 300)},
    **{f"SVT cut to {rate} bpm": partial(cut_short, rate) for rate in (200, 250, 300)},
}
