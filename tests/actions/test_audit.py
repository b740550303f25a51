from dataclasses import replace

import pytest

from ecgreview import EcgReviewError
from ecgreview.actions.classifier import training
from ecgreview.actions.reading.packets import make_packet
from ecgreview.actions.reading.panel import ask_models, correct_beats, decide, send_back
from ecgreview.actions.recordings.curating import edit_samples
from ecgreview.actions.settings import set_passphrase
from ecgreview.actions.study import Study
from ecgreview.actions.upkeep.audit import audit, sample_history
from ecgreview.actions.upkeep.conflicts import conflicts, settle
from ecgreview.actions.upkeep.purging import plan_patient_purge, plan_text_purge, purge
from ecgreview.storage.journal import NO_HASH, JournalReader, chained
from ecgreview.study.records import Decision, Label
from tests.support import agree_with_source, cli, cli_json, give_labels, small_study, state_of


@pytest.fixture
def journal(tmp_path):
    """Of a closed study. Its last three lines are labels."""
    with small_study(tmp_path / "study", ["SVT"]) as study:
        give_labels(study, "s0", "AF", "VT", "VF")
    (path,) = (study.path / "journal").iterdir()
    return path


def rechained(path):
    events = JournalReader(path).read()
    events[-1] = replace(events[-1], value=Label("NSR", False))
    return [path.read_bytes().splitlines(True)[0], chained(events, NO_HASH)[0]]


@pytest.mark.parametrize(
    ("tamper", "fault"),
    [
        (lambda lines, _: [*lines[:-1], lines[-1].replace(b'"VF"', b'"AF"')], "has been edited"),
        (lambda lines, _: [*lines[:-2], lines[-1]], "does not follow"),
        (lambda lines, _: [*lines[:-2], lines[-1], lines[-2]], "does not follow"),
        (lambda lines, _: lines[:-1], "no intact journal line holds 1 event"),
        (lambda lines, _: [], "no intact journal line holds"),
        (lambda _, path: rechained(path), "differ on 1 event"),
    ],
    ids=["edited", "removed", "reordered", "cut short", "emptied", "rechained"],
)
def test_tampering_shows_and_the_audit_changes_no_file(journal, tamper, fault):
    path = journal.parent.parent
    before = cli_json("audit", path)
    assert (before["intact"], before["faults"]) == (True, [])
    journal.write_bytes(b"".join(tamper(journal.read_bytes().splitlines(True), journal)))
    files = {file: file.read_bytes() for file in path.rglob("*") if file.is_file()}
    after = cli_json("audit", path, code=1)
    assert not after["intact"]
    assert fault in after["faults"][0]
    assert [event["text"] for event in after["events"]] == [event["text"] for event in before["events"]]
    assert files == {file: file.read_bytes() for file in path.rglob("*") if file.is_file()}


def test_the_trail_tells_every_kind_of_event_but_no_secret_and_nothing_purged(tmp_path):
    with small_study(tmp_path / "study", ["SVT", "VT"] * 4) as study:
        agree_with_source(study)
        training.train(study)
        sample = study.state.sample("s0")
        assert ask_models(study, sample)() == []
        decide(study, sample, Decision("forced", "SVT", reason="Call Zebedee"))
        assert ask_models(study, sample)()[0].endswith("cross-validated")
        correct_beats(study, sample, [1, 2])
        edit_samples(study, ["s0"], {"age_years": 4.0})
        make_packet(study, "A", tmp_path / "packet")
        set_passphrase(study, "coordinator", "a long passphrase")
        assert audit(study).faults == []
        purge(study, plan_text_purge(study, "zebedee"))
        purge(study, plan_patient_purge(study, "patient-1"))
        secrets = study.state.identity.secret, study.state.records("passphrase")["coordinator"].scrypt
    result = cli("audit", study.path)
    assert result.exit_code == 0
    for text in ("Purged a text", "Purged a patient", "Trained model", "Packet 1 for Reader A", "2 beats"):
        assert text in result.stdout
    assert not any(text in str(cli_json("audit", study.path)) for text in (*secrets, "Zebedee", "patient-1"))
    events = cli_json("audit", study.path, "--sample", "s0")["events"]
    assert [e["kind"] for e in events] == ["sample", *["label"] * 3, "reveal", "decision", "beats", "sample"]
    assert events[-1]["text"] == "Edited the sample: age (years) 30 → 4"
    assert "purged" in cli_json("audit", study.path, "--sample", "s1", code=2)["error"]


def test_sending_back_passes_over_the_pending_and_closes_the_history_to_readers(study):
    give_labels(study, "s0", "SVT", "SVT", "SVT")
    before = study.state.sample("s0")
    with pytest.raises(EcgReviewError, match="reason"):
        send_back(study, ["s0"], " ")
    assert send_back(study, study.state.samples, "The model differs") == 1
    assert (state_of(study, "s0"), study.state.sample("s1").reading) == ("pending", 1)
    with pytest.raises(EcgReviewError, match="changed meanwhile"):
        send_back(study, [before], "Twice")
    study.enter(study.state.readers[0].id)
    with pytest.raises(EcgReviewError, match="once everyone has labelled"):
        sample_history(study, "s0")
    with pytest.raises(EcgReviewError, match="coordinator"):
        audit(study)


def test_the_same_decision_twice_is_no_conflict_and_a_stale_choice_is_refused(study):
    give_labels(study, "s0", "SVT", "VT", "VT")
    with Study.open(study.path) as other:
        for where, word in ((study, "North"), (other, "South")):
            decide(where, where.state.sample("s0"), Decision("discussion", "SVT", reason=word))
            edit_samples(where, ["s1"], {"site": word})
        study.folder.refresh()
        assert state_of(study, "s0") == "decided"
        (conflict,) = conflicts(study)
        edit_samples(other, ["s1"], {"site": "West"})
    with pytest.raises(EcgReviewError, match="meanwhile"):
        settle(study, conflict, conflict.versions[0])
