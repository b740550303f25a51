"""A study's samples as a dataset: which of them, their tables, and their signals."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from ecgreview.actions.export.dataset_shocks import exported_shocks
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.evaluation.folds import patient_folds
from ecgreview.exporters.card import dataset_card
from ecgreview.exporters.dataset import Dataset, Strip, one_line
from ecgreview.progress import Progress, tracked
from ecgreview.signal.bands import rules_verdict
from ecgreview.signal.features import EPOCH_FEATURES, WINDOW_FEATURES, epoch_features, window_features
from ecgreview.signal.harmonics import sample_beats
from ecgreview.signal.recording import Lead
from ecgreview.signal.sample import FS, WINDOW_S, prepare
from ecgreview.study.beats import corrected_beats
from ecgreview.study.events import now
from ecgreview.study.grouping import GROUPINGS, filtered
from ecgreview.study.lock import locked_samples
from ecgreview.study.minutes import Minute, shock_text
from ecgreview.study.records import NOISE, Sample
from ecgreview.study.state import StudyState
from ecgreview.study.tables import Table, decisions_table, labels_table, samples_table, table
from ecgreview.study.text import MAX_COMMENT, OUTCOMES, clean, describe, shock_word, yes_no
from ecgreview.study.truth import require_truth, true_label
from ecgreview.version import DISCLAIMER, VERSION

MAX_MV = 999_999  # what the narrowest format can still hold
_BEATLESS = ("VF", "ASYS", NOISE)  # whatever a detector finds in these is no beat


@dataclass(frozen=True)
class ExportOptions:
    truth: str = "consensus"  # what fills the columns rhythm and shock
    everything: bool = False  # also the samples that have no rhythm, and the discarded
    only: Collection[str] | None = None  # sample ids
    groups: Mapping[str, str] = field(default_factory=dict)  # as `grouping.filtered` takes them
    resample: bool = False  # to 250 Hz
    signals: bool = False  # where the format leaves the choice
    hide_names: bool = False  # pseudonyms for the samples too
    credit: str = ""


def chosen(state: StudyState, options: ExportOptions) -> list[Sample]:
    """The samples, and after them the minutes before the shocks."""
    require_truth(options.truth)
    samples = [*state.samples, *state.minutes.values()]
    if options.only is not None:
        only = set(options.only)
        samples = [sample for sample in samples if sample.id in only]
    samples = filtered(state, samples, options.groups, options.truth)
    if options.everything or "state" in options.groups:  # to name a state is to ask for it
        return samples
    kept = (sample for sample in samples if state.consensus(sample).state != "discarded")
    return [
        sample for sample in kept if isinstance(sample, Minute) or true_label(state, sample, options.truth)[0]
    ]


def folds_by_patient(state: StudyState, truth: str) -> dict[str, int]:
    """Dealt over the whole study, so that a filter moves no one."""
    patients = [sample.patient for sample in state.samples]
    rhythms = [true_label(state, sample, truth)[0] for sample in state.samples]
    return dict(zip(patients, patient_folds(patients, rhythms), strict=True))


def at_250_hz(lead: Lead) -> Lead:
    """Resampled as the methods do it, but a gap stays a gap."""
    if lead.fs == FS:
        return lead
    signal = prepare(lead.read(), lead.fs)
    values = signal.values.copy()
    if signal.missing is not None:
        # Both ways, so that neither a lower nor a higher rate lets a missing value slip through.
        nearest = np.rint(np.arange(len(values)) * lead.fs / FS).astype(int)
        values[signal.missing[nearest.clip(max=lead.length - 1)]] = np.nan
        nearest = np.rint(np.flatnonzero(signal.missing) * FS / lead.fs).astype(int)
        values[nearest.clip(max=len(values) - 1)] = np.nan
    return Lead.from_values(lead.name, FS, values, kind=lead.kind)


def _floats(names: Sequence[str]) -> str:
    return " ".join(f"{name}:float" for name in names)


def _feature_tables(study: Study, samples: Sequence[Sample], progress: Progress) -> dict[str, Table]:
    windows, epochs = [], []
    for sample in tracked(sorted(samples, key=lambda s: s.recording), progress, "Analysing samples"):
        signal = study.sample_signal(sample)
        signal.load = cache(signal.load)  # several features, one reading
        rows = window_features(signal).tolist()
        windows += [(sample.id, number, round(number * WINDOW_S, 6), *row) for number, row in enumerate(rows)]
        features = epoch_features(signal)
        epochs.append((sample.id, *features.tolist(), rules_verdict(features)))
    return {
        "windows": table("sample window:int start_s:float " + _floats(WINDOW_FEATURES), sorted(windows)),
        "bands": table(f"sample {_floats(EPOCH_FEATURES)} rules", sorted(epochs)),
    }


def _beats_from(state: StudyState, sample: Sample, rhythm: str) -> str:
    if corrected_beats(state, sample) is not None:
        return "corrected"
    return "none" if rhythm in _BEATLESS else "detected"


def _samples_table(state: StudyState, samples: Sequence[Sample], options: ExportOptions) -> Table:
    labels = [true_label(state, sample, options.truth) for sample in samples]
    folds, locked = folds_by_patient(state, options.truth), locked_samples(state)
    return (
        samples_table(state, samples)
        .without("lead_index")
        .with_column("patient", str, (state.pseudonym(sample.patient) for sample in samples))
        .with_column("rhythm", str, (rhythm for rhythm, _ in labels))
        .with_column("shock", str, (yes_no(shock) for _, shock in labels))
        .with_column("truth", str, [options.truth] * len(samples))
        .with_column("fold", int, (folds[sample.patient] for sample in samples))
        .with_column("locked", str, (yes_no(sample.id in locked) for sample in samples))
        .with_column("fs", float, (FS if options.resample else sample.fs for sample in samples))
        .with_column("source_fs", float, (sample.fs for sample in samples))
        .with_column(
            "beats", str, (_beats_from(state, s, r) for s, (r, _) in zip(samples, labels, strict=True))
        )
        .with_column("synthetic", str, [yes_no(state.identity.synthetic)] * len(samples))
    )


def _notes(state: StudyState, sample: Sample, truth: str) -> list[str]:
    consensus, (rhythm, shock) = state.consensus(sample), true_label(state, sample, truth)
    decision, settled = consensus.decision, f"Consensus: {consensus.state}"
    if consensus.rhythm:
        settled += f" {consensus.rhythm}, {shock_word(consensus.shock)}"
        settled += f", {OUTCOMES[decision.outcome]}" if decision else ""
    lines = [(settled, decision.reason if decision else "")]
    if truth == "source" and rhythm:
        lines.insert(0, (f"Source: {rhythm}, {shock_word(shock)}", ""))
    lines += [(f"{state.person_name(r)}: {describe(x)}", x.comment) for r, x in consensus.labels.items()]
    return [one_line(f"{text}. {remark}" if remark else text) for text, remark in lines]


def _selection(state: StudyState, samples: Sequence[Sample], options: ExportOptions) -> str:
    parts = [f"{len(samples):,} of the study's {len(state.samples):,}"]
    parts += [f"{GROUPINGS[by].lower()} {group}" for by, group in options.groups.items()]
    parts += ["a filter in the window"] if options.only is not None else []
    if not options.everything and "state" not in options.groups:
        parts.append("without the discarded and those that have no rhythm yet")
    return one_line("; ".join(parts))


def build_dataset(
    study: Study, samples: Sequence[Sample], options: ExportOptions, features: bool, progress: Progress
) -> Dataset:
    state = study.state
    minutes = [sample for sample in samples if isinstance(sample, Minute)]
    samples = [sample for sample in samples if not isinstance(sample, Minute)]
    names = {s.id: state.hidden_name(s.id) if options.hide_names else s.id for s in samples}
    samples = sorted(samples, key=lambda sample: names[sample.id])
    tables = {
        "samples": _samples_table(state, samples, options),
        "labels": labels_table(state, samples),
        "decisions": decisions_table(state, samples),
        **(_feature_tables(study, samples, progress) if features else {}),
    }
    if options.hide_names:
        for key, rows in tables.items():
            renamed = rows.with_column("sample", str, map(names.get, rows.column("sample")))
            tables[key] = replace(renamed, rows=sorted(renamed.rows, key=lambda row: row[0]))
    if minutes:
        tables["shocks"] = exported_shocks(study, minutes, features, progress)

    def cut(sample: Sample, row: int, facts: dict[str, Any], notes: list[str]) -> Strip:
        lead = replace(study.lead(sample), name=facts["lead"])
        if (np.abs(lead.read()) > MAX_MV).any():
            raise EcgReviewError(
                f"Sample “{sample.id}” goes beyond {MAX_MV:,.0f} mV. Withdraw it, or correct its unit."
            )
        beats = np.empty(0) if facts.get("beats") == "none" else sample_beats(study.sample_signal(sample))
        return Strip(row, facts, at_250_hz(lead) if options.resample else lead, beats, notes)

    def strip(row: int) -> Strip:
        return cut(
            samples[row], row, tables["samples"].named(row), _notes(state, samples[row], options.truth)
        )

    def minute(row: int) -> Strip:
        own, facts = minutes[row], tables["shocks"].named(row)
        note = f"Cardioversion at the end of this signal: {shock_text(own.before)}"
        return cut(
            own,
            row,
            facts | {"lead": facts["source_lead"], "sample": own.id, "rhythm": "", "shock": ""},
            [note],
        )

    about = {
        "study": state.identity.name,
        "synthetic": yes_no(state.identity.synthetic),
        "truth": options.truth,
        "selection": _selection(state, samples, options),
        "credit": one_line(clean(options.credit, "credit", MAX_COMMENT)),
        "exported": now(),
        "written_by": f"ecgreview {VERSION}",
        "notice": DISCLAIMER,
    }
    card = dataset_card(about, tables, state.settings.rhythm_names)
    return Dataset(about, card, tables, *((strip, minute) if options.signals else (None, None)))
