"""Each format, read back by a library that is not ours."""

import hashlib
from dataclasses import replace

import edfio
import h5py
import numpy as np
import pandas as pd
import pytest
import wfdb
from hypothesis import given
from hypothesis import strategies as st

from ecgreview.actions.export.dataset import ExportOptions
from ecgreview.actions.export.exporting import export
from ecgreview.actions.reading.labelling import import_labels
from ecgreview.actions.recordings.importing import Importer, import_manifest
from ecgreview.actions.study import Study
from ecgreview.exporters import FORMATS
from ecgreview.exporters.dataset import Dataset, Strip
from ecgreview.exporters.edf import record_size
from ecgreview.exporters.folder import record_names
from ecgreview.importers import read_recording
from ecgreview.signal.recording import Lead, Recording
from ecgreview.signal.synthetic import synthetic_rhythm
from ecgreview.study.beats import correct_beats
from ecgreview.study.events import Change
from ecgreview.study.records import Label, Rhythm
from ecgreview.study.samples import cut_sample
from ecgreview.study.tables import table
from tests.support import cli_json

CUSTOM = "房颤"
COMMENTS = ("=1+1", "<script>Müller</script>", "房颤" * 150 + "\nend")
BEATS = [0.5, 1.0, 3.1]
# Name: rate, length, gain, and what is done to the values.
AWKWARD = {
    "plain": (250, 2500, 200, None),
    "Plain": (360, 2305, 200, "gap"),
    "../up/房": (130.1663, 1009, None, "gap"),
    "CON": (2000, 12007, 1000, "artefact"),
    "=cmd": (257, 1000, None, "flat"),
    "x" * 200: (500 / 3, 997, None, "absent"),
}


def awkward_values(number, fs, length, gain, twist):
    values = synthetic_rhythm("svt", 180, 12, fs, seed=number)[0][:length]
    if twist == "gap":
        values[:3] = values[400:450] = values[-1] = np.nan
    elif twist == "artefact":
        values[100] = 90
    elif twist:
        values[:] = 2.0 if twist == "flat" else np.nan
    return np.rint(values * gain) / gain if gain else values


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    with Study.create(tmp_path_factory.mktemp("awkward") / "study", ("A", "Müller", "C")) as study:
        settings, importer = study.state.settings, Importer(study)
        rhythms = (*settings.rhythms, Rhythm(CUSTOM, "Own", "9", False))
        study.commit([Change("settings", (), replace(settings, rhythms=rhythms))])
        for number, (name, (fs, length, gain, twist)) in enumerate(AWKWARD.items()):
            lead = Lead.from_values("II", fs, awkward_values(number, fs, length, gain, twist), gain=gain)
            info = importer.store(Recording((lead,)), "file", age_years=0.5, sex="F")
            sample = cut_sample(info, 0, None, None, id=name)
            importer.add(info, [sample])
            study.commit(
                Change(
                    "label",
                    (name, sample.revision, r.id),
                    Label("SVT" if number else CUSTOM, False, False, c),
                )
                for r, c in zip(study.state.readers, COMMENTS, strict=True)
            )
        study.commit([correct_beats(study.state.sample("CON"), BEATS)])
        yield study


def csv_table(path):
    read = pd.read_csv(path, keep_default_na=False)
    return read.map(lambda cell: cell.removeprefix("'") if isinstance(cell, str) else cell)


def read_hdf5(out):
    with h5py.File(out) as file:
        for row in file["samples"]:
            signal = file[row["signal"]]
            assert hashlib.sha256(signal[()].tobytes()).hexdigest().encode() == row["sha256"]
            assert signal.attrs["unit"] == "mV"
            yield row["sample"].decode(), signal[()], signal.attrs["fs"], 0, signal.attrs["beats_s"]


def read_wfdb(out):
    for row in csv_table(out / "samples.csv").itertuples():
        name = str((out / row.signal).with_suffix(""))
        record, marks = wfdb.rdrecord(name), wfdb.rdann(name, "atr")
        digital = wfdb.rdrecord(name, physical=False)
        assert (digital.calc_checksum()[0] - digital.checksum[0]) % 65536 == 0
        assert record.units == ["mV"]
        beats = marks.sample[np.array(marks.symbol) == "Q"] / record.fs
        yield row.sample, record.p_signal[:, 0], record.fs, 1 / record.adc_gain[0], beats


def read_edf(out):
    for row in csv_table(out / "samples.csv").itertuples():
        file = edfio.read_edf(out / row.signal, lazy_load_data=False)
        (signal,) = file.signals
        assert (file.is_continuous, file.patient.code, signal.physical_dimension) == (True, row.patient, "mV")
        values, fs = signal.data.copy(), signal.sampling_frequency
        for mark in file.annotations:
            if mark.text == "BAD_missing":
                values[round(mark.onset * fs) : round((mark.onset + mark.duration) * fs)] = np.nan
            if mark.text == "BAD_padding":
                values = values[: round(mark.onset * fs)]
        step = (signal.physical_max - signal.physical_min) / 65535
        yield row.sample, values, fs, step, [mark.onset for mark in file.annotations if mark.text == "QRS"]


def read_csv(out):
    beats = csv_table(out / "beats.csv")
    for row in csv_table(out / "samples.csv").itertuples():
        signal = pd.read_csv(out / row.signal)
        fs = (len(signal) - 1) / signal["time_s"].iloc[-1]
        yield row.sample, signal["mV"].to_numpy(), fs, 1e-7, beats["time_s"][beats["sample"] == row.sample]


READERS = {"hdf5": read_hdf5, "wfdb": read_wfdb, "edf": read_edf, "csv": read_csv}
each_format = pytest.mark.parametrize("form", FORMATS)


@each_format
def test_awkward_signals_and_names_read_back(awkward, tmp_path, form):
    export(awkward, tmp_path / "out", form, ExportOptions(signals=True))
    found = {name: rest for name, *rest in READERS[form](tmp_path / "out")}
    assert found.keys() == AWKWARD.keys()
    for number, (name, made) in enumerate(AWKWARD.items()):
        values, fs, step, _ = found[name]
        assert fs == pytest.approx(made[0], rel=1e-6 if made[0] % 1 else 1e-11)
        assert step <= 0.005
        np.testing.assert_allclose(values, awkward_values(number, *made), 0, step / 2 + 1e-12)
    assert list(found["CON"][3]) == pytest.approx(BEATS)
    assert len(found["plain"][3]) == pytest.approx(30, abs=2)
    assert len(found["=cmd"][3]) == 0
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


@each_format
def test_at_250_hz_a_gap_stays_a_gap(awkward, tmp_path, form):
    export(awkward, tmp_path / "out", form, ExportOptions(signals=True, resample=True, only=["Plain"]))
    ((_, values, fs, _, _),) = READERS[form](tmp_path / "out")
    own = awkward_values(1, *AWKWARD["Plain"])
    assert (fs, len(values)) == (pytest.approx(250), 1601)
    assert np.isnan(values[278:312]).all()
    between = np.interp(np.arange(320, 1590) / 250, np.arange(len(own)) / 360, own)
    assert np.corrcoef(values[320:1590], between)[0, 1] > 0.99


@each_format
def test_real_samples_agree_with_their_source(data, reference, tmp_path, form):
    rows = pd.read_csv(data / "samples.csv", dtype={"lead": str})
    rows = rows.groupby(rows["file"].str.split("/").str[0]).head(2).set_index("sample")
    export(reference, tmp_path / "out", form, ExportOptions("source", only=rows.index, signals=True))
    found = list(READERS[form](tmp_path / "out"))
    assert len(found) == 10
    for name, values, fs, step, _ in found:
        row = rows.loc[name]
        bounds = round(row.start_s * fs), round(row.end_s * fs)
        source = wfdb.rdrecord(str((data / row.file).with_suffix("")), *bounds)
        lead = int(row.lead) - 1 if row.lead.isdigit() else source.sig_name.index(row.lead)
        assert fs == pytest.approx(source.fs, rel=1e-11)
        np.testing.assert_allclose(
            values, source.p_signal[:, lead], 0, 1e-9 if form == "wfdb" else step + 1e-9
        )
    if form != "hdf5":
        card = (tmp_path / "out/README.txt").read_text(encoding="utf-8")
        assert all(
            name in card for name in ("Greenwald", "Nolle", "Moody", "Clifford", "Zheng", "Goldberger")
        )


def notes_in(out, form, name):
    if form == "edf":
        return [mark.text for mark in edfio.read_edf(out / f"{name}.edf", lazy_load_data=False).annotations]
    notes = (note.encode("latin-1").decode() for note in wfdb.rdann(str(out / name), "atr").aux_note if note)
    return "\n".join(notes).replace("\n...", "").split("\n")


@each_format
def test_text_survives_and_stays_text(awkward, tmp_path, form):
    out = tmp_path / "out"
    export(awkward, out, form, ExportOptions(only=["plain"]))
    if form == "hdf5":
        with h5py.File(out) as file:
            assert [comment.decode() for comment in file["labels"]["comment"]] == list(COMMENTS)
            assert file["samples"]["rhythm"][0].decode() == CUSTOM
        return
    labels = pd.read_csv(out / "labels.csv")
    assert labels["comment"].tolist() == ["'=1+1", *COMMENTS[1:]]
    assert (labels["reader"][1], labels["rhythm"][1]) == ("Müller", CUSTOM)
    if form != "csv":
        notes = notes_in(out, form, "plain")
        assert ("(" if form == "wfdb" else "") + CUSTOM in notes
        assert f"Müller: {CUSTOM}, no shock. {COMMENTS[1]}" in notes
        assert f"C: {CUSTOM}, no shock. {'房颤' * 150} end" in notes


@pytest.mark.parametrize("form", ["wfdb", "edf"])
def test_30_annotations_of_60_characters_fit_in_10_s(awkward, tmp_path, form):
    export(awkward, tmp_path / "first", form, ExportOptions(only=["plain"]))
    read = csv_table(tmp_path / "first/samples.csv")
    samples = table(" ".join(read.columns), read.itertuples(index=False))
    notes = [f"{number:02d}".ljust(60, "ü") for number in range(30)]
    strip = Strip(0, samples.named(0), Lead.from_values("II", 250, np.zeros(2500)), np.empty(0), notes)
    FORMATS[form].write(Dataset({}, "", {"samples": samples}, lambda row: strip), tmp_path / "out", print)
    assert set(notes) <= set(notes_in(tmp_path / "out", form, "plain"))


@each_format
def test_30_labels_of_60_characters_in_10_s_survive(tmp_path, form):
    with Study.create(tmp_path / "study") as study:
        importer, lead = Importer(study), Lead.from_values("II", 250, np.zeros(2500))
        info = importer.store(Recording((lead,)), "file")
        importer.add(info, [cut_sample(info, 0, n / 2, n / 2 + 4, id=f"s{n}") for n in range(10)])
        pairs = [(sample, reader) for sample in study.state.samples for reader in study.state.readers]
        comments = [f"{number:02d}".ljust(60, "房") for number in range(30)]
        study.commit(
            Change("label", (sample.id, sample.revision, reader.id), Label("ASYS", False, False, comment))
            for (sample, reader), comment in zip(pairs, comments, strict=True)
        )
        export(study, tmp_path / "out", form)
    if form == "hdf5":
        with h5py.File(tmp_path / "out") as file:
            assert [comment.decode() for comment in file["labels"]["comment"]] == comments
    else:
        assert pd.read_csv(tmp_path / "out/labels.csv")["comment"].tolist() == comments


def test_wfdb_imports_again_with_nothing_typed_in(awkward, tmp_path):
    out = tmp_path / "out"
    export(awkward, out, "wfdb")
    with Study.create(tmp_path / "again", ("A", "Müller", "C")) as again:
        again.commit([Change("settings", (), awkward.state.settings)])
        result = import_manifest(again, out / "manifest.csv")
        assert (result.samples, result.failures) == (len(AWKWARD), [])
        import_labels(again, out / "labels.csv")
        for before, after in zip(awkward.state.samples, again.state.samples, strict=True):
            assert (after.id, after.fs, after.age_years) == (before.id, before.fs, 0.5)
            assert (
                after.diagnosis
                == again.state.consensus(after).rhythm
                == awkward.state.consensus(before).rhythm
            )
            np.testing.assert_allclose(again.lead(after).read(), awkward.lead(before).read(), 0, 1e-4)
    alone = read_recording(next(out.glob("CON_*.hea")))
    assert (alone.age_years, alone.sex, [a.rhythm for a in alone.annotations]) == (0.5, "F", ["SVT"])
    assert cli_json("import", again.path, out)["already_there"] == len(AWKWARD)


@given(
    st.sampled_from([100, 128, 250, 257, 360, 977, 1000, 4000]) | st.floats(50, 10_000), st.floats(3.2, 600)
)
def test_an_edf_record_keeps_the_rate_and_pads_little(fs, duration_s):
    length = round(fs * duration_s)
    size, seconds = record_size(length, fs)
    assert len(f"{seconds:f}") <= 8
    assert size / float(seconds) == pytest.approx(fs, rel=1e-6 if isinstance(fs, float) else 0, abs=0)
    assert -length % size < fs


def test_record_names_are_distinct_in_any_case():
    ids = ["a", "A", "a b", "a_b", "nul", "-x", "..", "ok-1"]
    ids.append(record_names(ids)[0].upper())
    names = record_names(ids)
    assert len({name.casefold() for name in names}) == len(ids)
    assert [name for name in names if name in ids] == ["a_b", "ok-1", ids[-1]]
