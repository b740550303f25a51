import itertools
import shutil
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from ecgreview import EcgReviewError
from ecgreview.actions.reading.labelling import Labelling
from ecgreview.actions.reading.packets import make_packet, merge_packet
from ecgreview.actions.reading.panel import panel_queue
from ecgreview.actions.reading.replies import has_unsent, open_packet, save_reply
from ecgreview.actions.settings import save_settings
from ecgreview.actions.study import Study
from ecgreview.study.events import Change
from ecgreview.study.records import Label, Settings
from ecgreview.study.tables import labels_table
from tests.support import add_samples, cli, cli_json, give_labels, small_study

SVT, AF = Label("SVT", False), Label("AF", False, comment="房颤")


@pytest.fixture
def packet(study, tmp_path):
    make_packet(study, "A", tmp_path / "a.ecgpacket")
    return tmp_path / "a.ecgpacket"


def sitting(packet, reply, *labels):
    with open_packet(packet) as own:
        work = Labelling(own)
        for label in labels:
            work.label(label)
        assert has_unsent(own)
        save_reply(own, reply)
        assert not has_unsent(own)
    return reply


def test_a_packet_holds_the_signals_and_nothing_that_would_unblind(study, tmp_path):
    give_labels(study, "s0", None, "ASYS", "ASYS")
    assert cli_json("packet", "make", study.path, "A", tmp_path / "p")["samples"] == 4
    content = (tmp_path / "p").read_bytes()
    state = study.state
    hints = [
        "secret-",
        "patient-",
        '"s0"',
        "Reader B",
        '"rhythm":"ASYS"',
        '"diagnosis":"VT"',
        '"age_years":30',
    ]
    for hint in (*hints, state.identity.secret, *state.recordings, *(s.stretch for s in state.samples)):
        assert hint.encode() not in content
    with open_packet(tmp_path / "p") as own:
        sent = sorted(own.lead(sample).read().tolist() for sample in own.state.samples)
        with pytest.raises(EcgReviewError, match="no coordinator"):
            own.enter("coordinator")
    np.testing.assert_array_equal(
        sent, sorted(study.lead(sample).read().tolist() for sample in state.samples)
    )


def test_labels_reach_the_samples_that_the_reader_saw(study, packet, tmp_path):
    with open_packet(packet) as own:
        work = Labelling(own)
        while work.current:
            cut = work.excerpt(work.current.token)
            work.label(Label("SVT", False, comment=repr(cut.recording.leads[0].read(cut.start)[0])))
        save_reply(own, tmp_path / "reply")
    assert merge_packet(study, tmp_path / "reply").labels == 4
    for sample in study.state.samples:
        (label,) = study.state.consensus(sample).labels.values()
        assert label.comment == repr(study.lead(sample).read()[0])


def test_merging_twice_and_in_any_order_gives_one_state(study, packet, tmp_path):
    first = sitting(packet, tmp_path / "1", SVT, SVT)
    with open_packet(packet) as own:
        work = Labelling(own)
        assert work.done == 2
        work.back()
        work.label(AF)
        work.label(SVT)
        save_reply(own, tmp_path / "2")
    tables = []
    for number, order in enumerate(itertools.product([first, tmp_path / "2"], repeat=3)):
        with Study.open(shutil.copytree(study.path, tmp_path / f"copy{number}")) as copy:
            results = [merge_packet(copy, reply) for reply in order]
            tables += [labels_table(copy.state, copy.state.samples)] if tmp_path / "2" in order else []
    assert all(table == tables[0] for table in tables)
    assert sorted(row[2] for row in tables[0].rows) == ["AF", "SVT", "SVT"]
    assert str(results[-1]) == "0 new labels from Reader A. Already in the study: 3."


def test_a_merge_after_the_study_has_moved_on_says_what_it_did(study, packet, tmp_path):
    reply = sitting(packet, tmp_path / "reply", AF, AF, AF, AF)
    moved = study.state.sample("s0")
    study.commit([Change("sample", ("s0",), replace(moved, stop=moved.stop + 50))])
    give_labels(study, "s1", "VT", "VT", "SVT")
    panel_queue(study)
    give_labels(study, "s2", "VF")
    merged = cli_json("packet", "merge", study.path, reply)
    assert (merged["labels"], merged["late"], merged["conflicts"]) == (1, 2, 1)


def test_a_later_packet_adds_samples_and_keeps_unsent_labels(study, packet, tmp_path):
    sitting(packet, tmp_path / "lost", SVT)
    add_samples(study, ["VT"], first=4)
    make_packet(study, "A", tmp_path / "later")
    for opened in (tmp_path / "later", packet):
        with open_packet(opened) as own:
            assert (Labelling(own).done, Labelling(own).total) == (1, 5)


def test_hidden_repeats_travel_in_a_packet_and_never_count(tmp_path):
    with small_study(tmp_path / "s", ["SVT"] * 20) as study:
        save_settings(study, Settings(repeat_percent=50))
        total = make_packet(study, "A", tmp_path / "p")
        merge_packet(study, sitting(tmp_path / "p", tmp_path / "reply", *[SVT] * total))
        assert study.state.label_counts().total() == 20
        assert len(study.state.log.keys("repeat")) == total - 20 > 0


def test_foreign_damaged_and_outgoing_files(study, packet, tmp_path):
    reply = sitting(packet, tmp_path / "reply", SVT)
    with small_study(tmp_path / "other") as other:
        for file in (reply, packet):
            result = cli("packet", "merge", other.path, file)
            assert (result.exit_code, "another study" in result.stderr) == (2, True)
    assert "packet that went out" in str(merge_packet(study, packet))
    reply.write_bytes(reply.read_bytes().replace(b'"SVT"', b'"VF"'))
    with pytest.raises(EcgReviewError, match="changed since"):
        merge_packet(study, reply)
    packet.write_bytes(packet.read_bytes()[:5000])
    with pytest.raises(EcgReviewError, match="damaged"):
        open_packet(packet)


def test_names_inside_a_packet_are_never_used_as_paths(packet, tmp_path):
    with zipfile.ZipFile(packet, "a") as archive:
        for name in ("../../../escaped", f"{tmp_path}/escaped", "signals/../../escaped"):
            archive.writestr(zipfile.ZipInfo(name), b"x")
    open_packet(packet).close()
    assert list(tmp_path.parent.rglob("escaped")) == []
