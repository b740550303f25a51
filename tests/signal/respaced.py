"""AF with a known atrial frequency: real beats at irregular intervals, plus a 50 µV wave."""

from functools import cache

import numpy as np
import wfdb
from scipy.signal import resample_poly, windows

FS = 360
SINUS = ("100", "101", "103", "109", "112", "113", "116", "122", "124", "205", "212", "230")
ECTOPIC = ("116", "214", "221", "203")
_BEFORE, _AFTER = 0.3, 0.5


@cache
def real_beats(data, name, symbols, p_wave):
    """Beats of the first lead as recorded, noise and all, with the ends brought to 0."""
    path = str(data / "mitdb" / name)
    notes = wfdb.rdann(path, "atr", sampto=600 * FS)
    values = wfdb.rdrecord(path, channels=[0], sampto=600 * FS).p_signal[:, 0]
    before, after = round((_BEFORE if p_wave else 0.11) * FS), round(_AFTER * FS)
    beats = []
    for at, following, symbol in zip(notes.sample, notes.sample[1:], notes.symbol, strict=False):
        if symbol in symbols and at > before and following - at > after + 0.08 * FS:
            beat = values[at - before : at + after]
            beat = beat - np.linspace(beat[:8].mean(), beat[-8:].mean(), len(beat))
            beats.append(np.pad(beat * windows.tukey(len(beat), 0.12), (round(_BEFORE * FS) - before, 0)))
    return np.array(beats)


def respaced(data, seed, ectopics=0.0, p_wave=False, fs=FS, peak_mv=0.05, rates=(60, 140)):
    """A minute in mV, the frequency of its atrial wave, and the wave. `ectopics` is their share of beats."""
    rng = np.random.default_rng(seed)
    sinus = real_beats(data, SINUS[seed % len(SINUS)], "NLR", p_wave)
    rr, time = 60 / rng.uniform(*rates), np.arange(64 * FS) / FS
    starts = np.cumsum(np.maximum(rr * (0.55 + rng.gamma(4, 0.1125, 220)), 0.3))
    ecg, first = np.zeros(len(time)), rng.integers(len(sinus))
    donor = ECTOPIC[rng.integers(len(ECTOPIC))]
    for number, start in enumerate(np.rint(starts[starts < 63] * FS).astype(int)):
        beat = sinus[(first + number) % len(sinus)]
        if rng.random() < ectopics:
            beat = rng.choice(real_beats(data, donor, "V", False))
        ecg[start : start + len(beat)] += beat
    hz = rng.uniform(4, 9)
    phase = 2 * np.pi * hz * time + rng.uniform(1, 2) * np.sin(2 * np.pi * 0.08 * time) + rng.uniform(0, 7)
    wave = np.sin(phase) + np.sin(2 * phase) / 2 + np.sin(3 * phase) / 3  # a sawtooth
    wave *= peak_mv / wave.max()
    ecg += wave + 0.1 * np.sin(2 * np.pi * 0.25 * time) + rng.normal(0, 0.01, len(time))
    ecg, wave = (resample_poly(each, fs, FS)[2 * fs : 62 * fs] for each in (ecg, wave))
    return ecg, hz, wave
