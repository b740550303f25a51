import json
import random
import tracemalloc
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from ecgreview.errors import EcgReviewError
from ecgreview.importers import ReadOptions, find_recordings, read_recording
from ecgreview.importers.binary import wfdb_signals

with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
    import wfdb

# Only the library's writers, which make the test files, still use this part of pandas.
pytestmark = pytest.mark.filterwarnings("ignore:The inplace keyword:DeprecationWarning")

COUNTS = np.arange(-500, 500)


def record(folder, name="r", scale="200/mV", counts=COUNTS, first=None, lead="II", comments="", file=None):
    np.asarray(counts, "<i2").tofile(folder / f"{name}.dat")
    first = first or f"{name} 1 250 {len(counts)}"
    header = folder / f"{name}.hea"
    header.write_text(f"{first}\n{file or name + '.dat'} 16 {scale} 16 0 0 0 0 {lead}\n{comments}", "utf-8")
    return header


def test_reference_files_read_to_their_values(formats):
    expected = {k: v for k, v in json.loads((formats / "expected.json").read_bytes()).items() if ".hea" in k}
    assert len(expected) >= 7
    for name, truth in expected.items():
        recording = read_recording(formats / name)
        lead = recording.leads[recording.choose_lead(truth["lead"])]
        values = lead.read()
        assert (lead.fs, len(values), np.isnan(values).sum()) == (
            truth["fs"],
            truth["n_samples"],
            truth["n_nan"],
        )
        found = [*values[:5], np.nanmin(values), np.nanmax(values)]
        assert_allclose(found, [*truth["first5_mV"], truth["min_mV"], truth["max_mV"]], atol=1e-6)
        assert_array_equal((np.round(values * lead.gain + lead.baseline) - lead.baseline) / lead.gain, values)
        assert not recording.warnings


@pytest.mark.parametrize("name", ["binformats", "041s/041s"])
def test_any_stretch_equals_the_library_reading_it_whole(formats, monkeypatch, name):
    monkeypatch.setattr(wfdb_signals, "CHUNK", 101 if name == "binformats" else 5003)
    whole = wfdb.rdrecord(str(formats / "wfdb" / name), smooth_frames=False).e_p_signal
    for lead, truth in zip(read_recording(formats / "wfdb" / name).leads, whole, strict=True):
        for start, stop in [(0, None), (1, 2), (203, 498), (len(truth) // 2 - 3, len(truth) // 2 + 5)]:
            assert_array_equal(lead.read(start, stop), truth[start:stop])


def test_pressure_pleth_and_respiration_are_not_ecg(formats):
    leads = read_recording(formats / "wfdb/041s/041s.hea").leads
    assert [lead.name for lead in leads if lead.kind == "other"] == ["ABP", "PAP", "PLETH", "RESP"]
    assert leads[3].unit == "mmHg"


def test_the_corrupt_header_is_refused(formats):
    with pytest.raises(EcgReviewError, match=r"JS01052\.hea.*damaged: line 1"):
        read_recording(formats / "wfdb/corrupt/JS01052.hea")


@pytest.mark.parametrize("scale", ["0.2/uV", "0.2/µV", "0.2/μV", "2E5/V", "200", "200(0)/mv"])
def test_every_voltage_becomes_millivolts(tmp_path, scale):
    (lead,) = read_recording(record(tmp_path, scale=scale)).leads
    assert (lead.unit, lead.kind, lead.gain) == ("mV", "ecg", 200)
    assert_array_equal(lead.read(), COUNTS / 200)


def test_what_the_header_lacks_is_never_assumed_silently(tmp_path):
    assert "uncalibrated" in read_recording(record(tmp_path, scale="0")).warnings[0]
    header = record(tmp_path, first="r 1", scale="1/adu")
    assumed = read_recording(header)
    assert (assumed.leads[0].fs, assumed.leads[0].kind, len(assumed.warnings)) == (250, "other", 2)
    told = read_recording(header, ReadOptions(fs=500, unit="uV"))
    assert (told.leads[0].fs, told.warnings) == (500, ())
    assert_array_equal(told.leads[0].read(), COUNTS / 1000)


def test_options_do_not_override_the_header(tmp_path):
    (lead,) = read_recording(record(tmp_path), ReadOptions(fs=500, unit="uV")).leads
    assert (lead.fs, lead.gain) == (250, 200)


def test_segments_keep_their_gaps_and_gains(tmp_path):
    record(tmp_path, "a")
    record(tmp_path, "b", scale="0.4(10)/uV")
    record(tmp_path, "c", lead="V")
    (tmp_path / "lay.hea").write_text("lay 2 250 0\n~ 0 1/mV 16 0 0 0 0 V\n~ 0 1/mV 16 0 0 0 0 II\n")
    (tmp_path / "m.hea").write_text("m/5 2 250 3500\nlay 0\na 1000\n~ 500\nb 1000\nc 1000\n")
    v, ii = read_recording(tmp_path / "m.hea").leads
    gap = np.full(500, np.nan)
    truth = np.concatenate([COUNTS / 200, gap, (COUNTS - 10) / 400, gap, gap])
    assert_array_equal(ii.read(), truth)
    assert_array_equal(ii.read(1200, 1700), truth[1200:1700])
    assert_array_equal(v.read(), np.concatenate([*[gap] * 5, COUNTS / 200]))
    assert (ii.gain, v.gain) == (None, 200)
    assert find_recordings([tmp_path]) == find_recordings(tmp_path.iterdir()) == [tmp_path / "m.hea"]
    assert find_recordings([tmp_path / "a.hea"]) == [tmp_path / "a.hea"]


def test_flac_is_read_and_refused_when_cut(tmp_path, monkeypatch):
    monkeypatch.setattr(wfdb_signals, "CHUNK", 7001)
    counts = np.random.default_rng(0).integers(-2000, 2000, (20_000, 2))
    counts[5, 1] = -32768
    scales = {"fmt": ["516"] * 2, "adc_gain": [200] * 2, "baseline": [0] * 2}
    wfdb.wrsamp("f", 250, ["mV"] * 2, ["I", "II"], d_signal=counts, write_dir=str(tmp_path), **scales)
    truth = np.where(counts == -32768, np.nan, counts / 200)
    assert_array_equal(read_recording(tmp_path / "f.hea").leads[1].read(3), truth[3:, 1])
    signal = tmp_path / "f.dat"
    signal.write_bytes(signal.read_bytes()[:30_000])
    with pytest.raises(EcgReviewError, match=r"f\.dat is damaged or cut short"):
        read_recording(tmp_path / "f.hea")


def test_a_skewed_signal_is_aligned(tmp_path):
    header = record(tmp_path)
    header.write_text(header.read_text().replace("r.dat 16", "r.dat 16:3"))
    assert_array_equal(read_recording(header).leads[0].read(), wfdb.rdrecord(tmp_path / "r").p_signal[:, 0])


def test_a_truncated_signal_is_read_as_far_as_it_goes(tmp_path):
    recording = read_recording(record(tmp_path, first="r 1 250 4000"))
    assert_array_equal(recording.leads[0].read(), COUNTS / 200)
    assert "r.dat is cut short: it holds 25 %" in recording.warnings[0]


@pytest.mark.parametrize("spoil", [lambda path: path.unlink(), lambda path: path.write_bytes(b"12")])
def test_a_later_failure_names_the_file(tmp_path, spoil):
    recording = read_recording(record(tmp_path))
    spoil(tmp_path / "r.dat")
    with pytest.raises(EcgReviewError, match=r"r\.hea: r\.dat"):
        recording.leads[0].read()


@pytest.mark.parametrize(
    ("first", "message"),
    [
        ("r 1 250 999999999999", "31 days"),
        ("r 257 250 1000", "limit is 256"),
        ("r 1 0 1000", "sampling rate"),
        ("r 1 2,5 1000", "damaged"),
        ("r 2 250 1000", "promises 2 signals and describes 1"),
    ],
)
def test_impossible_headers_are_refused(tmp_path, first, message):
    with pytest.raises(EcgReviewError, match=message):
        read_recording(record(tmp_path, first=first))


def test_a_header_stays_in_its_folder(tmp_path):
    record(tmp_path)
    inner = tmp_path / "inner"
    inner.mkdir()
    for name in ("../r.dat", "..\\r.dat", (tmp_path / "r.dat").as_uri()):
        with pytest.raises(EcgReviewError, match="outside its folder"):
            read_recording(record(inner, file=name))
    for segment, message in (("../r", "outside its folder"), ("m", "segments of its own")):
        (inner / "m.hea").write_text(f"m/1 1 250 1000\n{segment} 1000\n")
        with pytest.raises(EcgReviewError, match=message):
            read_recording(inner / "m.hea")
    assert inner / "m.hea" in find_recordings([inner])


def test_a_record_opens_by_any_of_its_files(tmp_path):
    folder = tmp_path / "Müller [房颤] 1"
    folder.mkdir()
    header = record(folder)
    (folder / "r.atr").write_bytes(b"\0\0")
    (folder / "renamed.txt").write_bytes(header.read_bytes())
    for name in ("r", "r.hea", "r.dat", "r.atr", "renamed.txt"):
        assert_array_equal(read_recording(folder / name).leads[0].read(), COUNTS / 200)


def test_folders_give_one_path_a_recording_and_named_files_stay(tmp_path):
    for name in ("sub", ".hidden"):
        (tmp_path / name).mkdir()
        record(tmp_path / name)
    (tmp_path / "._r.hea").write_bytes(b"\0\5\x16\7")
    (tmp_path / "notes.txt").write_text("Notes")
    (tmp_path / "alone.dat").write_text("12")
    assert find_recordings([tmp_path, tmp_path / "sub/r.dat"]) == [tmp_path / "sub/r.hea"]
    for name, message in (("notes.txt", "known format"), ("gone.hea", "no such"), ("alone.dat", "alone.hea")):
        assert find_recordings([tmp_path / name]) == [tmp_path / name]
        with pytest.raises(EcgReviewError, match=f"{name}: .*{message}"):
            read_recording(tmp_path / name)


def test_twelve_leads_share_one_reading(data, monkeypatch):
    calls, decode = [], wfdb_signals.decode
    monkeypatch.setattr(wfdb_signals, "decode", lambda *args: calls.append(args) or decode(*args))
    leads = read_recording(data / "chapman/JS00005.hea").leads
    assert not calls
    assert [len(lead.read()) for lead in leads] == [5000] * 12
    assert len(calls) == 1


def test_a_long_record_is_never_held_whole(tmp_path):
    header = record(tmp_path, first="r 1 250")
    with (tmp_path / "r.dat").open("r+b") as file:
        file.truncate(2 * 21_600_000)
    tracemalloc.start()
    try:
        count = sum(len(block) for block in read_recording(header).leads[0].blocks())
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert count == 21_600_000
    assert peak < count * 8 / 3


@pytest.mark.parametrize(
    ("comments", "facts"),
    [
        ("#Age: 11\n#Sex: Male\n#Dx: 164889003,59118001", (11, "M", "AF", "")),
        ("#Age: NaN\n#Sex: Unknown\n#Dx: 427084000", (None, "", "", "")),
        ("#Age: 300\n#Dx: 164889003,426783006", (None, "", "", "")),
        ("# 72 F 750 1629 x1\n# Digoxin", (72, "F", "", "")),
        ("# -1 M 653 1629 x1", (None, "M", "", "")),
        ("# <age>: 25  <sex>: M  <diagnoses>: (none)", (25, "M", "", "")),
        ("# Age: 6 months Sex: F\n# Patient ID: 0042", (0.5, "F", "", "0042")),
        ("# The patient: resting\n# Note: gestational age: 30\n# Patient ID: unknown", (None, "", "", "")),
    ],
)
def test_facts_in_comments(tmp_path, comments, facts):
    recording = read_recording(record(tmp_path, comments=comments))
    assert (recording.age_years, recording.sex, recording.diagnosis, recording.identity) == facts


def annotate(folder, marks, **details):
    times, symbols, subtypes, notes = map(list, zip(*marks, strict=True))
    details |= {"subtype": np.array(subtypes), "aux_note": notes, "write_dir": str(folder)}
    wfdb.wrann("r", "atr", np.array(times), symbols, **details)


def test_marks_become_episodes(tmp_path):
    header = record(tmp_path)
    marks = [(0, "+", 0, "(N\0"), (50, "N", 0, ""), (100, "+", 0, "(N"), (150, "~", 1, "")]
    marks += [(250, "~", -1, ""), (500, "~", 0, ""), (750, "+", 0, "(VT"), (1000, "[", 0, "")]
    marks += [(1250, "]", 0, ""), (1500, "+", 0, "(JET"), (9000, "+", 0, "(VT")]
    annotate(tmp_path, marks, fs=500)
    assert [(a.start_s, a.end_s, a.text, a.rhythm) for a in read_recording(header).annotations] == [
        (0, 0.5, "(N", "NSR"),
        (0.5, 1, "~", "NOISE"),
        (1, 1.5, "(N", "NSR"),
        (1.5, 2, "(VT", "VT"),
        (2, 2.5, "[", "VF"),
        (3, 4, "(JET", ""),
    ]


def test_an_unknown_opening_note_is_passed_over(tmp_path):
    header = record(tmp_path)
    annotate(tmp_path, [(0, '"', 0, "## a remark"), (250, "+", 0, "(VT")])
    assert [(a.start_s, a.rhythm) for a in read_recording(header).annotations] == [(1, "VT")]


def test_cut_annotations_are_left_out_with_a_warning(tmp_path):
    header = record(tmp_path)
    annotate(tmp_path, [(0, "+", 0, "(N"), (250, "+", 0, "(VT")])
    (tmp_path / "r.atr").write_bytes((tmp_path / "r.atr").read_bytes()[:6])
    recording = read_recording(header)
    assert not recording.annotations
    assert "r.atr" in recording.warnings[0]


def test_damage_gives_a_recording_or_a_message(tmp_path):
    header = record(tmp_path, comments="# Age: 5")
    annotate(tmp_path, [(0, "+", 0, "(N"), (250, "+", 0, "(VT"), (5000, "~", -1, "")])
    originals = {path: path.read_bytes() for path in (header, tmp_path / "r.atr")}
    rng, outcomes = random.Random(0), set()
    for _ in range(400):
        for path, original in originals.items():
            changed, at = bytearray(original), rng.randrange(len(original))
            piece = rng.choice([b"", b"9" * 25, b"x9", b":7", b"+1", b"e999", b" ", b"\n", rng.randbytes(1)])
            changed[at : at + 1] = piece
            path.write_bytes(changed)
        try:
            assert all(len(lead.read()) == lead.length for lead in read_recording(header).leads)
            outcomes.add("read")
        except EcgReviewError as error:
            assert "r.hea" in str(error)
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
