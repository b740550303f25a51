"""Our own HDF5 export, read back."""

import h5py
import pytest
from numpy.testing import assert_array_equal

from ecgreview.actions.export.dataset import ExportOptions
from ecgreview.actions.export.exporting import export
from ecgreview.actions.recordings.importing import import_files
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.importers import find_recordings, read_recording
from ecgreview.importers.binary import hdf5_export
from ecgreview.storage.version import FORMAT_VERSION
from tests.support import cli_json, give_labels, small_study


@pytest.fixture
def exported(tmp_path):
    with small_study(tmp_path / "first", ("SVT", "VT", "SVT")) as study:
        for sample, rhythm in zip(("s0", "s1"), ("AF", "VT"), strict=True):
            give_labels(study, sample, *[rhythm] * 3)
        export(study, tmp_path / "out.h5", "hdf5", ExportOptions(everything=True))
        return tmp_path / "out.h5", [study.lead(sample).read() for sample in study.state.samples]


def test_every_sample_comes_back_with_nothing_typed_in(exported, tmp_path):
    path, signals = exported
    assert find_recordings([tmp_path, path / "000001"]) == [path / f"00000{n}" for n in range(3)]
    with Study.create(tmp_path / "second", ("Reader A", "Reader B", "Reader C")) as study:
        result = import_files(study, [path])
        assert (result.recordings, result.samples, result.failures, result.warnings) == (3, 3, [], [])
        samples = sorted(study.state.samples, key=lambda s: study.state.recordings[s.recording].name)
        assert [(s.diagnosis, s.age_years, s.fs) for s in samples] == [(r, 30, 250) for r in ("AF", "VT", "")]
        assert len({sample.patient for sample in samples}) == 3
        assert_array_equal([study.lead(sample).read() for sample in samples], signals)


def test_info_takes_the_file_or_a_member(exported):
    path, signals = exported
    assert cli_json("info", path / "000001")["analysis_lead"]["max_mv"] == signals[1].max()
    assert "3 samples" in cli_json("info", path)["warnings"][0]
    for member in ("000003", "signals"):
        with pytest.raises(EcgReviewError, match="no such sample"):
            read_recording(path / member)


def test_the_patient_is_the_export_s_pseudonym(exported):
    with h5py.File(exported[0], "r+") as file:
        rows = file["samples"][:]
        rows["sex"][0] = "F"
        file["samples"][:] = rows
    recording = read_recording(exported[0] / "000000")
    assert (recording.sex, recording.identity) == ("F", rows["patient"][0].decode())


def test_damage_spoils_only_its_own_sample(exported):
    path, _ = exported
    with h5py.File(path, "r+") as file:
        file["signals/000000"][5] = 9
        del file["signals/000001"]
        file["signals/000001"] = h5py.ExternalLink(str(path), "signals/000002")
    for member, cause in ("000000", "damaged"), ("000001", "never followed"):
        with pytest.raises(EcgReviewError, match=cause):
            read_recording(path / member)
    assert read_recording(path / "000002").leads
    path.write_bytes(path.read_bytes()[:20_000])
    assert find_recordings([path]) == [path]
    with pytest.raises(EcgReviewError, match="cut short"):
        read_recording(path)


def test_a_newer_export_is_refused(exported):
    assert hdf5_export.FORMAT_VERSION == FORMAT_VERSION
    with h5py.File(exported[0], "r+") as file:
        file.attrs["format_version"] = FORMAT_VERSION + 1
    with pytest.raises(EcgReviewError, match="Update ecgreview"):
        read_recording(exported[0])
