"""A study as plain named tables, for study.h5 and for the exports."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import msgspec

from ecgreview.study.minutes import Minute, outcome_word
from ecgreview.study.records import Sample
from ecgreview.study.state import StudyState
from ecgreview.study.text import age_group, yes_no


@dataclass(frozen=True)
class Table:
    columns: dict[str, type]  # str, int or float; an unknown float is None
    rows: list[tuple[Any, ...]]

    def column(self, name: str) -> list[Any]:
        at = list(self.columns).index(name)
        return [row[at] for row in self.rows]

    def named(self, row: int) -> dict[str, Any]:
        return dict(zip(self.columns, self.rows[row], strict=True))

    def without(self, *names: str) -> "Table":
        kept = [i for i, name in enumerate(self.columns) if name not in names]
        columns = {name: kind for name, kind in self.columns.items() if name not in names}
        return Table(columns, [tuple(row[i] for i in kept) for row in self.rows])

    def with_column(self, name: str, kind: type, values: Iterable[Any]) -> "Table":
        """It takes the place of a column of that name, or else comes last."""
        at = [*self.columns, name].index(name)
        rows = [(*row[:at], value, *row[at + 1 :]) for row, value in zip(self.rows, values, strict=True)]
        return Table({**self.columns, name: kind}, rows)


def table(columns: str, rows: Iterable[tuple[Any, ...]]) -> Table:
    """`columns` is like "name count:int rate:float"; a column with no type holds text."""
    types = {"": str, "int": int, "float": float}
    named = (column.partition(":") for column in columns.split())
    return Table({name: types[kind] for name, _, kind in named}, list(rows))


def _json(value: Any) -> str:
    return msgspec.json.encode(value).decode()


def samples_table(state: StudyState, samples: Iterable[Sample]) -> Table:
    def row(s: Sample) -> tuple[Any, ...]:
        consensus, recording = state.consensus(s), state.recordings.get(s.recording)
        lead = recording.leads[s.lead].name if recording and s.lead < len(recording.leads) else ""
        how = consensus.decision.outcome if consensus.decision else ""
        return (
            *(
                s.id,
                "withdrawn" if s.withdrawn else consensus.state,
                consensus.rhythm,
                yes_no(consensus.shock),
            ),
            *(how, s.patient, s.age_years, age_group(s.age_years), s.sex, s.site),
            *(s.recording, lead, s.lead, s.fs, s.start_s, s.end_s, s.revision),
            *(s.diagnosis, yes_no(s.shock), s.source_label, s.labelled_by),
            yes_no(recording.digitised if recording else None),
        )

    return table(
        "sample state rhythm shock decided_by patient age_years:float age_group sex site recording lead "
        "lead_index:int fs:float start_s:float end_s:float revision "
        "source_diagnosis source_shock source_label source_labelled_by digitised",
        map(row, samples),
    )


def labels_table(state: StudyState, samples: Iterable[Sample]) -> Table:
    """The labels that count. Earlier ones, and those of older revisions, are among the events."""
    return table(
        "sample reader rhythm shock unsure comment time",
        (
            (
                *(sample.id, state.person_name(reader), event.value.rhythm, yes_no(event.value.shock)),
                *(yes_no(event.value.unsure), event.value.comment, event.time),
            )
            for sample in samples
            for reader, event in state.consensus(sample).events.items()
        ),
    )


def decisions_table(state: StudyState, samples: Iterable[Sample]) -> Table:
    decided = ((sample, state.consensus(sample).decision) for sample in samples)
    return table(
        "sample outcome rhythm shock reason present",
        (
            (
                s.id,
                d.outcome,
                d.rhythm,
                yes_no(d.shock),
                d.reason,
                "; ".join(map(state.person_name, d.present)),
            )
            for s, d in decided
            if d
        ),
    )


def shocks_table(state: StudyState, minutes: Iterable[Minute]) -> Table:
    """`start_s` and `end_s` bound the stretch that is analysed."""
    return table(
        "shock time_s:float energy_j:float outcome patient age_years:float sex site recording lead "
        "start_s:float end_s:float",
        (
            (
                *(m.id, m.before.time_s, m.before.energy_j, outcome_word(m.before.success)),
                *(m.patient, m.age_years, m.sex, m.site),
                *(m.recording, state.recordings[m.recording].leads[m.lead].name, m.start_s, m.end_s),
            )
            for m in minutes
        ),
    )


def study_tables(state: StudyState) -> dict[str, Table]:
    samples, settings = state.all_samples.values(), state.settings
    return {
        "settings": table(
            "name value",
            (
                (name, _json(value))
                for name, value in msgspec.to_builtins(settings).items()
                if name != "rhythms"
            ),
        ),
        "rhythms": table(
            "rhythm name key preset_shock",
            ((r.code, r.name, r.key, yes_no(r.shock)) for r in settings.rhythms),
        ),
        "readers": table(
            "reader id seat:int active", ((r.name, r.id, r.seat, yes_no(r.active)) for r in state.readers)
        ),
        "recordings": table(
            "recording name duration_s:float leads patient age_years:float sex site digitised",
            (
                (
                    *(r.id, r.name, r.duration_s, "; ".join(lead.name for lead in r.leads)),
                    *(r.patient, r.age_years, r.sex, r.site, yes_no(r.digitised)),
                )
                for r in state.recordings.values()
            ),
        ),
        "samples": samples_table(state, samples),
        "labels": labels_table(state, samples),
        "decisions": decisions_table(state, samples),
        **({"shocks": shocks_table(state, state.minutes.values())} if state.shocks else {}),
        "models": table(
            "model method truth seed:int folds:int created parameters",
            (
                (m.name, m.method, m.truth, m.seed, m.folds, m.created, _json(m.parameters))
                for m in state.models
            ),
        ),
        "scores": table(
            "model sample truth probability:float fold:int",
            (
                (m.name, sample, yes_no(s.truth), s.probability, s.fold or 0)
                for m in state.models
                for sample, s in m.scores.items()
            ),
        ),
    }
