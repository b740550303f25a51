import io
import zipfile

import pytest
from PIL import Image

from ecgreview.actions.recordings.digitizing import Box, read_picture
from ecgreview.actions.recordings.strips import Draft, add_strip
from ecgreview.actions.upkeep import recovery
from ecgreview.actions.upkeep.purging import plan_patient_purge, purge
from ecgreview.study.tables import study_tables
from tests.support import cli_json, read_rows

BOX = Box(180, 900, 800, 260)


@pytest.fixture(scope="module")
def traced(formats):
    picture = read_picture(formats / "images" / "sel100-0.png")
    return picture, Draft(BOX).traced(picture).strip


@pytest.fixture
def file(study, traced):
    assert add_strip(study, *traced, "II", "paper-patient", 0.5).samples == 1
    [path] = (study.path / "pictures").iterdir()
    return path


def test_a_strip_is_marked_and_keeps_its_crop_alone(study, traced, file):
    info = study.state.recordings[file.stem]
    assert (info.digitised, info.leads[0].fs, info.leads[0].name, info.age_years) == (True, 250, "II", 0.5)
    for name in ("recordings", "samples"):
        assert sorted(study_tables(study.state)[name].column("digitised")) == ["no"] * 4 + ["yes"]
    with Image.open(io.BytesIO(file.read_bytes())) as image:
        assert (image.size, image.info) == (BOX[2:], {})
    assert add_strip(study, *traced).already_there == 1


def test_packets_and_exports_leave_the_picture_out(study, file, tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    cli_json("packet", "make", study.path, "Reader A", out / "a.ecgpacket")
    for form in ("hdf5", "wfdb", "edf", "csv"):
        cli_json(
            "export",
            study.path,
            out / (form + ".h5" * (form == "hdf5")),
            "--format",
            form,
            "--truth",
            "source",
            "--all",
        )
    assert [row["digitised"] for row in read_rows(out / "csv" / "samples.csv")].count("yes") == 1
    for path in out.rglob("*"):
        assert path.is_dir() or (b"\x89PNG" not in (data := path.read_bytes()) and b"sel100" not in data)
    with zipfile.ZipFile(out / "a.ecgpacket") as packet:
        assert not any("picture" in name for name in packet.namelist())


def test_a_backup_holds_it_and_mends_what_check_finds(study, file, tmp_path):
    png, backup = file.read_bytes(), tmp_path / "b.ecgbackup"
    assert not recovery.back_up(study, backup).lacking
    assert not recovery.restore(backup, tmp_path / "again").lacking
    assert (tmp_path / "again" / "pictures" / file.name).read_bytes() == png
    for number, harm in enumerate((file.unlink, lambda: file.write_bytes(png[:-9]))):
        assert not recovery.check(study.path).damage
        harm()
        assert [found.kind for found in recovery.check(study.path).damage] == ["picture"]
        assert recovery.back_up(study, tmp_path / f"{number}.ecgbackup").lacking
        assert not recovery.repair_open(study, backup).damage
        assert file.read_bytes() == png


def test_a_purge_erases_it_and_check_notices_a_copy_that_comes_back(study, file):
    png = file.read_bytes()
    purge(study, plan_patient_purge(study, "paper-patient"))
    assert not any(png in path.read_bytes() for path in study.path.rglob("*") if path.is_file())
    file.with_name(f"{file.stem} (conflicted copy).png").write_bytes(png)
    assert [found.kind for found in recovery.check(study.path).damage] == ["purge"]
    assert not recovery.repair_open(study).damage
    assert not list(file.parent.iterdir())
