"""Synthetic patients and their ECG, for the demo and for tests. The same seed gives the same values."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from ecgreview.signal.recording import Array, Lead, Recording
from ecgreview.signal.synthetic_rhythms import LEADS, Heart, Kind, band_noise, beating, fibrillating

FS = 500
GAIN = 1000.0  # counts per mV
CONTEXT_S = 3.0
GAP_EVERY = 75  # one case in this many has a short run of missing values


@dataclass(frozen=True)
class SyntheticCase:
    """A recording with one sample in it, and the truth about that sample."""

    recording: Recording
    start_s: float
    end_s: float
    patient: str
    rhythm: str  # SVT, VT, VF, NSR or NOISE
    shock: bool | None  # None for slow VT and fine VF, where either advice is accepted
    description: str
    borderline: bool  # readers can be expected to differ
    beats_s: tuple[float, ...]  # from the recording's start; none in VF


@dataclass(frozen=True)
class _Type:
    description: str
    share: int  # cases in 150
    rhythm: str
    shock: bool | None
    kind: Kind | None  # None for fibrillation
    level: tuple[float, float]  # range of an adult's rate in bpm; for fibrillation, of mV peak to peak
    borderline: bool = False


_TYPES = (
    _Type("narrow-complex SVT", 46, "SVT", False, "svt", (150, 215)),
    _Type("wide-complex SVT", 9, "SVT", False, "wide svt", (155, 205), borderline=True),
    _Type("monomorphic VT", 29, "VT", True, "vt", (170, 245)),
    _Type("polymorphic VT", 6, "VT", True, "polymorphic vt", (210, 260)),
    _Type("slow VT", 4, "VT", None, "vt", (120, 140)),
    _Type("narrow-complex VT", 6, "VT", True, "narrow vt", (170, 210), borderline=True),
    _Type("coarse VF", 19, "VF", True, None, (0.6, 1.7)),
    _Type("fine VF", 3, "VF", None, None, (0.12, 0.17), borderline=True),
    _Type("sinus rhythm", 24, "NSR", False, "sinus", (58, 95)),
    _Type("unreadable artefact", 4, "NOISE", False, "sinus", (60, 95)),
)


def synthetic_cases(count: int = 150, seed: int = 0) -> list[SyntheticCase]:
    """`count` cases in random order. Some patients have two or three."""
    rng = np.random.default_rng(seed)
    deck = [type_ for type_ in _TYPES for _ in range(type_.share)]
    types = [deck[int((i + 0.5) * len(deck) / count)] for i in rng.permutation(count)]
    cases: list[SyntheticCase] = []
    patients = 0
    while types:
        patients += 1
        own = [types.pop()]
        # A patient comes back with the same arrhythmia, or in sinus rhythm.
        for _ in range(rng.choice(3, p=[0.72, 0.2, 0.08])):
            again = next((t for t in types if t == own[0] or t.rhythm == "NSR"), None)
            if again:
                types.remove(again)
                own.append(again)
        heart = Heart(int(rng.integers(1 << 32)), _age(own[0], rng))
        sex = str(rng.choice(["F", "M"]))
        for type_ in own:
            gap = len(cases) % GAP_EVERY == GAP_EVERY // 2
            cases.append(_case(type_, f"synthetic-{patients:03d}", heart, sex, gap, rng))
    return [cases[i] for i in rng.permutation(count)]


def synthetic_rhythm(
    kind: Kind, rate_bpm: float, duration_s: float = 10.0, fs: float = FS, seed: int = 0, noise: float = 1.0
) -> tuple[Array, tuple[float, ...]]:
    """Lead II in mV, and its true beats in seconds. `noise` is 0 for none and 1 for a good recording.

    The patient's age suits the rate: an adult up to 200 bpm, an infant from 260.
    """
    rng = np.random.default_rng(seed)
    heart = Heart(seed, float(np.interp(rate_bpm, [200, 220, 260], [16, 6, 0.5])))
    leads, beats = beating(kind, rate_bpm, duration_s, fs, heart, rng)
    return leads[1] + noise * interference(leads.shape[1], fs, rng)[1], tuple(beats.tolist())


def _age(type_: _Type, rng: Generator) -> float:
    """An infant, a child, a teenager or an adult; SVT is the arrhythmia of the very young."""
    shares = [0.3, 0.25, 0.15, 0.3] if type_.rhythm == "SVT" else [0.1, 0.2, 0.2, 0.5]
    low, high = [(0.1, 0.9), (1, 8), (9, 18), (24, 86)][rng.choice(4, p=shares)]
    return float(round(rng.uniform(low, high), 1 if high < 1 else 0))


def _rate(type_: _Type, age_years: float, rng: Generator) -> float:
    rate = rng.uniform(*type_.level)
    youth = float(np.interp(age_years, [0.9, 1, 8, 18], [1, 0.65, 0.35, 0]))
    return rate + youth * {"SVT": 78, "VT": 30 if type_.shock else 10}.get(type_.rhythm, 60)


def _case(type_: _Type, patient: str, heart: Heart, sex: str, gap: bool, rng: Generator) -> SyntheticCase:
    end_s = round(CONTEXT_S + rng.uniform(6.4, 10), 1)
    duration_s = end_s + CONTEXT_S
    if type_.kind is None:
        leads, beats = fibrillating(rng.uniform(*type_.level), duration_s, FS, rng), np.empty(0)
    else:
        leads, beats = beating(type_.kind, _rate(type_, heart.age_years, rng), duration_s, FS, heart, rng)
    length = leads.shape[1]
    leads -= np.median(leads, axis=1, keepdims=True)
    if type_.rhythm == "NOISE":
        leads = 0.25 * leads + _artefact(length, rng)
    elif type_.rhythm == "VF" and type_.shock is None:
        leads += 0.4 * interference(length, FS, rng)  # more would bury it
    else:
        leads += rng.choice([0.7, 1.2, 2.5], p=[0.45, 0.4, 0.15]) * interference(length, FS, rng)
    if gap:  # too short to cost a window
        at = round(rng.uniform(CONTEXT_S + 1, end_s - 1) * FS)
        leads[:, at : at + round(0.2 * FS)] = np.nan
    return SyntheticCase(
        recording=recording_of(leads, heart, sex),
        start_s=CONTEXT_S,
        end_s=end_s,
        patient=patient,
        rhythm=type_.rhythm,
        shock=type_.shock,
        description=type_.description,
        borderline=type_.borderline,
        beats_s=tuple(beats.tolist()),
    )


def recording_of(leads: Array, heart: Heart, sex: str) -> Recording:
    return Recording(
        tuple(
            Lead.from_values(name, FS, np.round(values * GAIN) / GAIN, gain=GAIN)
            for name, values in zip(LEADS, leads, strict=True)
        ),
        age_years=heart.age_years,
        sex=sex,
    )


def interference(length: int, fs: float, rng: Generator) -> Array:
    """Baseline wander, bursts of muscle noise, and now and then mains hum."""
    wander = band_noise(0.08, 0.6, length, fs, rng)
    muscle = band_noise(12, 110, length, fs, rng) * np.exp(0.5 * band_noise(0.1, 1, length, fs, rng))
    hum = np.sin(2 * np.pi * rng.choice([50, 60]) * np.arange(length) / fs) * (rng.random() < 0.2)
    # Each lead gets the same noise at another time, which is as good as its own and cheaper.
    muscles = np.array([np.roll(muscle, i * length // 3) for i in range(3)])
    return np.outer(rng.uniform(0.02, 0.06, 3), wander) + 0.006 * muscles + 0.012 * hum


def _artefact(length: int, rng: Generator) -> Array:
    """A loose electrode on a moving patient, up to the amplifier's limit."""
    leads = []
    for _ in LEADS:
        swings = 0.55 * band_noise(0.2, 2.5, length, FS, rng) + 0.16 * band_noise(2, 14, length, FS, rng)
        bursts = band_noise(10, 90, length, FS, rng) * np.exp(0.6 * band_noise(0.2, 2, length, FS, rng))
        pops = rng.normal(size=length) * (rng.random(length) < 1.2 / FS)
        leads.append(swings + 0.11 * bursts + np.convolve(pops, np.exp(-np.arange(FS) / 60))[:length])
    return np.clip(leads, -2, 2)
