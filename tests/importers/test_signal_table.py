import io
from datetime import datetime, timedelta

import numpy as np
import pytest
from openpyxl import Workbook

from ecgreview.actions.export.exporting import ExportOptions, export
from ecgreview.actions.recordings.importing import import_files, import_manifest
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.importers import ReadOptions, find_recordings, read_recording
from ecgreview.importers.base import NeedsAnswer
from ecgreview.importers.channels import lead_kind, names_ecg, per_millivolt
from ecgreview.importers.columns import numeric
from ecgreview.importers.tables import text
from tests.importers.helpers import capped, check_expected, fuzz

N = 300
MV = np.round(np.random.default_rng(0).normal(0, 0.8, (N, 2)), 3)
ANSWERS = ReadOptions(250, "mV")
EVENING = datetime(2024, 12, 31, 23, 59, 59, 500_000)


def rows(form, fs=250):
    """`form` may use the time t, row i, clock c, leads a and b in mV, and u and v in µV."""
    return "".join(
        form.format(t=i / fs, ms=1000 * i / fs, i=i, c=EVENING + timedelta(seconds=i / fs), a=a, b=b,
                    u=round(1000 * a), v=round(1000 * b)) + "\n"
        for i, (a, b) in enumerate(MV)
    )  # fmt: skip


def book(*sheets):
    workbook, out = Workbook(), io.BytesIO()
    for content in sheets:
        sheet = workbook.create_sheet()
        for row in content:
            sheet.append(row)
    workbook.save(out)
    return out.getvalue()


@pytest.fixture
def read(tmp_path):
    def read(content, options=None):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_recording(path, options or ReadOptions())

    return read


@pytest.mark.parametrize(
    "name",
    [
        "apple_watch_de_DERIVED.csv",
        "apple_watch_en_a_REDACTED.csv",
        "polar_h10_ecglogger_DERIVED.csv",
        "rdsamp_100s.txt",
    ],
)
def test_reference_tables_need_no_answers(formats, name):
    recording = check_expected(formats, f"csv/{name}", ReadOptions(123, "V"))
    assert (recording.warnings, recording.age_years) == ((), None)


def test_a_table_with_no_rate_or_unit_asks(formats):
    with pytest.raises(NeedsAnswer) as asked:
        read_recording(formats / "csv/chapman_svt_uV.csv")
    assert asked.value.missing == ("fs", "unit")
    assert len(check_expected(formats, "csv/chapman_svt_uV.csv", ReadOptions(500, "uV")).leads) == 12


def test_polar_gaps_stay(formats):
    name = "csv/polar_sensorlogger_gapped_SYNTHETIC.txt"
    (lead,) = check_expected(formats, name, lead="ecg", stored=lambda v: v[~np.isnan(v)]).leads
    assert lead.fs == 130
    assert np.flatnonzero(np.diff(np.isnan(lead.read()))).tolist() == [870, 3470, 4341, 6941]


PLAIN = "time_s,I (mV),II (mV)\n" + rows("{t:.3f},{a},{b}")
GERMAN = PLAIN.replace(",", ";").replace(".", ",")
CELLS = [["Title"], [], ["Time (s)", "I", "II"], ["s", "mV", "mV"], *([i / 250, *MV[i]] for i in range(N))]
FORMS = {
    **{name: ("Müller\n" + PLAIN).encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "semicolons": "sep=;\r\n" + GERMAN.replace("\n", "\r\n"),
    "old Mac lines": PLAIN.replace("\n", "\r"),
    "quoted commas": '"Zeit [s]","I [mV]","II [mV]"\n' + rows('"{t}","{a}","{b}"').replace(".", ","),
    "title": "Ward 7, 2024\n12\n\n" + PLAIN.replace("\n0.4,", "\n\n,,\n0.4,") + "\nEnd of data\n",
    "joined": PLAIN.replace("\n0.400,", "\n# marked\ntime_s,I (mV),II (mV)\n0.400,"),
    "trailing": PLAIN.replace("\n", ",\n"),
    "padded": PLAIN.replace(",", " , "),
    "spaces": "Time (s)   Lead I (mV) Lead II (mV)\n---- ---- ----\n" + rows("{t:8.3f} {a:7.3f} {b:7.3f}"),
    "spaces and commas": GERMAN.replace(" ", "").replace(";", " "),
    "numpy": "# time_ms I_mV II_mV\n" + rows("{ms:.18e} {a:.18e} {b:.18e}"),
    "pandas": ",Time [ms],i_uv,ii_uv\n" + rows("{i},{ms},{u},{v}"),
    "R": '"t_s" "I_mV" "II_mV"\n' + rows('"{i}" {t} {a} {b}'),
    "thousands": "Time (s);I (µV);II (µV)\n"
    + rows("{t:.3f};{u:_};{v:_}").replace(".", ",").replace("_", "."),
    "quoted thousands": "Time (s),I (µV),II (µV)\n" + rows('{t},"{u:,}","{v:,}"'),
    "ragged": "time_s,I_mV,II_mV,note\n" + rows("{t},{a},{b}").replace("\n0.4,", ",Shock\n0.4,"),
    "rdsamp": "'Elapsed time','I','MLII'\n'hh:mm:ss.mmm','mV','mV'\n" + rows("'0:{t:06.3f}',{a},{b}"),
    "rdsamp intervals": "'sample interval','I','II'\n'0.004 sec','mV','mV'\n" + rows("{i},{a},{b}"),
    "rdsamp dates": "Time Date\tI\tII\n(hh:mm:ss.mmm dd/mm/yyyy)\t(mV)\t(mV)\n"
    + rows("[{c:%H:%M:%S.%f %d/%m/%Y}]\t{a}\t{b}"),
    "EP-Tracer": "TimeOfDay;HIS d[mV];ii[mV];P1[mmHg];\n" + rows("{c:%H:%M:%S.%f};{a};{b};80;"),
    "EP-Tracer, German": "TimeOfDay;I[mV];II[mV]\n" + rows("{c:%H:%M:%S.%f};{a};{b}").replace(".", ","),
    "dates": "timestamp,I mV,II mV\n" + rows("{c:%Y-%m-%dT%H:%M:%S.%f}+01:00,{a},{b}"),
    "twelve hours": "Time,I mV,II mV\n" + rows("{c:%m/%d/%Y %I:%M:%S.%f %p},{a},{b}"),
    "stated": "Sampling rate: 250 Hz\nFilter: 50 Hz\nUnits: uV\nI,II\n" + rows("{u},{v}"),
    "stated in cells": "Sample Rate,250\nUnit,mV\n\nSample,II\n" + rows("{i},{b}"),
    "stated in a column": "fs,II (mV)\n" + rows("250,{b}"),
    "one column": "# fs = 0,25 kHz\nII [mV]\n" + rows("{b}").replace(".", ","),
    "steps": "time_s,II (0.001 mV)\n" + rows("{t},{v}"),
    "spaced unit": "Time S,m V\n" + rows("{t},{b}"),
    "some units": "time,II_mV\ns,-\n" + rows("{t},{b}"),
    "ours": "time_s,mV\n" + rows("{t:.12g},{b}"),
    "workbook": book([["About"], ["Gain", 1], ["Speed", 25]], CELLS),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_the_same(read, form, monkeypatch):
    monkeypatch.setattr(text, "BLOCK", 2000)
    recording = read(FORMS[form])
    lead = recording.leads[recording.choose_lead()]
    assert (lead.fs, lead.unit, lead.gain, recording.warnings) == (250, "mV", 1000, ())
    assert lead.read() == pytest.approx(MV[:, 1])
    assert lead.read(99, 203) == pytest.approx(MV[99:203, 1])


@pytest.mark.parametrize(
    ("content", "missing"),
    [
        (rows("{b}"), ("fs", "unit")),
        (rows("{b}").replace(".", ","), ("fs", "unit")),
        ("ECG of Jane Doe\n" + rows("{b}"), ("fs", "unit")),
        ("Patient,Jane Doe\n" + rows("{i},{b}"), ("fs", "unit")),
        ("Jane Doe\n" + rows("{b}"), ("fs", "unit")),
        (",0\n" + rows("{i},{b}"), ("fs", "unit")),
        (rows("{i}\t{b}"), ("fs", "unit")),
        ("time,ecg_mV\n" + rows("{i},{b}"), ("fs",)),  # milliseconds, or a count
        ("time_s,voltage\n" + rows("{t},{b}"), ("unit",)),
        ("time_s,II (counts)\n" + rows("{t},{b}"), ("unit",)),
        ("time_s,mV\n" + "".join(f"{i**2 / 1e4},{b}\n" for i, b in enumerate(MV[:, 1])), ("fs",)),
    ],
    ids=range(11),
)
def test_what_is_missing_is_asked_for(read, content, missing):
    with pytest.raises(NeedsAnswer) as asked:
        read(content)
    assert asked.value.missing == missing
    (lead,) = read(content, ANSWERS).leads
    assert (lead.fs, lead.read().tolist()) == (250, MV[:, 1].tolist())
    assert "Doe" not in lead.name


@pytest.mark.parametrize(("form", "unit"), [("{t},{b}", "as seconds"), ("{ms},{b}", "as milliseconds")])
@pytest.mark.parametrize("header", ["time,II\n", ""])
def test_a_time_with_no_unit_is_never_read_silently(read, header, form, unit):
    recording = read(header + rows(form), ReadOptions(unit="mV"))
    assert [lead.fs for lead in recording.leads] == [250]
    assert unit in recording.warnings[0]
    assert read(header + rows(form), ReadOptions(200, "mV")).leads[0].fs == 200


def timed(times, digits):
    return "time_s,mV\n" + "".join(f"{t:.{digits}f},{i % 7}\n" for i, t in enumerate(times))


@pytest.mark.parametrize(
    ("fs", "digits"), [(360, 3), (977, 3), (800, 3), (1024, 3), (2000, 3), (250, 2), (128, 0), (513.625, 9)]
)
def test_rounded_times_give_the_true_rate(read, fs, digits):
    times = 7.3 + np.arange(4000) / fs
    (lead,) = read(timed(times, digits)).leads
    assert (lead.fs, lead.length) == (fs, 4000)
    times[2500:] += round(3 * fs) / fs
    (lead,) = read(timed(times, digits)).leads
    assert (lead.fs, lead.length) == (fs, pytest.approx(4000 + round(3 * fs), abs=1))


@pytest.mark.parametrize(("fs", "lost"), [(1000, 1), (1000, 90), (360, 2), (250, 300)])
def test_lost_rows_are_gaps(read, fs, lost):
    gone = np.random.default_rng(1).choice(np.arange(1, 2999), lost, replace=False)
    (lead,) = read(timed(np.delete(np.arange(3000), gone) / fs, 3)).leads
    assert (lead.fs, np.flatnonzero(np.isnan(lead.read())).tolist()) == (fs, sorted(gone))


@pytest.mark.parametrize(
    "late", [np.random.default_rng(2).uniform(0, 0.01, 3000), -(np.arange(3000) % 20) / 260]
)
def test_uneven_stamps_make_no_gaps(read, late):
    recording = read(timed(np.arange(3000) / 250 + late + 1, 6))
    assert (recording.leads[0].fs, recording.leads[0].length) == (250, 3000)
    assert "uneven" in recording.warnings[0]


def test_missing_values_are_gaps(read):
    (lead,) = read("time_s,mV\n0,\n0.004,NaN\n0.008,1\n0.012,-\n0.016,2\n0.02,#N/A\n0.024,3\n").leads
    assert np.array_equal(lead.read(), [np.nan, np.nan, 1, np.nan, 2, np.nan, 3], equal_nan=True)
    (lead,) = read("II\n1.5\n\n2\n\n\n\n3\n\n", ANSWERS).leads
    assert np.array_equal(lead.read(), [1.5, 2, np.nan, np.nan, np.nan, 3], equal_nan=True)


def test_a_cut_file_is_read_as_far_as_it_goes(read):
    recording = read(PLAIN + "1.200,0.")
    assert (recording.leads[0].length, "cut off in row 302" in recording.warnings[0]) == (N, True)


@pytest.mark.parametrize(
    ("born", "rate", "age"),
    [
        ('"Dec 24, 2011"', "512.414 hertz", 9),
        ('"4 févr. 2011"', '"512,414 hertz"', 10),
        ("2011年3月4日", "512.414ヘルツ", 10),
        ("04/03/2011", "512,414 Гц", 10),
    ],
)
def test_apple_watch_in_any_language(read, born, rate, age):
    above = f"甲,A Müller\n乙,{born}\n丙,2021-12-17 12:58:58 +0800\n"
    above += f'丁,x\n戊,\n己,1.90\n庚,"Watch5,1"\n辛,{rate}\n'
    recording = read(above + "\n\n壬,第I誘導\n癸,µV\n\n" + rows("{v},5").replace("-", "−"))
    (lead,) = recording.leads
    assert (lead.name, lead.fs, lead.read()[1]) == ("第I誘導", 512.414, pytest.approx(MV[1, 1] + 0.0005))
    assert (recording.identity, recording.age_years) == ("A Müller", age)


def test_other_columns_are_no_leads(read):
    recording = read("time_s,patient id,code,Pleth,II_mV,CS 1-2 (mV)\n" + rows("{t},4711,{i},{a},{b},{a}"))
    assert [(x.name, x.kind) for x in recording.leads] == [
        ("Pleth", "other"),
        ("II", "ecg"),
        ("CS 1-2", "intracardiac"),
    ]


REFUSED = [
    (PLAIN.replace("\n0.400,", "\n\n0.400,Doe"), "Row 103, column “I .mV.”: The cell is not a number"),
    (PLAIN.replace("\n0.000,", "\n0.000,1.2."), "Row 2, column “I .mV.”"),
    (PLAIN.replace("\n0.000,", "\n#DIV/0!,"), "Row 2, column “time_s”"),
    ("time_s,mV\nx,1\n" + rows("{t},{b}"), "Row 2, column “time_s”"),
    (PLAIN + "1.200,inf,0\n", "Row 302.*not a number"),
    (PLAIN + "1.200,1e300,0\n", "Row 302.*too large"),
    (PLAIN + "1.200,1,2,3\n", "Row 302 has more cells"),
    (PLAIN.replace(".", ","), "more cells than there are column names"),
    (PLAIN + rows("{t},{a},{b}"), "Row 302, column “time_s”: The time runs backwards"),
    (PLAIN + "999999,0,0\n", "Row 302.*leaps"),
    ("I;II\n" + rows("{u:_};{v:_}").replace("_", "."), "Row .*column.*ambiguous"),
    ("I\tII\n" + rows("{u:_}\t{v:_}").replace("_", "."), "Row .*column.*ambiguous"),
    ("12,5\n13,5\n11,2\n" * 50, "two columns, or one with a decimal comma"),
    ("II\n1.5\n2\nlead off\n" + rows("{b}"), "Row 4.*not a number"),
    ("1.5\n2\nlead off\n" + rows("{b}"), "Row 3.*not a number"),
    ("I II\n" + rows("{a} {b}") + "1\n2 3\n", "Row 302 lacks a value"),
    (2 * (rows("{a}").replace("\n", ",") + "\n"), "each lead in a column"),
    ("time_s,lead,mV\n" + rows("{t},I,{a}\n{t},II,{b}"), "mixes several leads"),
    (book(CELLS, CELLS), "could each be the signal"),
    (book([*CELLS[:20], [0.064, "=1+1", 0]]), "Row 21.*formula"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_bad_table_is_refused_by_name(read, content, message):
    with pytest.raises(EcgReviewError, match=rf"table\.csv.*{message}"):
        read(content, ANSWERS)


def test_too_many_rows_are_refused(read, monkeypatch):
    monkeypatch.setattr(numeric, "MAX_ROWS", 100)
    with pytest.raises(EcgReviewError, match="limit of 100 rows"):
        read(PLAIN)


def test_other_tables_are_passed_over(tmp_path):
    others = {
        "manifest.csv": "file,start_s,end_s,lead\n" + rows("a.hea,{i},{u},1"),
        "beats.csv": "sample,time_s\n" + rows("s1,{t}"),
        "scores.csv": "sample,window,p_vt\n" + rows("{i},0,{a}"),
        "features.csv": "sample,amplitude_mv\n" + rows("s{i},{a}"),
        "polar_rr.txt": "Phone timestamp;RR-interval [ms]\n" + rows("{c:%H:%M:%S.%f};{u}"),
        "polar_acc.txt": "timestamp [ms];X [mg];Y [mg]\n" + rows("{ms};{u};{v}"),
        "RECORDS": rows("{i}"),
        "README.txt": "ECG of 12 leads\nat 500 Hz, 10 s\n1. Read\n2. Label\n",
    }
    for name, content in others.items():
        (tmp_path / name).write_text(content)
    assert find_recordings([tmp_path]) == []


@pytest.mark.parametrize("form", ["title", "spaces", "EP-Tracer", "thousands", "stated", "one column"])
def test_damage_is_read_or_refused(tmp_path, form):
    data = "".join(FORMS[form].splitlines(keepends=True)[:40]).encode()
    assert fuzz(data, tmp_path / "fuzzed.csv", runs=40, hot=150, options=ANSWERS)


def test_huge_claims_are_refused_in_little_memory(tmp_path):
    (tmp_path / "leap.csv").write_text(PLAIN + "1e15,0,0\n")
    (tmp_path / "line.csv").write_text(PLAIN * 30 + "1," * 2_000_000)
    assert [r.split()[0] for r in capped(tmp_path / "leap.csv", tmp_path / "line.csv")] == ["refused"] * 2


def test_an_exported_folder_comes_back(study, tmp_path):
    out = tmp_path / "out"
    export(study, out, "csv", ExportOptions(everything=True, signals=True))
    before = study.state.all_samples
    for name in ("manifest.csv", "samples.csv", ""):
        with Study.create(tmp_path / f"again {name}") as again:
            result = import_manifest(again, out / name) if name else import_files(again, [out])
            assert (result.samples, result.failures, result.warnings) == (len(before), [], [])
            after = again.state.all_samples
            sizes = [sorted((s.fs, s.stop - s.start) for s in kept.values()) for kept in (before, after)]
            assert sizes[0] == sizes[1]
            assert not name or after.keys() == before.keys()


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        ("ecg", "II|ii|Lead II|ECG II|MLII|MDC_ECG_LEAD_II|DII|II\0|Dérivation II|Abl. II|V4R|-aVR|Ⅱ"),
        ("intracardiac", "HIS d|HISp|CS 9-10|RVa d|RVOT|ABL|Abl dist|MAP 1-2|Lasso 3-4|A1-A2|C4-C3|HRA"),
        ("other", "Pleth|ABP|Stim 1|AO|EEG Fpz-Cz|Fp1-F7|C3-A2|Resp"),
    ],
)
def test_names_tell_kinds(kind, names):
    for name in names.split("|"):
        assert (lead_kind(name, "mV"), names_ecg(name)) == (kind, kind == "ecg"), name


def test_spellings_of_units():
    micro = ("uV", "µV", "μV", "[uv]", "Microvolts", "MICROVOLT", "ÂµV", "uV\0", "мкВ")
    assert {per_millivolt(unit) for unit in micro} == {1000}
    assert [per_millivolt(unit) for unit in ("(mV)", "V", "", "mmHg", "ms", "?V")] == [1, 1e-3, *[None] * 4]
