"""Clean synthetic heart rhythms in leads I, II and V1, in mV, one row a lead.

The shapes are drawn to look right on ECG paper. They are no model of the heart, and no figure
measured on them says anything about patients.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator

from ecgreview.signal.recording import Array

LEADS = ("I", "II", "V1")

Kind = Literal["sinus", "svt", "wide svt", "vt", "narrow vt", "polymorphic vt"]

_BEAT = np.arange(-0.4, 0.8, 0.001)  # seconds from the R peak, over which one beat is drawn
_MARGIN_S = 1.0  # beats run past both ends, so that a strip starts and ends mid-rhythm


@dataclass(frozen=True)
class Heart:
    """What stays the same from one of a patient's samples to the next."""

    seed: int
    age_years: float = 40.0

    def traits(self, topic: int) -> Generator:
        return np.random.default_rng([self.seed, topic])

    @property
    def size(self) -> float:
        """Conduction times relative to an adult's."""
        return float(np.interp(self.age_years, [0, 1, 8, 16], [0.66, 0.72, 0.86, 1.0]))


def beating(
    kind: Kind, rate_bpm: float, duration_s: float, fs: float, heart: Heart, rng: Generator
) -> tuple[Array, Array]:
    """The leads, and the times of the beats' main deflections in lead II."""
    rr = 60 / rate_bpm
    length = round(duration_s * fs)
    breathing = rng.uniform(0.2, 0.33) / heart.size**2
    count = int((duration_s + 2 * _MARGIN_S) / rr * 1.2) + 2
    breath = np.sin(2 * np.pi * breathing * rr * np.arange(count) + rng.uniform(0, 2 * np.pi))
    sway, jitter = {"sinus": (0.035, 0.008), "polymorphic vt": (0.06, 0.06)}.get(kind, (0.005, 0.007))
    beats = np.cumsum(rr * (1 + sway * breath + jitter * rng.normal(size=count)))
    beats = beats - beats[0] - _MARGIN_S + rng.uniform(0, min(rr, _MARGIN_S))
    heights = 1 + rng.uniform(0.03, 0.08) * breath + 0.02 * rng.normal(size=count)

    if kind in ("sinus", "svt", "wide svt"):
        if kind != "sinus" and rate_bpm > 200 and rng.random() < 0.35:
            heights *= 1 + 0.07 * (-1) ** np.arange(count)  # QRS alternans
        leads = _repeat(_conducted_beat(kind, rr, heart), beats, heights, length, fs)
    elif kind == "polymorphic vt":
        # The axis turns about the baseline, so complexes swell, shrink and come back inverted.
        turn = np.cumsum(rng.uniform(0.4, 1.6, count)) * np.pi * rr / rng.uniform(2.2, 3.5)
        first = _ventricular_beat(rr, heart, narrow=False)
        second = 0.4 * np.roll(first[[1, 2, 0]], round(rr * 200), axis=1)
        leads = _repeat(first, beats, heights * np.cos(turn), length, fs)
        leads += _repeat(second, beats, heights * np.sin(turn), length, fs)
    else:
        beat = _ventricular_beat(rr, heart, narrow=kind == "narrow vt")
        leads = _repeat(beat, beats, heights + 0.03 * rng.normal(size=count), length, fs)
        # The atria keep their own pace, which makes no two complexes quite alike.
        atrial = np.arange(-rng.random(), duration_s + _MARGIN_S, rng.uniform(0.55, 0.8) * heart.size)
        leads += _repeat(_p_wave(0, heart), atrial, np.ones(len(atrial)), length, fs)
    return leads, beats[(beats >= 0) & (beats < length / fs)]


def fibrillating(peak_to_peak_mv: float, duration_s: float, fs: float, rng: Generator) -> Array:
    """Ventricular fibrillation: a few wavefronts that drift in pace, and wax and wane."""
    length = round(duration_s * fs)
    centre_hz = rng.uniform(3.8, 6.2)
    fronts = []
    for ratio in (1.0, rng.uniform(1.1, 1.35), rng.uniform(0.65, 0.9)):
        pace = centre_hz * ratio * (1 + 0.13 * band_noise(0.1, 2.5, length, fs, rng))
        phase = 2 * np.pi * (np.cumsum(pace) / fs + rng.random())
        wave = np.sin(phase + 0.45 * np.sin(phase + rng.uniform(0, 2 * np.pi)))
        fronts.append(wave * np.exp(0.35 * band_noise(0.1, 0.9, length, fs, rng)))
    mix = np.array([[0.4, 0.5, -0.2], [1.0, 0.4, 0.35], [-0.5, 0.7, 0.4]]) * rng.uniform(0.7, 1.3, (3, 3))
    leads = mix @ np.array(fronts) + 0.12 * band_noise(1, 14, length, fs, rng)
    low, high = np.percentile(leads[1], [2, 98])
    return leads * peak_to_peak_mv / (high - low)


def atrial_fibrillation(
    atrial_hz: float, rate_bpm: float, duration_s: float, fs: float, heart: Heart, rng: Generator
) -> tuple[Array, Array]:
    """The leads and the beats: irregular narrow complexes, with fibrillatory waves in place of P waves."""
    rr, length = 60 / rate_bpm, round(duration_s * fs)
    count = int((duration_s + 2 * _MARGIN_S) / rr * 1.5) + 8
    beats = np.cumsum(rr * (0.6 + rng.gamma(4, 0.1, count))) - _MARGIN_S - rr
    heights = 1 + 0.04 * np.sin(2 * np.pi * 0.25 * beats) + 0.015 * rng.normal(size=count)
    leads = _repeat(_conducted_beat("sinus", rr, heart, p_wave=False), beats, heights, length, fs)
    phase = 2 * np.pi * np.cumsum(atrial_hz * (1 + 0.05 * band_noise(0.1, 2, length, fs, rng))) / fs
    waves = (np.sin(phase) + 0.3 * np.sin(2 * phase)) * np.exp(0.25 * band_noise(0.1, 1, length, fs, rng))
    leads += np.outer([0.02, 0.05, 0.08], waves + 0.3 * band_noise(3, 12, length, fs, rng))
    return leads, beats[(beats >= 0) & (beats < length / fs)]


def band_noise(low_hz: float, high_hz: float, length: int, fs: float, rng: Generator) -> Array:
    """Gaussian noise within a band, with a standard deviation near 1."""
    size = _fft_size(max(length, round(2 * fs / (high_hz - low_hz))))
    hz = np.fft.rfftfreq(size, 1 / fs)
    inside = (hz >= low_hz) & (hz <= high_hz)
    count = int(inside.sum())
    bins = np.zeros(len(hz), dtype=complex)
    bins[inside] = rng.normal(size=count) + 1j * rng.normal(size=count)
    return np.fft.irfft(bins, size)[:length] * size / (2 * np.sqrt(max(count, 1)))


def _conducted_beat(kind: Kind, rr: float, heart: Heart, p_wave: bool = True) -> Array:
    traits = heart.traits(0)
    width = traits.uniform(0.075, 0.1) * heart.size
    r = traits.uniform([0.35, 0.7, 0.12], [0.9, 1.6, 0.35])
    q = -r * traits.uniform(0, [0.1, 0.14, 0])
    s = -traits.uniform([0.03, 0.05, 0.6], [0.3, 0.5, 1.3])
    t = traits.uniform([0.1, 0.16, -0.15], [0.25, 0.42, 0.15])
    qt = traits.uniform(0.385, 0.43) * np.sqrt(min(rr, 1.2))  # Bazett's rule
    pr = traits.uniform(0.14, 0.19) * heart.size * min(rr / 0.8, 1) ** 0.25
    if heart.age_years < 8:  # the right ventricle still dominates V1
        r[2], t[2] = r[2] + 2 * (1 - heart.size), -abs(t[2]) - 0.08
    st = np.zeros(3) if kind == "sinus" else traits.uniform(0, 0.13) * np.array([-0.6, -1, 0.4])

    if kind == "wide svt":
        width = min(traits.uniform(0.125, 0.16) * heart.size**0.5, 0.58 * rr)
        if traits.random() < 0.5:  # right bundle branch block: a slurred S, and rSR' in V1
            at = [-0.3, -0.2, 0, 0.2, 0.45, 0.7]
            shape = [[0, q[0], r[0], -0.25, -0.35, 0], [0, q[1], r[1], -0.4, -0.5, 0]]
            shape.append([0, 0.1, 0.3, -0.35, 1.0, 0])
            t = np.array([0.2, 0.3, -0.3])
        else:  # left: a broad notched R with the T wave opposed, and a deep S in V1
            at = [-0.35, -0.2, 0, 0.15, 0.3, 0.65]
            shape = [[0, 0.4, 0.8, 0.65, 0.85, 0], list(r[1] * np.array([0, 0.45, 1, 0.72, 0.8, 0]))]
            shape.append([0, 0.1, -1.3, -1.4, -1.0, 0])
            t = np.array([-0.25, -0.33 * r[1], 0.45])
        beat = _outline(np.array(at) * width, np.array(shape), 0.005)
        onset, end = at[0] * width, at[-1] * width
        qt = min(qt + 0.04, 0.98 * rr)
    else:
        onset, end = -0.45 * width, 0.55 * width
        corners = np.array([onset, -0.3 * width, 0, 0.27 * width, end])
        beat = _outline(corners, np.column_stack([0 * r, q, r, s, 0 * r]), 0.003)

    repolarising = max(onset + qt - end, 0.06)
    peak = end + 0.66 * repolarising
    beat += np.outer(t, _hump(peak, 0.22 * repolarising, 0.14 * repolarising))
    beat += np.outer(st, _hump(end + 0.01, 0.012, 0.4 * repolarising))
    if not p_wave:
        return beat
    if kind == "sinus":
        beat += _p_wave(onset - pr + 0.045 * heart.size, heart)
    else:  # conducted backwards, so inverted, and in or just after the QRS complex
        beat -= 0.7 * _p_wave(end + traits.uniform(0, 0.05), heart)
    return beat


def _ventricular_beat(rr: float, heart: Heart, narrow: bool) -> Array:
    traits = heart.traits(1)
    height = traits.uniform([0.4, 0.9, 0.7], [0.9, 1.7, 1.4]) * traits.choice([-1, 1], 3)
    if narrow:  # fascicular: the conduction system spreads it, with a leftward axis
        width = min(traits.uniform(0.095, 0.125) * heart.size**0.5, 0.45 * rr)
        at, soft = np.array([-0.45, -0.28, 0, 0.25, 0.55]), 0.004
        shape = np.array([[0, -0.1, 1, -0.2, 0], [0, -0.25, 1, 0.35, 0], [0, 0.35, 0.2, 1, 0]])
        height = np.abs(height) * [1, -1, 1]
        recoil = traits.uniform(0.18, 0.38)
    else:
        width = min(traits.uniform(0.15, 0.21), traits.uniform(0.5, 0.64) * rr)
        at, soft = np.array([-0.5, -0.25, 0, 0.16, 0.29, 0.5]), traits.uniform(0.004, 0.008)
        # Each lead is either one slurred, notched deflection, or swings through the baseline.
        notched = traits.uniform([0, 0.3, 1, 0.55, 0.45, 0], [0, 0.8, 1, 0.85, 0.8, 0], (3, 6))
        biphasic = traits.uniform([0, -0.45, 1, 0.75, 0.3, 0], [0, -0.1, 1, 1, 0.6, 0], (3, 6))
        shape = np.where(traits.random((3, 1)) < 0.55, notched, biphasic)
        recoil = traits.uniform(0.25, 0.6)
    beat = _outline(at * width, shape, soft)
    rest = min(rr - width, 0.26)
    peak = at[-1] * width + traits.uniform(0.25, 0.5) * rest
    beat -= recoil * _hump(peak, 0.26 * rest, 0.22 * rest)
    return beat * height[:, None]


def _p_wave(centre_s: float, heart: Heart) -> Array:
    height = heart.traits(2).uniform(0.09, 0.18)
    spread = 0.017 * heart.size
    right, left = (_hump(centre_s + side * 0.8 * spread, spread, spread) for side in (-1, 1))
    return height * (np.outer([0.3, 0.75, 0.6], right) + np.outer([0.5, 0.6, -0.5], left))


def _hump(peak_s: float, rise_s: float, fall_s: float) -> Array:
    return np.exp(-0.5 * ((_BEAT - peak_s) / np.where(peak_s > _BEAT, rise_s, fall_s)) ** 2)


def _outline(corners_s: Array, heights: Array, rounding_s: float) -> Array:
    """Straight lines through each row of `heights`, with the corners rounded."""
    kernel = np.exp(-0.5 * (np.arange(-40, 41) * 0.001 / rounding_s) ** 2)
    kernel /= kernel.sum()
    return np.array([np.convolve(np.interp(_BEAT, corners_s, row), kernel, "same") for row in heights])


def _repeat(beat: Array, times_s: Array, heights: Array, length: int, fs: float) -> Array:
    """Add up one copy of `beat` at each time."""
    leads = np.zeros((len(beat), length))
    at = np.ceil((times_s[:, None] + _BEAT[0]) * fs).astype(int) + np.arange(int(np.ptp(_BEAT) * fs))
    inside = (at >= 0) & (at < length)
    since = (at / fs - times_s[:, None])[inside]
    scale = np.broadcast_to(heights[:, None], at.shape)[inside]
    for lead, shape in zip(leads, beat, strict=True):
        lead += np.bincount(at[inside], scale * np.interp(since, _BEAT, shape), length)
    return leads


def _fft_size(length: int) -> int:
    return 1 << max(length - 1, 1).bit_length()
