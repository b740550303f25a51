import sys
from datetime import date

import edfio
import numpy as np
import pytest

from ecgreview.errors import EcgReviewError
from ecgreview.exporters.dataset import Strip
from ecgreview.exporters.edf import _write_file
from ecgreview.importers import ReadOptions, find_recordings, read_recording
from ecgreview.importers.base import NeedsAnswer
from ecgreview.importers.binary.edf import FORMAT
from ecgreview.signal.recording import Annotation, Lead
from tests.importers.helpers import capped, check_expected, expected, fuzz

WAVE = np.sin(np.arange(1000) / 7)
COUNTS = np.arange(300).reshape(3, 100)


def edf(labels=(b"ECG",), unit=b"uV", lists=None, kind=b"", physical=(b"-1000", b"1000"), **fields):
    """Three records of a second, each channel counting from 0 to 299 at 100 Hz."""
    signals = [(label, b"", unit, *physical, b"-1000", b"1000", b"", b"100", b"") for label in labels]
    signals += [(b"EDF Annotations", b"", b"", b"-1", b"1", b"-1", b"1", b"", b"64", b"")] if lists else []
    top = {
        "version": (b"0", 8),
        "patient": (b"X X X X", 80),
        "recording": (b"Startdate 15-MAR-2020 X X X", 80),
        "start": (b"15.03.2010.00.00", 16),
        "size": (b"%d" % (256 * len(signals) + 256), 8),
        "kind": (kind, 44),
        "records": (b"3", 8),
        "seconds": (b"1", 8),
        "count": (b"%d" % len(signals), 4),
    }
    data = b"".join(fields.get(name, value).ljust(width) for name, (value, width) in top.items())
    for i, width in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)):
        data += b"".join(signal[i].ljust(width) for signal in signals)
    for i, row in enumerate(COUNTS):
        data += row.astype("<i2").tobytes() * len(labels) + (lists[i].ljust(128, b"\0") if lists else b"")
    return data


def onsets(*seconds):
    return [f"+{second}\x14\x14\0".encode() for second in seconds]


@pytest.fixture
def read(tmp_path):
    def read(data, **answers):
        (tmp_path / "file").write_bytes(data)
        return read_recording(tmp_path / "file", ReadOptions(**answers))

    return read


@pytest.mark.parametrize("name", ["holter_2ch_uV", "holter_gap_edfplusD_DERIVED", "kardia_A00001_mV"])
def test_reference_files(formats, name):
    name = f"edf/{name}.edf"
    recording = check_expected(formats, name, stored=lambda values: values[~np.isnan(values)])
    other = edfio.read_edf(formats / name, lazy_load_data=False)
    for lead, signal in zip(recording.leads, other.signals, strict=True):
        values = lead.read()
        scale = 1000 if signal.physical_dimension == "uV" else 1
        np.testing.assert_allclose(values[~np.isnan(values)], signal.data / scale, atol=1e-9)
    marks = [[round(a.start_s, 3), a.end_s - a.start_s, a.text] for a in recording.annotations]
    if "kardia" in name:
        assert recording.annotations == (Annotation(30, 40, "(NOISE", "NOISE"),)
        assert "last 10.0 s" in recording.warnings[0]
    else:
        assert marks == expected(formats, name)["annotations"]
        assert (recording.identity, recording.warnings) == ("", ())
        gap = np.flatnonzero(np.isnan(recording.leads[0].read()))
        assert gap.tolist() == (list(range(20 * 256, 30 * 256)) if "gap" in name else [])


@pytest.mark.parametrize("classes", [(edfio.Edf, edfio.EdfSignal), (edfio.Bdf, edfio.BdfSignal)])
def test_what_edfio_writes(tmp_path, classes):
    file, signal = classes
    file(
        [
            signal(WAVE[::10], 25, label="Resp", physical_dimension="mV"),
            signal(WAVE / 1000, 250, label="ECG II", physical_dimension="V", physical_range=(-0.002, 0.003)),
            signal(WAVE, 250, label="His d", physical_dimension="mV"),
            signal(WAVE, 250, label="ABP", physical_dimension="mmHg"),
        ],
        patient=edfio.Patient(code="MRN-77", sex="F", birthdate=date(2019, 9, 15), name="Roe_Ada"),
        recording=edfio.Recording(startdate=date(2020, 3, 15)),
        data_record_duration=0.2,
        annotations=[edfio.EdfAnnotation(1, 2, "房颤 Müller"), edfio.EdfAnnotation(3, None, "ada roe moved")],
    ).write(tmp_path / "file.bin")
    recording = read_recording(tmp_path / "file.bin")
    assert [lead.kind for lead in recording.leads] == ["other", "ecg", "intracardiac", "other"]
    assert [lead.fs for lead in recording.leads] == [25, 250, 250, 250]
    lead = recording.leads[1]
    np.testing.assert_allclose(lead.read(37, 912), WAVE[37:912], atol=1 / lead.gain)
    assert (recording.identity, recording.sex) == ("MRN-77", "F")
    assert recording.age_years == pytest.approx(0.5, abs=0.01)
    assert [a.text for a in recording.annotations] == ["房颤 Müller", "… … moved"]


@pytest.mark.parametrize(
    ("fs", "length"), [(250, 2500), (360, 2305), (130.1663, 1009), (2000, 12007), (977, 4027)]
)
def test_the_export_comes_back_as_it_went_out(tmp_path, fs, length):
    values = np.sin(np.arange(length) / 7)
    values[:3] = values[400:450] = values[-1] = np.nan
    facts = {"rhythm": "VT", "patient": "P-1a2b", "sex": "M", "synthetic": "no"}
    notes = [f"{i:02} 房颤 Müller " + "x" * 47 for i in range(30)]
    _write_file(
        Strip(0, facts, Lead.from_values("II", fs, values), np.arange(3.0), notes), tmp_path / "a.edf"
    )
    recording = read_recording(tmp_path / "a.edf")
    (lead,) = recording.leads
    assert (lead.name, lead.fs) == ("II", pytest.approx(fs, rel=1e-6))
    np.testing.assert_allclose(lead.read(), values, atol=1 / lead.gain)
    assert [(a.text, a.rhythm) for a in recording.annotations] == [("VT", "VT"), *((n, "") for n in notes)]
    assert (recording.identity, recording.sex, recording.warnings) == ("P-1a2b", "M", ())


@pytest.mark.parametrize("kind", [b"EDF+D", b"EDF+C"])
def test_a_gap_stays_whatever_the_header_calls_the_file(read, kind):
    lists = onsets(0.25, 1.25, 4.75)
    lists[0] += b"+5.25\x14late\x14\0"
    recording = read(edf(lists=lists, kind=kind))
    whole = np.r_[0:200, [np.nan] * 250, 200:300] / 1000
    for start, stop in [(0, 550), (150, 250), (210, 220), (449, 451), (199, 200)]:
        np.testing.assert_allclose(recording.leads[0].read(start, stop), whole[start:stop])
    assert recording.annotations == (Annotation(5, 5, "late"),)


def test_rhythm_annotations_are_mapped_and_beats_dropped(read):
    lists = onsets(0, 1, 2)
    lists[0] += b"+0\x14(N\x14\0+0.5\x14N\x14\0+1\x14(AFL\x14\0+2.5\x14(\x14\0"
    lists[1] += b"+1.5\x151\x14Ventricular tachycardia\x14N\x14\0+2\x14VF\x14\0"
    lists[2] = b"+2\x14\x14+2.6\x159\x14M\xfcller\x14\0junk\0"
    recording = read(edf(lists=lists, kind=b"EDF+C"))
    assert recording.annotations == (
        Annotation(0, 1, "(N", "NSR"),
        Annotation(1, 2.5, "(AFL", "AF"),
        Annotation(1.5, 2.5, "Ventricular tachycardia", "VT"),
        Annotation(1.5, 2.5, "N"),
        Annotation(2, 2, "VF"),
        Annotation(2.6, 3, "Müller"),
    )
    assert "annotations are damaged" in recording.warnings[0]


@pytest.mark.parametrize(
    "fields",
    [
        *(
            {"unit": unit}
            for unit in (b"\xb5V", "µV".encode(), "μV".encode(), b"\x83\xcaV", b"uV\0\0", b"UV")
        ),
        {"records": b"-1"},
        {"seconds": b"1,000"},
        {"physical": (b"-1,0", b"1,0"), "unit": b"mV"},
        {"labels": (b"ECG\0junk",)},
        {"start": b" " * 16},
        {"lists": onsets(0, 0, 0), "kind": b"EDF+C"},
        {"lists": onsets(0, 0.9996, 2.0001), "kind": b"EDF+D"},
    ],
)
def test_the_ways_that_writers_bend_the_format(read, fields):
    recording = read(edf(**fields))
    assert (recording.leads[0].name, recording.leads[0].fs, recording.warnings) == ("ECG", 100, ())
    np.testing.assert_allclose(recording.leads[0].read(), COUNTS.ravel() / 1000)


def test_a_range_that_runs_downwards_inverts(read):
    assert read(edf(physical=(b"1000", b"-1000"))).leads[0].read()[-1] == pytest.approx(-0.299)


@pytest.mark.parametrize("unit", [b"", b"?V", b"\xef\xbf\xbdV"])
def test_a_missing_unit_is_asked_for(read, unit):
    with pytest.raises(NeedsAnswer) as error:
        read(edf(unit=unit))
    assert error.value.missing == ("unit",)
    assert read(edf(unit=unit), unit="mV", fs=7).leads[0].read()[-1] == 299
    assert read(edf(), unit="mV").leads[0].read()[-1] == 0.299


@pytest.mark.parametrize(
    ("labels", "ecg"),
    [
        ("Fp1,C3-A2,Leg,EKG", "EKG"),
        ("A1,Cz,EXG1,Status", "EXG1"),
        ("I,II,C1,Resp", "I,II,C1"),
        ("CM5,Channel 2", "CM5,Channel 2"),
    ],
)
def test_ecg_is_told_from_other_voltages(read, labels, ecg):
    leads = read(edf(labels.encode().split(b","))).leads
    assert ",".join(lead.name for lead in leads if lead.kind == "ecg") == ecg


@pytest.mark.parametrize(
    ("patient", "identity", "age"),
    [
        (b"X M 16-MAR-1950 Roe_Al", "Roe_Al 1950-03-16", 69),
        (b"999999 X 01-JAN-1900 X", "", None),
        (b"0000 X X Anonymous", "", None),
        (b"X F 31-FEB-1950 No_Name", "", None),
        (b"Al Roe, ward 3", "Al Roe, ward 3", None),
    ],
)
def test_the_patient(read, patient, identity, age):
    recording = read(edf(patient=patient))
    assert (recording.identity, recording.age_years) == (identity, age)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (edf((b"EEG Fpz-Cz", b"O1", b"EMG")), r"no ECG among its channels \(EEG Fpz-Cz, O1, EMG\)"),
        (edf(physical=(b"5", b"5")), "no usable range"),
        (edf(seconds=b"0"), "only annotations"),
        (edf(seconds=b"-1"), "no length in time"),
        (edf(seconds=b"99999999"), "31 days"),
        (edf(count=b"9999"), "limit is 256"),
        (edf(size=b"768"), "does not fit"),
        (edf(kind=b"EDF+D"), "cannot be placed"),
        (edf(kind=b"EDF+D", lists=onsets(0, 5, 2)), "record 3 starts before"),
        (edf(kind=b"EDF+D", lists=onsets(0, 1, 10**9)), "31 days"),
        (edf()[:300], "cut short"),
        (edf()[:600], "no signal"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_refusals(read, data, cause):
    with pytest.raises(EcgReviewError, match=cause):
        read(data)


def test_a_cut_file_is_read_as_far_as_it_goes(read, tmp_path):
    recording = read(edf()[:-1])
    assert recording.leads[0].length == 200 and "66 %" in recording.warnings[0]
    (tmp_path / "file").write_bytes(b"")
    with pytest.raises(EcgReviewError, match="became shorter"):
        recording.leads[0].read()


def test_a_table_that_starts_with_a_zero_is_not_taken(tmp_path):
    (tmp_path / "a.txt").write_text("0       notes\n" * 40)
    (tmp_path / "b.txt").write_bytes(edf())
    assert tmp_path / "b.txt" in find_recordings([tmp_path])
    assert FORMAT.locate(tmp_path / "a.txt") is None


@pytest.mark.skipif(sys.platform == "win32", reason="the file would not be sparse")
def test_a_month_is_read_in_little_memory(tmp_path):
    with (tmp_path / "long.bdf").open("wb") as file:
        file.write(edf((b"ECG",) * 3, version=b"\xffBIOSEMI", records=b"2600000"))
        file.truncate(1024 + 2_600_000 * 900)
    (tmp_path / "claim.edf").write_bytes(edf(records=b"99999999"))
    long, claim = capped(tmp_path / "long.bdf", tmp_path / "claim.edf")
    assert long == "read" and "cut short" in claim


def test_damaged_files_are_read_or_refused(tmp_path):
    lists = onsets(0, 1, 5)
    lists[1] += b"+1\x151\x14(VT\x14\0+0.2\x150.1\x14BAD_missing\x14\0"
    assert 0 < fuzz(edf(lists=lists, kind=b"EDF+D"), tmp_path / "a.edf", runs=200, hot=768) < 200
