"""A study's shocks in a dataset: their table, and the minute before each."""

from collections.abc import Sequence

from ecgreview.actions.study import Study
from ecgreview.progress import Progress, tracked
from ecgreview.signal.atrial import FEATURES
from ecgreview.study.lock import locked_samples
from ecgreview.study.minutes import Minute
from ecgreview.study.tables import Table, shocks_table
from ecgreview.study.text import yes_no


def exported_shocks(study: Study, minutes: Sequence[Minute], features: bool, progress: Progress) -> Table:
    """`time_s` counts from the start of the exported minute, so that `shocks import` reads a folder back."""
    state, locked = study.state, locked_samples(study.state)
    rows = (
        shocks_table(state, minutes)
        .without("start_s", "end_s", "lead")
        .with_column("source_lead", str, (state.recordings[m.recording].leads[m.lead].name for m in minutes))
        .with_column("patient", str, (state.pseudonym(minute.patient) for minute in minutes))
        .with_column("source_time_s", float, (minute.before.time_s for minute in minutes))
        .with_column("time_s", float, ((minute.stop - minute.start) / minute.fs for minute in minutes))
        .with_column("locked", str, (yes_no(minute.id in locked) for minute in minutes))
        .with_column("synthetic", str, [yes_no(state.identity.synthetic)] * len(minutes))
    )
    if not features:
        return rows
    signals = [study.shock_signal(minute) for minute in minutes]
    measured = [
        signal.atrial_features().tolist() for signal in tracked(signals, progress, "Analysing shocks")
    ]
    for at, name in enumerate(FEATURES):
        rows = rows.with_column(name, float, (values[at] for values in measured))
    remarks = (minute.caution or signal.remark() for minute, signal in zip(minutes, signals, strict=True))
    return rows.with_column("caution", str, remarks)
