"""Two copies of a study and a reader's packet, driven by Hypothesis against a plain model of the labels."""

import os
import shutil
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from ecgreview.actions.reading.labelling import Labelling
from ecgreview.actions.reading.packets import make_packet, merge_packet
from ecgreview.actions.reading.panel import decide, panel_queue
from ecgreview.actions.reading.replies import has_unsent, open_packet, save_reply
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.storage.packet_file import read_packet
from ecgreview.study.blind import ReadingList
from ecgreview.study.consensus import STATES
from ecgreview.study.records import Decision, Label
from ecgreview.study.state import StudyState
from ecgreview.study.tables import study_tables
from tests.support import small_study

SAMPLES = ("s0", "s1", "s2")
COPY, SAMPLE, RHYTHM = st.integers(0, 1), st.sampled_from(SAMPLES), st.sampled_from(["SVT", "VT", "NOISE"])
# A copy and a seat. Copy 2 is the packet of the second reader, who also has a window on each other copy.
WINDOW = st.sampled_from([(0, 0), (0, 1), (1, 0), (1, 1), (2, 1)])


def views(state, reader):
    own = ReadingList(state, reader)
    return [own.view(token) for token in own.tokens], own.done, own.resume()


def with_other_secrets(event, reader):
    """All that the reader must not know, changed."""
    if event.value and event.kind == "label" and event.key[2] != reader:
        return replace(event, value=Label("AF", True, True, "changed"))
    if event.value and event.kind == "decision":
        return replace(event, value=Decision("forced", "VF", True, "changed"))
    if event.kind == "sample":
        return replace(event, value=replace(event.value, diagnosis="AF", shock=None, age_years=1.0))
    return event


class Replicas(RuleBasedStateMachine):
    def __init__(self, first, figures):
        super().__init__()
        self.first, self.figures = first, figures
        self.folder = Path(tempfile.mkdtemp(dir=first.parent))
        os.environ["ECGREVIEW_HOME"] = str(self.folder / "home")
        self.copies = [Study.open(shutil.copytree(first, self.folder / str(n))) for n in range(2)]
        self.readers = [reader.id for reader in self.copies[0].state.readers]
        own = [ReadingList(self.copies[0].state, reader) for reader in self.readers]
        self.tokens = [{one.item(token).sample.id: token for token in one.tokens} for one in own]
        self.windows, self.replies, self.chance = {}, [], None
        self.given = {}  # event id: (seat, sample, label)
        self.replaced = set()  # those that their reader had at hand when labelling the sample again
        self.shown = {}  # (copy, sample): the labels that the panel saw there
        make_packet(self.copies[0], "Reader B", self.folder / "first.ecgpacket")
        self.copies.append(open_packet(self.folder / "first.ecgpacket"))

    @initialize(chance=st.randoms(use_true_random=True), rhythms=st.lists(RHYTHM, min_size=2, max_size=2))
    def begin(self, chance, rhythms):
        """One sample starts ready for the panel, or short runs would seldom reach it."""
        self.chance = chance
        for seat, rhythm in enumerate(rhythms):
            self.label((0, seat), "s0", rhythm)
        self.sync(0, everything=True)
        self.label((2, 1), "s1", rhythms[0])

    def work(self, window):
        if window not in self.windows:
            study = Study(self.copies[window[0]].folder)
            study.enter(self.readers[window[1]])
            self.windows[window] = Labelling(study), []
        self.windows[window][0].update()
        return self.windows[window]

    def token(self, window, sample):
        """A packet knows a sample by its token at home, and may no longer hold it."""
        token = self.tokens[window[1]][sample]
        if window[0] < 2:
            return token
        own = ReadingList(self.copies[2].state, self.readers[1])
        return next((inner for inner in own.tokens if own.item(inner).sample.id == token), None)

    def note(self, window, sample, label):
        log = self.copies[window[0]].state.log.events
        self.replaced |= {
            e for e, given in self.given.items() if given[:2] == (window[1], sample) and e in log
        }
        self.given[next(reversed(log))] = window[1], sample, label

    @rule(window=WINDOW, sample=SAMPLE, rhythm=RHYTHM)
    def label(self, window, sample, rhythm):
        (work, undoable), token = self.work(window), self.token(window, sample)
        if token not in {view.token for view in work.samples()}:
            return
        work.go_to(token)
        before, label = work.current, Label(rhythm, rhythm == "VT", comment=f"{window[1]}:{len(self.given)}")
        if (window[0], sample) in self.shown or before.frozen:
            with pytest.raises(EcgReviewError, match="frozen"):
                work.label(label)
            self.figures["changes refused as frozen"] += 1
            return
        work.label(label, move_on=False)
        assert (work.current.label, work.current.rivals) == (label, ())
        self.note(window, sample, label)
        undoable.append((sample, before.label, label))
        self.figures["labels"] += 1

    @rule(pick=st.integers(0, 4))
    def undo(self, pick):
        if not (windows := [window for window, (_, undoable) in self.windows.items() if undoable]):
            return
        window = windows[pick % len(windows)]
        work, undoable = self.work(window)
        sample, before, after = undoable.pop()
        now = {view.token: view for view in work.samples()}.get(self.token(window, sample))
        if now is None:
            del self.windows[window]
            return
        if now.frozen or now.label != after:
            with pytest.raises(EcgReviewError):
                work.undo()
            return
        work.undo()
        assert work.current.label == before
        self.note(window, sample, before)
        self.figures["undos"] += 1

    @rule(copy=COPY, pick=st.integers(0, 2), rhythm=st.sampled_from(["SVT", "VT", None]))
    def decide(self, copy, pick, rhythm):
        """No rhythm reopens the decision."""
        study = self.copies[copy]
        queue = panel_queue(study, STATES)
        for sample in queue:
            labels = study.state.consensus(sample).labels
            assert labels.keys() == set(self.readers), "the panel saw a sample that a reader still owes"
            self.shown[copy, sample.id] = labels
        if queue:
            sample = queue[pick % len(queue)]
            decide(study, sample, rhythm and Decision("discussion", rhythm, rhythm == "VT"))
            consensus = study.state.consensus(sample)
            assert consensus.rhythm == rhythm if rhythm else consensus.decision is None
            self.figures["decisions"] += 1

    @rule(source=COPY, everything=st.booleans())
    def sync(self, source, everything):
        for file in sorted((self.copies[source].path / "journal").iterdir()):
            target = self.copies[1 - source].path / "journal" / file.name
            newer = not target.exists() or target.stat().st_size < file.stat().st_size
            if newer and (everything or self.chance.random() < 0.5):
                shutil.copy(file, target)
        self.copies[1 - source].folder.refresh()

    def reply(self):
        if has_unsent(self.copies[2]):
            self.replies.append(self.folder / f"{len(self.replies)}.ecglabels")
            save_reply(self.copies[2], self.replies[-1])

    @rule(copy=COPY, back=st.integers(0, 3))
    def merge(self, copy, back):
        self.reply()
        merge_packet(self.copies[copy], self.replies[-1 - back % len(self.replies)])
        self.figures["merges"] += 1

    @rule(copy=COPY)
    def send_packet(self, copy):
        state, path = self.copies[copy].state, self.folder / "later.ecgpacket"
        if all(state.consensus(sample).frozen for sample in state.samples):
            return
        make_packet(self.copies[copy], "Reader B", path, overwrite=True)
        packet = read_packet(path)
        assert all(event.value.comment.startswith("1:") for event in packet.events if event.value)
        assert not any(sample.diagnosis or sample.id in SAMPLES for sample in packet.samples)
        self.swap(2, open_packet(path))
        self.figures["packets"] += 1

    def swap(self, copy, study):
        self.copies[copy].folder.signals.close()
        self.copies[copy] = study
        self.windows = {window: work for window, work in self.windows.items() if window[0] != copy}

    @rule(copy=st.integers(0, 2), clean=st.booleans())
    def reopen(self, copy, clean):
        before = self.copies[copy]
        if clean:
            before.close()
        self.swap(copy, Study.open(before.path))
        assert study_tables(self.copies[copy].state) == study_tables(before.state)
        self.figures["reopenings"] += 1

    @invariant()
    def no_blind_view_depends_on_a_secret(self):
        for study in self.copies[:2]:
            for reader in self.readers:
                other = StudyState(with_other_secrets(e, reader) for e in study.state.log.events.values())
                assert views(study.state, reader) == views(other, reader)

    def merged(self, name):
        """A fresh copy that is sent every journal and reply, in a random order."""
        study = Study.open(shutil.copytree(self.first, self.folder / name))
        files = [file for copy in self.copies[:2] for file in sorted((copy.path / "journal").iterdir())]
        files += self.replies
        for number, file in enumerate(self.chance.sample(files, len(files))):
            if file in self.replies:
                merge_packet(study, file)
            else:
                shutil.copy(file, study.path / "journal" / f"{number}.jsonl")
                study.folder.refresh()
            study_tables(study.state)  # so that whatever is cached has the chance to go stale
        return study.state

    def every_order_gives_the_state_of_the_model(self):
        self.reply()
        state, other = self.merged("one"), self.merged("other")
        events, singly = list(state.log.events.values()), StudyState()
        for event in self.chance.sample(events, len(events)):
            singly.apply([event])
        assert study_tables(state) == study_tables(other) == study_tables(singly)
        assert self.given.keys() <= state.log.events.keys()
        live = [given for event, given in self.given.items() if event not in self.replaced]
        for seat, reader in enumerate(self.readers):
            own = ReadingList(state, reader)
            for sample, token in self.tokens[seat].items():
                view = own.view(token)
                if seen := [labels[reader] for (_, name), labels in self.shown.items() if name == sample]:
                    assert view.frozen
                    assert view.label in seen
                else:
                    expected = {label for *key, label in live if key == [seat, sample] and label}
                    assert set(view.rivals or filter(None, [view.label])) == expected
                    self.figures["conflicts kept"] += len(expected) > 1
        self.figures["runs"] += 1

    def teardown(self):
        try:
            if self.chance:
                self.every_order_gives_the_state_of_the_model()
        finally:
            for study in self.copies:
                study.folder.signals.close()
            shutil.rmtree(self.folder)


def run(folder, examples, steps=40, shrink=True):
    small_study(folder / "first", ["SVT", "VT", "VT"], ["Reader A", "Reader B"]).close()
    figures = Counter()
    seeded = settings(
        max_examples=examples,
        stateful_step_count=steps,
        derandomize=True,
        deadline=None,
        database=None,
        phases=[Phase.generate, Phase.shrink] if shrink else [Phase.generate],
        suppress_health_check=list(HealthCheck),
    )
    with patch.dict(os.environ):
        run_state_machine_as_test(lambda: Replicas(folder / "first", figures), settings=seeded)
    return dict(figures)
