import pytest

from ecgreview.actions.recordings.importing import import_files, import_manifest
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError


def test_a_closing_calibration_pulse_stays_out_of_the_sample(formats, tmp_path):
    with Study.create(tmp_path / "study") as study:
        import_files(study, [formats / "sierra" / "v1_03.xml"])
        (sample,) = study.state.samples
        assert study.state.recordings[sample.recording].duration_s == 11
        assert 10 <= sample.end_s < 11
        pulse = study.recording_of(sample).leads[sample.lead].read(sample.stop)
        assert max(pulse) - min(pulse) == pytest.approx(1, abs=0.1)


def test_an_import_says_which_lead_stands_in_for_lead_ii(data, tmp_path):
    with Study.create(tmp_path / "study") as study:
        result = import_files(study, [data / "vfdb" / "419.hea", data / "mitdb" / "100.hea"])
    assert "With no lead II, ECG is analysed in 1 recording." in str(result)


def test_a_table_of_shocks_is_not_taken_for_a_manifest(data, study):
    with pytest.raises(EcgReviewError, match="lists shocks"):
        import_manifest(study, data / "aftdb" / "outcomes.csv")
