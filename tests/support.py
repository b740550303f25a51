"""Builders that several tests share."""

import csv
import json
import subprocess
import sys

from ecgreview.actions.recordings.importing import Importer
from ecgreview.actions.study import Study
from ecgreview.signal.recording import Lead, Recording
from ecgreview.signal.synthetic import synthetic_rhythm
from ecgreview.study.events import Change
from ecgreview.study.records import Label
from ecgreview.study.samples import cut_sample


def read_rows(path):
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def write_rows(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    return path


def add_samples(study, rhythms, first=0):
    """One synthetic recording, patient and sample (s0, s1, ...) for each "SVT" or "VT"."""
    importer = Importer(study)
    for number, rhythm in enumerate(rhythms, first):
        values, _ = synthetic_rhythm(rhythm.lower(), 170 + number % 60, 12, 250, seed=number)
        recording = Recording((Lead.from_values("II", 250, values),))
        info = importer.store(recording, f"secret-{number}.hea", patient=f"patient-{number}", age_years=30.0)
        source = {"diagnosis": rhythm, "shock": rhythm == "VT"}
        importer.add(info, [cut_sample(info, 0, 2, 8.4, id=f"s{number}", **source)])


def small_study(path, rhythms=("SVT", "VT", "SVT", "VT"), readers=("Reader A", "Reader B", "Reader C")):
    study = Study.create(path, readers)
    add_samples(study, rhythms)
    return study


def give_labels(study, sample_id, *rhythms):
    """The readers' labels, in their order; None passes one over. VT is shocked, and "VT-" is not."""
    sample = study.state.sample(sample_id)
    for reader, rhythm in zip(study.state.active_readers, rhythms, strict=False):
        if rhythm:
            label = Label(rhythm.rstrip("-"), rhythm in ("VT", "VF"))
            study.folder.commit([Change("label", (sample.id, sample.revision, reader.id), label)], reader.id)


def agree_with_source(study):
    readers = study.state.active_readers
    study.commit(
        Change("label", (sample.id, sample.revision, reader.id), Label(sample.diagnosis, bool(sample.shock)))
        for sample in study.state.samples
        for reader in readers
    )


def state_of(study, sample_id):
    return study.state.consensus(study.state.sample(sample_id)).state


def cli(*arguments):
    """Run a command in this process."""
    from typer.testing import CliRunner

    from ecgreview.cli import app

    return CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)


def cli_json(*arguments, code=0):
    result = cli(*arguments, "--json")
    assert result.exit_code == code, result.output
    return json.loads(result.stdout)


def python(code, *arguments, **options):
    """Run code in a process of its own."""
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=120, check=False, **options)
