from dataclasses import replace

import pytest

from ecgreview.actions.reading.agreement import summarise
from ecgreview.actions.reading.panel import decide, reveal, send_back
from ecgreview.actions.settings import save_settings
from ecgreview.errors import EcgReviewError
from ecgreview.evaluation.flow import Size
from ecgreview.study.events import Change
from ecgreview.study.readers import Seat
from ecgreview.study.records import Decision, Label
from tests.support import add_samples, cli, cli_json, give_labels


def edit(study, sample_id, **fields):
    study.commit([Change("sample", (sample_id,), replace(study.state.sample(sample_id), **fields))])


def record(study, kind, sample_id, seat, label):
    key = sample_id, study.state.sample(sample_id).revision, study.state.active_readers[seat].id
    study.commit([Change(kind, key, label)])


def seats(study):
    return [Seat(reader.id, reader.name) for reader in study.state.active_readers]


@pytest.fixture
def labelled(study):
    """s3 is left unlabelled."""
    give_labels(study, "s0", "SVT", "SVT", "SVT")
    give_labels(study, "s1", "VT", "VT", "VT")
    give_labels(study, "s2", "SVT", "SVT", "VT")
    return study


def test_the_command_gives_plain_numbers_and_changes_nothing(labelled):
    give_labels(labelled, "s3", "VT", "SVT")
    events = len(labelled.state.log.events)
    data = cli_json("agreement", labelled.path)
    # By hand: 7/9 of the pairs match against 41/81 by chance; 4 of 11 labels differ, 6 SVT and 5 VT.
    assert data["fleiss_kappa"] == pytest.approx((63 - 41) / (81 - 41))
    assert data["krippendorff_alpha"] == pytest.approx(1 - 10 * 4 / (2 * 6 * 5))
    assert data["flow"]["steps"]["pending"] == {"samples": 1, "patients": 1}
    assert "Fleiss' kappa 0.55 0.55" in " ".join(cli("agreement", labelled.path).stdout.split())
    labelled.folder.look()
    labelled.folder.take_in()
    assert len(labelled.state.log.events) == events
    assert "seed" in cli_json("agreement", labelled.path, "--seed", -1, code=2)["error"]


def test_an_unlabelled_study_gives_null_and_says_why(study):
    data = cli_json("agreement", study.path)
    assert (data["fleiss_kappa"], data["krippendorff_alpha"]) == (None, None)
    assert data["rhythm"]["fleiss_kappa"]["reason"] == "No sample has every reader's label yet."


def test_neither_late_labels_nor_the_panel_nor_a_second_reading_move_the_figures(labelled):
    before = summarise(labelled).agreement.rhythm
    decide(labelled, labelled.state.sample("s2"), Decision("discarded", reason="Two rhythms"))
    give_labels(labelled, "s2", "VT", "VT", "VT")
    assert summarise(labelled).agreement.rhythm == before
    for _ in range(2):
        send_back(labelled, ["s2"], "Look again")
        assert summarise(labelled).flow.steps["pending_again"].samples == 1
        give_labels(labelled, "s2", "VT", "VT", "VT")
        summary = summarise(labelled)
        assert summary.agreement.rhythm == before
        assert (summary.flow.steps["agreed_again"].samples, summary.flow.sent_back) == (1, 1)


def test_new_bounds_and_withdrawal_take_a_sample_out(labelled):
    reveal(labelled, labelled.state.samples)
    edit(labelled, "s2", start=0, reading=2)
    edit(labelled, "s1", withdrawn=True)
    assert summarise(labelled).agreement.rhythm.krippendorff_alpha.samples == 1


def test_a_successor_is_a_reader_of_their_own(labelled):
    *staying, leaving = seats(labelled)
    save_settings(labelled, labelled.state.settings, [*staying, replace(leaving, successor="Reader D")])
    give_labels(labelled, "s3", "VT", "VT", "VT")
    found = summarise(labelled).agreement.rhythm
    assert found.fleiss_kappa.samples == 4
    shared = {pair.first[-1] + pair.second[-1]: pair.raw.samples for pair in found.pairs}
    assert shared == {"AB": 4, "AC": 3, "AD": 1, "BC": 3, "BD": 1}


def test_an_added_reader_drops_no_sample(labelled):
    before = summarise(labelled).agreement.rhythm.fleiss_kappa
    save_settings(labelled, labelled.state.settings, [*seats(labelled), Seat("", "Reader D")])
    assert summarise(labelled).agreement.rhythm.fleiss_kappa == before
    give_labels(labelled, "s3", "VT", "VT", "VT", "SVT")
    matching, svt = (1 + 1 + 1 / 3 + 1 / 2) / 4, (1 + 0 + 2 / 3 + 1 / 4) / 4
    chance = svt**2 + (1 - svt) ** 2
    found = summarise(labelled).agreement.rhythm.fleiss_kappa
    assert found.value == pytest.approx((matching - chance) / (1 - chance))


def test_a_shock_that_was_not_stated_is_a_missing_label(labelled):
    record(labelled, "label", "s2", 2, Label("VT", None))
    found = summarise(labelled).agreement
    assert found.shock.fleiss_kappa.value == pytest.approx(1)
    assert [pair.raw.samples for pair in found.shock.pairs] == [3, 2, 2]
    assert [pair.raw.samples for pair in found.rhythm.pairs] == [3, 3, 3]


def test_repeats_measure_a_reader_against_themselves_only(labelled):
    before = summarise(labelled).agreement.rhythm
    give_labels(labelled, "s3", "VT")
    for sample_id, rhythm in {"s0": "SVT", "s1": "SVT", "s3": "VT"}.items():
        record(labelled, "repeat", sample_id, 0, Label(rhythm, rhythm == "VT"))
    record(labelled, "repeat", "s3", 1, Label("VT", True))  # its twin has no label yet
    summary = summarise(labelled)
    (own,) = summary.agreement.rhythm.repeats
    assert (own.first, own.confusion) == ("Reader A", ((1, 0), (1, 1)))
    assert own.cohen_kappa.value == pytest.approx(0.4)
    assert replace(summary.agreement.rhythm, repeats=()) == before
    assert summary.sections()["Hidden repeats"][0].rows == [("Reader A", "3 (3)", "66.7 %", "0.40")]


def test_a_reader_learns_nothing_from_pending_samples_and_freezes_the_rest(labelled):
    labelled.enter(labelled.state.readers[0].id)
    before = summarise(labelled)
    assert [labelled.state.consensus(s).frozen for s in labelled.state.samples] == [True, True, True, False]
    give_labels(labelled, "s3", None, "VF", "AF")
    edit(labelled, "s3", age_years=0.5, patient="another")
    record(labelled, "repeat", "s0", 1, Label("NSR", False))
    assert summarise(labelled) == before
    send_back(labelled, ["s2"], "Look again")
    assert summarise(labelled).agreement.rhythm.krippendorff_alpha.samples == 2


def test_a_packet_has_no_agreement_and_is_not_frozen_by_asking(labelled):
    packet = replace(labelled.state.identity, packet_for=labelled.state.readers[0].id)
    labelled.commit([Change("study", (), packet)])
    labelled.person = packet.packet_for
    with pytest.raises(EcgReviewError, match="one reader's labels"):
        summarise(labelled)
    assert not labelled.state.log.keys("reveal")


def test_the_flow_accounts_for_every_sample(labelled):
    add_samples(labelled, ["VT"] * 5, first=4)
    give_labels(labelled, "s4", "NOISE", "NOISE", "NOISE")
    for sample_id, outcome in {"s5": "source", "s6": "forced", "s7": "discarded"}.items():
        give_labels(labelled, sample_id, "VT", "VT", "SVT")
        decide(labelled, labelled.state.sample(sample_id), Decision(outcome, "VT", True, "A reason"))
    edit(labelled, "s8", withdrawn=True)
    edit(labelled, "s5", patient=labelled.state.sample("s1").patient, age_years=8.0)
    flow = summarise(labelled).flow
    assert {step: size.samples for step, size in flow.steps.items() if size.samples} == {
        **{"collected": 9, "withdrawn": 1, "pending": 1, "agreed": 2, "disputed": 1, "consensus": 4},
        **{"decided": 2, "decided_source": 1, "decided_forced": 1},
        **{"discarded": 2, "discarded_noise": 1, "discarded_panel": 1},
    }
    vt = flow.by_rhythm["VT"]
    assert (vt["1 to 8"], vt["adult"], vt["all"]) == (Size(1, 1), Size(2, 2), Size(3, 2))
    assert flow.by_rhythm["all"]["all"] == flow.steps["consensus"] == Size(4, 3)
