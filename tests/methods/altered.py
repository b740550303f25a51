"""Simulated variants of a real sample at 250 Hz, for the shock tests and their benchmark."""

import numpy as np
from scipy.signal import resample_poly

from ecgreview.signal.augmentation import at_rate
from ecgreview.signal.beats import detect_beats, heart_rate
from ecgreview.signal.sample import FS, WINDOW, SampleSignal, prepare

FAST_BPM = (200, 250, 300)


def signal(values, fs=FS, age_years=None):
    prepared = prepare(values, fs)
    return SampleSignal(lambda: prepared, age_years)


def rate_of(values):
    return heart_rate(detect_beats(values, FS) / FS) or 0


def played_at(values, bpm):
    """The whole trace played faster or slower, which training never does."""
    return resample_poly(values, 200, round(200 * bpm / rate_of(values)), padtype="line")


def is_narrow_svt(case, values):
    """By the source, not by our features: vfdb's SVT is wide, and nearly all the rest is narrow."""
    return case.rhythm == "SVT" and case.sample.site != "vfdb" and rate_of(values) > 110


def fast_svt(values):
    """By kind: played faster, and with the cycle shortened more than the complexes."""
    beats = detect_beats(values, FS).astype(float)
    played = [played_at(values, bpm) for bpm in FAST_BPM]
    return {
        "played faster": [signal(each) for each in played if len(each) >= WINDOW],
        "cycle shortened": [signal(at_rate(values, beats, bpm)) for bpm in FAST_BPM],
    }


def recorded_otherwise(values):
    seconds = np.arange(len(values)) / FS
    return {
        "reversed": signal(-values),
        **{f"at {fs} Hz": signal(resample_poly(values, fs, FS, padtype="line"), fs) for fs in (128, 1000)},
        **{
            f"0.2 mV of {hz} Hz": signal(values + 0.2 * np.sin(2 * np.pi * hz * seconds + 1))
            for hz in (50, 60)
        },
    }
