import csv
import io
from collections import Counter
from dataclasses import replace
from datetime import date

import pytest
from hypothesis import given
from hypothesis import strategies as st
from openpyxl import Workbook

from ecgreview.errors import EcgReviewError
from ecgreview.importers.tables.labels import LabelRow, read_labels
from ecgreview.importers.tables.manifest import ManifestRow, read_manifest

RHYTHMS = {code: code for code in ("NSR", "SVT", "AF", "VT", "VF", "ASYS", "OTHER", "NOISE")}
RHYTHMS["JET"] = "Junctional ectopic tachycardia"

CLEAN = """sample,file,start_s,end_s,patient,age_years,sex,diagnosis,shock
a,db/1.hea,1.5,11.25,Müller,0.5,F,VT,yes
b,db/2.hea,,,José,,,JET,
"""
TYPED = """Children's tachycardia, 2024

 Sample ID ;FILE;Start (s);End s;Patient;Age;Gender;Diagnosis;Shock?;Remarks
a;db\\1.hea;1,5;0:00:11,25; "Müller" ;6 months;female;Ventricular tachycardia;TRUE;x
;;;
b;db/2.hea;NA;;José;n/a;unknown;junctional ectopic tachycardia
"""


@pytest.fixture(autouse=True)
def western_computer(monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp1252")


def save(folder, content):
    path = folder / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def manifest(folder, content):
    return read_manifest(save(folder, content), RHYTHMS)


def book(*sheets, merge=None):
    workbook, out = Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = workbook.create_sheet()
        for row in rows:
            sheet.append(row)
        if merge:
            sheet.merge_cells(merge)
    workbook.save(out)
    return out.getvalue()


FORMS = {
    **{
        name: CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "tabs": CLEAN.replace(",", "\t"),
    "sep line": "sep=;\r\n" + CLEAN.replace(",", ";").replace("\n", "\r\n"),
    "old Mac lines": CLEAN.replace("\n", "\r"),
    "typed": TYPED,
    "workbook": book(
        [["About"]],
        [
            ["Title"],
            [],
            CLEAN.split()[0].split(","),
            ["a", "db/1.hea", 1.5, 11.25, "Müller", 0.5, "F", "vt", True],
            ["b", "db/2.hea", None, None, "José", None, None, "jet"],
        ],
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_table_reads_the_same(tmp_path, form):
    assert [replace(row, row=0) for row in manifest(tmp_path, FORMS[form])] == [
        ManifestRow(0, tmp_path / "db/1.hea", "a", 1.5, 11.25, "", "Müller", 0.5, "F", "", "VT", True),
        ManifestRow(0, tmp_path / "db/2.hea", "b", patient="José", diagnosis="JET"),
    ]


def test_rows_are_numbered_as_in_a_spreadsheet(tmp_path):
    assert [row.row for row in manifest(tmp_path, TYPED)] == [4, 6]


def test_the_reference_manifest(data):
    rows = read_manifest(data / "samples.csv", RHYTHMS)
    counts = {"NSR": 175, "SVT": 109, "AF": 46, "OTHER": 110, "ASYS": 17, "VT": 96, "VF": 130}
    assert Counter(row.diagnosis for row in rows) == counts
    assert (rows[0].site, rows[0].lead, rows[0].shock) == ("vfdb", "1", False)
    assert all(row.file.is_file() for row in rows)


@pytest.mark.parametrize(
    ("cell", "years"),
    [("7", 7), ("2 y 3 mo", 2.25), ("10 days", 10 / 365.25), ("1,5 years", 1.5), ("4-year-old", 4), ("0", 0)],
)
def test_ages(tmp_path, cell, years):
    assert manifest(tmp_path, f"file;age\na;{cell}\n")[0].age_years == pytest.approx(years)


@pytest.mark.parametrize(
    ("content", "start"),
    [
        ("file;start;end\na;1,234;9,5\n", 1.234),
        ("file;start;end\na;1.234;9.5\n", 1.234),
        ("file,start\na,1.234\n", 1.234),
        ("file;start\na;1.234,5\n", 1234.5),
        ('file,start\na,"1,234.5"\n', 1234.5),
        ("file;start\na;1\xa0234,5\n", 1234.5),
    ],
)
def test_numbers_that_the_table_settles(tmp_path, content, start):
    assert manifest(tmp_path, content)[0].start_s == start


REFUSED = [
    ("file;Start\na;1\nb;1.234\n", "row 3, column “Start”: “1.234” is ambiguous"),
    ('file,start,end\na,"1,234",2000.5\n', "row 2, column “start”: “1,234” is ambiguous"),
    ("file,start\na,1:30\n", "row 2.*ambiguous"),
    ("file,start\na,inf\n", "not a number"),
    ("file,start\na,-1\n", "negative"),
    ("file,start,end\na,5,5\n", "row 2, column “end”.*not after"),
    ("file,start\na,1,5\n", "Row 2 has more cells"),
    ("file,start (ms)\na,1500\n", "unit"),
    ("file,age\na,200\n", "not an age"),
    ("file,age\na,6M\n", "ambiguous"),
    ("file,sex\na,1\n", "not a sex"),
    ("file,shock\na,maybe\n", "neither yes nor no"),
    ("file,diagnosis\na,VT?\n", "not a rhythm.*JET"),
    ("file,sample\na,s\nb,s\n", "row 3.*also in row 2"),
    ("file,sample\n,s\n", "row 2, column “file”: The cell is empty"),
    ("file,patient\na,#REF!\n", "spreadsheet error"),
    ("file,File\na,b\n", "both give"),
    ('file,sample\na,"s\nb,t\n', "Row 2 has a stray quotation mark"),
    ("file,start,end\na,1,2\nb,1", "cut off in row 3"),
    ("name\na\n", "no column “file”"),
    ("file\n", "no rows"),
    ("", "empty"),
    (b"\xd0\xcf\x11\xe0\0\0\1", "not a text table"),
    (b"PK\3\4 broken", "damaged"),
    ("file,patient\na,Müller\n".encode("mac-roman"), "Line 2.*encoding"),
    ("file\nMüller\n".encode() + "José\n".encode("cp1252"), "encoding"),
    (book([["file"], ["a"]], [["file"], ["b"]]), "could each be the table"),
    (book([["file", "start"], ["a", "=1+1"]]), "row 2.*formula"),
    (book([["file", "start"], ["a", date(2024, 5, 1)]]), "not a number"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_a_bad_table_is_refused_by_name(tmp_path, content, message):
    with pytest.raises(EcgReviewError, match=rf"table\.csv.*{message}"):
        manifest(tmp_path, content)


def test_a_missing_table_is_named(tmp_path):
    with pytest.raises(EcgReviewError, match=r"gone\.csv: It cannot be read"):
        read_labels(tmp_path / "gone.csv", RHYTHMS)


def test_a_merged_cell_holds_for_each_of_its_rows(tmp_path):
    rows = manifest(tmp_path, book([["file", "patient"], ["a", 7], ["b"], ["c"]], merge="B2:B3"))
    assert [row.patient for row in rows] == ["7", "7", ""]


def test_the_code_page_of_this_computer_is_read(tmp_path, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "cp936")
    assert manifest(tmp_path, "file,site\na,房颤\n".encode("gbk"))[0].site == "房颤"


def test_labels(tmp_path):
    content = "Reader,Sample,Rhythm,Shock,Unsure,Comment\n"
    content += "NA,007,vt,Y,x,\"'=wide,\n房颤\"\nB,'-1,Sinus rhythm,,,'tis\n"
    assert read_labels(save(tmp_path, content), RHYTHMS) == [
        LabelRow(2, "007", "NA", "VT", True, True, "=wide,\n房颤"),
        LabelRow(3, "-1", "B", "NSR", None, False, "'tis"),
    ]


def test_a_repeated_label_counts_once_and_a_contradiction_is_refused(tmp_path):
    content = "sample,reader,rhythm\ns,A,VT\ns,A,vt\n"
    assert len(read_labels(save(tmp_path, content), RHYTHMS)) == 1
    with pytest.raises(EcgReviewError, match=r"row 4.*differently in row 2"):
        read_labels(save(tmp_path, content + "s,A,SVT\n"), RHYTHMS)


@given(st.text('a ,;\t"\n房', max_size=12), st.sampled_from(",;\t"))
def test_any_comment_survives(tmp_path_factory, comment, delimiter):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter).writerows(
        [["comment", "sample", "reader", "rhythm"], [comment, "s", "A", "VT"]]
    )
    (label,) = read_labels(save(tmp_path_factory.getbasetemp(), out.getvalue()), RHYTHMS)
    assert (label.comment, label.sample) == (comment.strip(), "s")
