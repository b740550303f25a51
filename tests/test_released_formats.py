"""What was stored with a release opens, whole, in every later one. Never regenerate these fixtures."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from ecgreview import load_model
from ecgreview.actions.reading.replies import open_packet
from ecgreview.actions.study import Study
from ecgreview.storage.version import FORMAT_VERSION
from ecgreview.study.passphrase import passphrase_fits
from ecgreview.study.records import KINDS
from tests.support import cli_json

FIXTURES = Path(__file__).parent / "fixtures"
STATES = {"pending": 4, "agreed": 1, "disputed": 1, "decided": 1, "discarded": 1}


@pytest.fixture(params=range(1, FORMAT_VERSION + 1))
def stored(request, tmp_path):
    return shutil.copytree(FIXTURES / f"format-{request.param}", tmp_path / "stored")


def test_the_newest_fixture_holds_every_kind_of_event(tmp_path):
    path = shutil.copytree(FIXTURES / f"format-{FORMAT_VERSION}" / "study", tmp_path / "study")
    with Study.open(path) as study:
        assert {event.kind for event in study.state.log.events.values()} == set(KINDS)


@pytest.mark.parametrize("without", ["", "study.h5", "journal"])
def test_a_study_opens_whole(stored, without):
    path = stored / "study"
    lines = [
        line for file in path.glob("journal/*") for line in file.read_text(encoding="utf-8").splitlines()
    ]
    if without:
        (path / without).rename(stored / without)
    else:
        assert cli_json("audit", path)["intact"]
        cli_json("check", path)
    with Study.open(path) as study:
        state = study.state
        assert len(state.log.events) == sum('"kind"' in line for line in lines)
        assert state.state_counts() == STATES
        first, second, _ = state.readers
        assert state.consensus(state.sample("s4")).labels[first.id].comment.startswith("Müller 房颤")
        assert passphrase_fits(state, second.id, "fixture")
        assert [np.isfinite(study.lead(sample).read()).sum() for sample in state.samples] == [400] * 8


def test_a_packet_opens_and_its_reply_merges(stored):
    with open_packet(stored / "reader.ecgpacket") as packet:
        assert {len(packet.lead(sample).read()) for sample in packet.state.samples} == {400}
    assert cli_json("packet", "merge", stored / "study", stored / "reader.ecglabels")["labels"] == 1
    assert cli_json("status", stored / "study")["labels"] == 14


def test_a_backup_is_restored(stored):
    cli_json("restore", stored / "study.ecgbackup", stored / "restored")
    assert cli_json("status", stored / "restored")["states"] == STATES


@pytest.mark.parametrize("method", ["spectral", "harmonic", "ensemble", "shock", "cardioversion"])
def test_a_model_file_gives_the_answers_that_it_gave(stored, method):
    expected = json.loads((stored / "probabilities.json").read_text(encoding="utf-8"))[method]
    assert probabilities(stored, method) == pytest.approx(expected, abs=0.02)


def probabilities(stored, method):
    with Study.open(stored / "study") as study:
        samples = study.state.minutes.values() if method == "cardioversion" else study.state.samples
        signals = [study.sample_signal(sample) for sample in samples]
        return load_model(stored / f"{method}.json").predict_proba(signals)[:, 1].tolist()
