import shutil

import h5py
import pytest

from ecgreview import EcgReviewError
from ecgreview.actions.classifier import training
from ecgreview.actions.reading.labelling import Labelling
from ecgreview.actions.reading.packets import make_packet, merge_packet
from ecgreview.actions.reading.replies import open_packet, save_reply
from ecgreview.actions.study import Study
from ecgreview.actions.upkeep.purging import plan_patient_purge, plan_text_purge, purge
from ecgreview.study.records import Label
from tests.support import add_samples, agree_with_source, small_study


def files_holding(folder, text):
    def content(path):
        data = path.name.encode() + path.read_bytes()
        if path.name.startswith("study") and path.suffix == ".h5":
            with h5py.File(path) as file:
                data += file["event_log"][()].tobytes()  # compressed on the disk
        return data.decode(errors="ignore").lower()

    return [path.name for path in folder.rglob("*") if path.is_file() and text.lower() in content(path)]


def label_all(study, comment):
    work = Labelling(study)
    while work.current:
        work.label(Label("SVT", False, comment=comment))


def test_a_purged_patient_is_in_no_file_and_does_not_come_back(tmp_path):
    with small_study(tmp_path / "s", ["SVT", "VT"] * 4) as study:
        make_packet(study, "A", tmp_path / "packet")
        with open_packet(tmp_path / "packet") as own:
            label_all(own, "")
            save_reply(own, tmp_path / "reply")
        agree_with_source(study)
        training.train(study)
        study.folder.checkpoint()
        shutil.copy(study.path / "study.h5", study.path / "study (conflicted copy).h5")
        before = shutil.copytree(study.path, tmp_path / "before")
        recording = study.state.sample("s3").recording

        purge(study, plan_patient_purge(study, study.state.pseudonym("patient-3")))

        traces = ("patient-3", "secret-3", '"s3"', recording)
        assert [files_holding(study.path, trace) for trace in traces] == [[]] * 4
        assert (len(study.state.samples), study.state.label_counts().total()) == (7, 21)
        assert merge_packet(study, tmp_path / "reply").unknown == 1
        with pytest.raises(EcgReviewError, match="purged"):
            add_samples(study, ["VT"], first=3)
    # A sync client brings every old file back.
    shutil.copytree(before, study.path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("*conflicted*"))
    with Study.open(study.path) as again:
        assert "s3" not in again.state.all_samples
        (record,) = again.state.records("purge").values()
        assert record.summary == "a patient, with 1 recording and 1 sample"
        assert again.folder.warnings == []
    assert [files_holding(study.path, trace) for trace in traces] == [[]] * 4


def test_a_purged_text_goes_from_history_other_windows_and_later_merges(study, tmp_path):
    make_packet(study, "B", tmp_path / "packet")
    with open_packet(tmp_path / "packet") as own:
        label_all(own, "Is this ZÜRBÖL again?")
        save_reply(own, tmp_path / "reply")
    with Study.open(study.path) as other:
        other.enter(other.state.readers[0].id)
        work = Labelling(other)
        work.label(Label("SVT", False, comment="zürböl, bed 4"))
        work.undo()

        purge(study, plan_text_purge(study, "Zürböl"))

        assert files_holding(study.path, "zürböl") == []
        work.label(Label("VF", True, comment="Zürböl"))  # this window has not heard of the purge yet
    merge_packet(study, tmp_path / "reply")
    study.close()
    comments = {
        label.comment for s in study.state.samples for label in study.state.consensus(s).labels.values()
    }
    assert comments == {"Is this [purged] again?", "[purged]"}
    assert files_holding(study.path, "zürböl") == []


def test_a_text_in_patients_names_does_not_merge_them(study):
    purge(study, plan_text_purge(study, "patient-"))
    assert len({sample.patient for sample in study.state.samples}) == 4
    assert files_holding(study.path, "patient-") == []
