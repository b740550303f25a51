"""Accuracy and speed of the beat detector and the scan: python -m tests.benchmarks.beat_accuracy DATA"""

import csv
import sys
import time
from pathlib import Path
from typing import get_args

import numpy as np
import wfdb
from scipy.signal import resample_poly
from wfdb.processing import compare_annotations

from ecgreview.importers import read_recording
from ecgreview.signal.beats import detect_beats, heart_rate
from ecgreview.signal.recording import Lead
from ecgreview.signal.scan import scan_lead
from ecgreview.signal.synthetic import synthetic_rhythm
from ecgreview.signal.synthetic_rhythms import Kind

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
TOLERANCE_S = 0.15
PLOTTED_S = 4.76


def halves(folder):
    """Alternate records. The rules were developed on the first half only."""
    records = sorted(folder.glob("*.hea"))
    return {"development": records[::2], "held out": records[1::2]}


def annotated(header, beat_symbols=BEAT_SYMBOLS):
    """Lead MLII, its annotated beats, and the [start, stop] of each episode of flutter."""
    recording, notes = read_recording(header), wfdb.rdann(str(header.with_suffix("")), "atr")
    symbols = np.array(notes.symbol)
    flutter = list(zip(notes.sample[symbols == "["], notes.sample[symbols == "]"], strict=True))
    return (
        recording.leads[recording.choose_lead("MLII")],
        notes.sample[np.isin(symbols, beat_symbols)],
        flutter,
    )


def errors(truth, found, fs, skip=()):
    """Right, false and missed beats."""
    for start, stop in skip:
        truth, found = (beats[(beats < start) | (beats > stop)] for beats in (truth, found))
    result = compare_annotations(truth, found, round(TOLERANCE_S * fs))
    return np.array([result.tp, result.fp, result.fn])


def f1(counts):
    right, false, missed = counts
    score = 200 * right / (2 * right + false + missed)
    return f"F1 {score:.2f} % ({right} right, {false} false, {missed} missed)"


def beat_figures(data):
    pooled, strict, waves = 0, 0, 0
    for name, records in halves(data / "mitdb").items():
        half = 0
        for header in records:
            lead, truth, flutter = annotated(header)
            found = detect_beats(lead.read(), lead.fs)
            counts = errors(truth, found, lead.fs, flutter)
            half, strict = half + counts, strict + errors(truth, found, lead.fs)
            waves += errors(annotated(header, [*BEAT_SYMBOLS, "!"])[1], found, lead.fs)
            print(f"  {header.stem}: {f1(counts)}")
        pooled += half
        print(f"mitdb, {name}: {f1(half)}")
    print(f"mitdb, pooled, flutter left out: {f1(pooled)}")
    print(f"mitdb, pooled, annotated flutter waves counted as beats: {f1(waves)}")
    print(f"mitdb, pooled, every mark in flutter counted as false: {f1(strict)}")


def rate(values, fs):
    return heart_rate(detect_beats(values, fs) / fs) or 0.0


def synthetic_figures(seeds=range(100, 110)):
    for kind in get_args(Kind):
        rates = range(40, 181, 20) if kind == "sinus" else range(120, 321, 20)
        for duration_s in (3.2, 10):
            cases = [
                synthetic_rhythm(kind, bpm, duration_s, 250, seed * 1000 + bpm)
                for bpm in rates
                for seed in seeds
            ]
            good = [abs(rate(x, 250) / heart_rate(beats) - 1) <= 0.05 for x, beats in cases if len(beats) > 1]
            print(f"Synthetic {kind}, {duration_s} s: rate within 5 % in {sum(good)} of {len(good)}")


def real_samples(data, diagnoses):
    with (data / "samples.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if row["diagnosis"] in diagnoses]
    for row in rows:
        recording = read_recording(data / row["file"])
        lead = recording.leads[recording.choose_lead(row["lead"])]
        yield row, lead.read(lead.index(float(row["start_s"])), lead.index(float(row["end_s"]))), lead.fs


def counted_rates(data):
    """Each counted sample's row, its counted rate, and the detector's rate on the stretch that was plotted.

    The counts are model-labelled, from plots without marks of patients not used in development. VT that was
    too irregular to count (9 of 26 plots) was left out before the detector was run.
    """
    with Path(__file__).with_name("counted_beats.csv").open(encoding="utf-8") as file:
        counts = {row["sample"]: row for row in csv.DictReader(file)}
    for row, values, fs in real_samples(data, ("SVT", "VT")):
        if count := counts.get(row["sample"]):
            counted = 60 * (int(count["beats"]) - 1) / (float(count["last_s"]) - float(count["first_s"]))
            yield row, counted, rate(values[: round(PLOTTED_S * fs)], fs)


def counted_figures(data):
    good = {"SVT": [], "VT": []}
    for row, counted, found in counted_rates(data):
        good[row["diagnosis"]].append(abs(found / counted - 1) <= 0.05)
        if not good[row["diagnosis"]][-1]:
            print(f"  {row['sample']}: counted {counted:.0f} bpm, found {found:.0f}")
    for diagnosis, hits in good.items():
        print(f"Real {diagnosis}: rate within 5 % of a model-labelled count in {sum(hits)} of {len(hits)}")


def steadiness_figures(data):
    same = []
    for _, values, fs in real_samples(data, ("SVT", "VT")):
        values = np.nan_to_num(values - np.nanmedian(values))
        hum = 0.2 * np.sin(2 * np.pi * 50 * np.arange(len(values)) / fs)
        changed = [rate(-values, fs), rate(values + hum, fs)]
        changed += [rate(resample_poly(values, to, round(fs)), to) for to in (128, 1000)]
        same.append(np.isclose(changed, rate(values, fs), rtol=0.05))
    for name, number in zip(
        ("inverted", "with hum", "at 128 Hz", "at 1 kHz"), np.sum(same, axis=0), strict=True
    ):
        print(f"Real SVT and VT, {name}: rate within 5 % of the original's in {number} of {len(same)}")


def overlap(a, b):
    return max(0, min(a.end_s, b.end_s) - max(a.start_s, b.start_s))


def scan_figures(data, parts=("development", "held out")):
    """A proposal is false if it meets no annotated VT, VF or SVT, and no annotated beats at 110 bpm or more.

    Where beats are not annotated (vfdb), real fast sinus rhythm and AF count as false.
    """
    for database in ("vfdb", "cudb", "mitdb"):
        for part in parts:
            found, false, flagged, proposals, hours = {"VT": [], "VF": []}, 0, 0, 0, 0
            for header in halves(data / database)[part]:
                recording, notes = read_recording(header), wfdb.rdann(str(header.with_suffix("")), "atr")
                lead = recording.leads[recording.choose_lead()]
                beats_s = notes.sample[np.isin(notes.symbol, BEAT_SYMBOLS)] / lead.fs
                fast = [finding for finding in scan_lead(lead).findings if finding.kind == "fast"]
                episodes = [note for note in recording.annotations if note.rhythm in ("VT", "VF", "SVT")]
                for episode in episodes:
                    if episode.rhythm in found and episode.end_s - episode.start_s >= 5:
                        found[episode.rhythm].append(any(overlap(episode, finding) for finding in fast))
                for finding in fast:
                    inside = beats_s[(beats_s >= finding.start_s) & (beats_s <= finding.end_s)]
                    if not any(overlap(x, finding) for x in episodes) and (heart_rate(inside) or 0) < 110:
                        false, flagged = false + 1, flagged + bool(finding.flags)
                proposals, hours = proposals + len(fast), hours + lead.duration_s / 3600
            counts = ", ".join(f"{rhythm} {sum(hits)} of {len(hits)}" for rhythm, hits in found.items())
            print(
                f"{database}, {part}: episodes of 5 s or more found: {counts}; {false} false of {proposals} "
                f"proposals ({flagged} flagged) in {hours:.1f} h, {false / hours:.1f} an hour"
            )


def speed_figures(data):
    lead, _, _ = annotated(data / "mitdb" / "203.hea")
    values, size = lead.read(), lead.index(10)
    began = time.process_time()
    for start in range(0, 100 * size, size):
        detect_beats(values[start : start + size], lead.fs)
    print(f"A 10 s sample: {10 * (time.process_time() - began):.1f} ms")
    day = Lead("", lead.fs, lead.index(86400), lambda a, b: values[np.arange(a, b) % len(values)])
    began = time.process_time()
    scan_lead(day)
    print(f"A scan of 24 h, beats included: {time.process_time() - began:.0f} s")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    beat_figures(folder)
    synthetic_figures()
    counted_figures(folder)
    steadiness_figures(folder)
    scan_figures(folder)
    speed_figures(folder)
