import filecmp
from pathlib import Path

import pytest

from ecgreview.actions.recordings import fetching
from ecgreview.actions.study import Study
from ecgreview.errors import Cancelled, EcgReviewError
from ecgreview.importers import download
from tests.benchmarks import reproduce
from tests.mirror import closed_address, mirror, only_loopback  # noqa: F401
from tests.support import cli, cli_json, read_rows

# ruff: noqa: F811 (fixtures are imported)

SIGNAL = "vfdb/1.0.0/419.dat"


@pytest.fixture
def fetch(mirror, tmp_path):
    def run(database="reference", pattern=None, **options):
        options = {"address": mirror.address, "cache": tmp_path / "cache", **options}
        return fetching.fetch(
            database, pattern=pattern or ("419" if database == "reference" else "*"), **options
        )

    return run


def is_right(result, data):
    return not result.failures and filecmp.cmp(result.folder / "vfdb/419.dat", data / "vfdb/419.dat", False)


def files_of(data, *patterns, under=""):
    return {under + file.name: file for pattern in patterns for file in data.glob(pattern)}


def test_the_download_is_the_reference_data_and_then_serves_offline(fetch, data):
    result = fetch(pattern="*")
    names = [str(file.relative_to(data)) for file in data.glob("*/*")]
    assert filecmp.cmpfiles(data, result.folder, names, shallow=False)[0] == names
    assert read_rows(result.folder / "samples.csv") == read_rows(data / "samples.csv")
    assert "Greenwald" in (result.folder / "CREDIT.txt").read_text()
    again = fetch(pattern="*", address=closed_address())
    assert (len(again.records), again.received, again.failures) == (277, 0, [])


def test_a_dropped_connection_resumes_as_long_as_it_gets_further(fetch, mirror, data):
    mirror.faults[SIGNAL] = ["drop"] * 6
    result = fetch()
    starts = mirror.starts(SIGNAL)
    assert is_right(result, data)
    assert len(set(starts)) == 7 and starts == sorted(starts)
    assert result.received == sum(file.stat().st_size for file in data.glob("vfdb/419.*"))


@pytest.mark.parametrize("ranges", [True, False])
@pytest.mark.parametrize(
    "faults", [["drop", "drop"], [503, "hang up", 429], ["garble"], ["drop", "garble"], ["no length"]]
)
def test_passing_faults_are_overcome(fetch, mirror, data, faults, ranges):
    mirror.faults[SIGNAL], mirror.ranges = list(faults), ranges
    assert is_right(fetch(), data)
    assert not mirror.faults[SIGNAL]


@pytest.mark.parametrize(("fault", "words"), [("drop", "keeps failing"), (503, "HTTP 503")])
def test_a_server_that_never_gets_further_is_given_up(fetch, mirror, fault, words):
    mirror.faults[SIGNAL], mirror.ranges = [fault] * 50, False
    with pytest.raises(EcgReviewError, match=f"419.dat.*{words}.*fetch again"):
        fetch()
    assert len(mirror.starts(SIGNAL)) <= 5


def test_cancel_works_while_the_server_is_silent_and_the_next_fetch_resumes(fetch, mirror, data, tmp_path):
    def cancel(done, total, message):
        if any(file.stat().st_size for file in tmp_path.rglob(".419.dat.partial")):
            raise Cancelled

    mirror.faults[SIGNAL] = ["stall"]
    with pytest.raises(Cancelled):
        fetch(progress=cancel, study=tmp_path / "study")
    assert not (tmp_path / "study").exists() and not list(tmp_path.rglob("419.dat"))
    assert is_right(fetch(), data)
    assert mirror.starts(SIGNAL)[1] > 0


@pytest.mark.parametrize("left", [b"wrong", b"x" * 3_000_000], ids=["short", "too long"])
def test_a_damaged_cache_is_mended(fetch, data, left):
    folder = fetch().folder / "vfdb"
    (folder / "419.dat").write_bytes(left)
    (folder / ".419.dat.partial").write_bytes(left)
    assert is_right(fetch(), data)
    assert len(list(folder.iterdir())) == 3


def test_bad_records_are_named_and_left_out_until_they_come_whole(mirror, data, tmp_path, monkeypatch):
    monkeypatch.setenv("ECGREVIEW_PHYSIONET", mirror.address)
    monkeypatch.chdir(tmp_path)
    mirror.faults["cudb/1.0.0/cu01.atr"] = [404]
    mirror.faults["cudb/1.0.0/cu02.dat"] = ["garble"] * 2
    first = cli_json("fetch", "--records", "cu0*", code=2)
    missing, wrong = (failure["reason"] for failure in first["failures"])
    assert "cu01.atr is not on" in missing and "cu02.dat" in wrong and "checksum" in wrong
    assert first["recordings"] == 2 and not (Path(first["folder"]) / "cudb/cu02.dat").exists()
    second = cli("fetch", "--records", "cu0*")
    assert second.exit_code == 0 and "Nolle et al." in second.stdout
    rows = [row for row in read_rows(data / "samples.csv") if row["file"].startswith("cudb/cu0")]
    with Study.open(tmp_path / "reference-study") as study:
        found = {sample.id: (sample.diagnosis, sample.patient, sample.site) for sample in study.state.samples}
        assert found == {row["sample"]: (row["diagnosis"], row["patient"], "cudb") for row in rows}
        assert all(recording.annotations for recording in study.state.recordings.values())


def test_offline_is_said_at_the_first_try(tmp_path, monkeypatch):
    monkeypatch.setattr(download, "PAUSES_S", (None,))  # any pause would raise
    said = cli_json("fetch", "--from", closed_address(), "--study", tmp_path / "study", code=2)
    assert "offline" in said["error"] and not (tmp_path / "study").exists()


def test_a_wrong_address_is_given_up_early(fetch, mirror):
    with pytest.raises(EcgReviewError, match=r"No record arrived.*address"):
        fetch(pattern="*", address=mirror.address + "elsewhere")
    assert len(mirror.asked) == fetching.FIRST_TRIES


def test_a_named_database_becomes_a_study(fetch, mirror, data, tmp_path):
    files = files_of(data, "cudb/cu0[12].*") | files_of(data, "chapman/JS00005.*", under="deep/01/")
    mirror.publish("some-db/2.1", files | {"LICENSE.txt": b"Terms", "a.pdf": b"x"}, ["cu01", "deep/"])
    result = fetch("some-db/2.1", study=tmp_path / "study")
    assert (result.imported.recordings, result.problems) == (2, [])
    assert "content/some-db/2.1" in result.credit[0] and (result.folder / "LICENSE.txt").exists()
    assert not [path for path, _ in mirror.asked if "cu02" in path or "pdf" in path]
    with Study.open(tmp_path / "study") as study:
        assert {sample.site for sample in study.state.samples} == {"some-db"}
        assert "VF" in {sample.diagnosis for sample in study.state.samples}
    assert fetch("some-db/2.1", address=closed_address()).records == result.records


@pytest.mark.parametrize("records", [["whole"], None])
def test_segments_come_with_their_record(fetch, mirror, data, tmp_path, records):
    header = b"whole/2 2 128 15360\nn01 7680\nn02 7680\n"
    mirror.publish("db/1.0.0", files_of(data, "aftdb/n0[12].*") | {"whole.hea": header}, records)
    assert fetch("db", study=tmp_path / "study").problems == []
    with Study.open(tmp_path / "study") as study:
        assert [recording.duration_s for recording in study.state.recordings.values()] == [120]


def test_a_list_of_files_never_writes_outside_the_cache(fetch, mirror, data, tmp_path):
    bad = [
        "../../../../out",
        f"{tmp_path.as_posix()}/out",
        "a/../../out",
        "..\\out",
        "C:out",
        "nul",
        "a//out",
        "Twin",
        "twin",
    ]
    files = files_of(data, "aftdb/n01.*") | {f"{name}.hea": b"x" for name in bad}
    mirror.publish("db/1.0.0", files, ["n01", *bad, "unlisted"])
    result = fetch("db")
    assert [record for record, _ in result.failures] == [*bad, "unlisted"]
    written = {file for file in tmp_path.rglob("*") if file.is_file()}
    assert written == {result.folder / name for name in ("n01.hea", "n01.dat", "RECORDS", "CREDIT.txt")}


@pytest.mark.parametrize("faults", [[], ["no length"]])
def test_a_file_over_its_limit_is_not_kept(fetch, mirror, tmp_path, faults):
    mirror.files[SIGNAL], mirror.faults[SIGNAL] = bytes(3_000_000), list(faults)
    with pytest.raises(EcgReviewError, match="over its limit"):
        fetch()
    assert not list(tmp_path.rglob("*419.dat*"))


def test_the_limits_of_one_fetch(fetch, mirror, data, monkeypatch):
    monkeypatch.setattr(download, "MAX_TOTAL", 1_000_000)
    with pytest.raises(EcgReviewError, match="at most 1 MB"):
        fetch()
    assert is_right(fetch(), data)
    mirror.publish("db/1.0.0", {}, map(str, range(fetching.MAX_RECORDS + 1)))
    with pytest.raises(EcgReviewError, match="50,001 records"):
        fetch("db")


def test_a_sign_in_page_is_not_cached_as_the_list(fetch, mirror, data):
    mirror.files["db/1.0.0/SHA256SUMS.txt"] = b"<html>Please sign in</html>"
    with pytest.raises(EcgReviewError, match="not a list of checksums"):
        fetch("db")
    mirror.publish("db/1.0.0", files_of(data, "aftdb/n01.*"), ["n01"])
    assert len(fetch("db").records) == 1


def test_bad_input_is_explained(fetch, mirror, tmp_path):
    (tmp_path / "file").write_text("mine")
    mirror.faults["closed/1.0.0/SHA256SUMS.txt"] = [403]
    for words, options in {
        "not a database's name": {"database": "../db"},
        "name and version": {"database": "absent"},
        "no login": {"database": "closed"},
        "names like 'vfdb/419'": {"pattern": "zzz"},
        "address must be": {"address": "files"},
        "neither a study nor empty": {"study": tmp_path / "file"},
        "inside the study": {"study": tmp_path / "cache"},
        "cannot be kept": {"cache": tmp_path / "file"},
    }.items():
        with pytest.raises(EcgReviewError, match=words):
            fetch(**options)
    assert not mirror.starts(SIGNAL)


def test_reproduce_covers_every_accuracy_benchmark():
    scripts = {file.stem for file in Path(reproduce.__file__).parent.glob("*_accuracy.py")}
    assert scripts <= {command[0] for command in reproduce.PARTS.values()}


def test_reproduce_gives_no_figures_from_incomplete_data(mirror, tmp_path, capsys):
    del mirror.files[SIGNAL]
    with pytest.raises(SystemExit, match=r"(?s)419\.dat.*incomplete"):
        reproduce.main(["--from", mirror.address, "--cache", str(tmp_path), "--only", "published"])
    assert "published" not in capsys.readouterr().out
