"""Kill a process at a random moment of its work, and look for all that it had acknowledged."""

import itertools
import random
import shutil
import time
from collections import Counter

from ecgreview.actions.reading.labelling import Labelling
from ecgreview.actions.reading.packets import merge_packet
from ecgreview.actions.study import Study
from ecgreview.storage.packet_file import Reply, write_reply
from ecgreview.study.blind import ReadingList
from ecgreview.study.events import Event, new_id, now
from ecgreview.study.records import Label
from tests.durability.processes import CONTEXT, PATIENCE_S, comments
from tests.support import add_samples, small_study

KINDS = ("labelling", "import", "merge", "checkpoint")
KILLS_A_STUDY = 8  # so most kills strike a study that earlier ones have left their marks on


def work(path, kind, trial, pipe, inside):
    """`inside` is set only during the call under trial."""
    study = Study.open(path)
    reader = study.state.readers[trial % 3].id
    own = ReadingList(study.state, reader).tokens
    labeller = Study(study.folder)
    labeller.enter(reader)
    labelling = Labelling(labeller)

    def label(name):
        labelling.go_to(random.Random(name).choice(own))
        labelling.label(Label("SVT", False, comment=name))
        assert not study.folder.unsaved

    def timed(call, *arguments):
        inside.value, start = 1, time.perf_counter()
        call(*arguments)
        inside.value = 0
        return time.perf_counter() - start

    for step in itertools.count():
        name, samples = f"{trial}-{step}", []
        names = [name]
        if kind == "labelling":
            took = timed(label, name)
        elif kind == "merge":
            names = [f"{name}/{place}" for place in range(len(own))]
            events = tuple(
                Event(
                    new_id(),
                    "label",
                    (token, "", reader),
                    reader,
                    now(),
                    (),
                    0,
                    Label("VF", True, False, text),
                )
                for token, text in zip(own, names, strict=True)
            )
            write_reply(path.parent / f"{name}.ecglabels", Reply(study.state.identity.id, reader, events))
            took = timed(merge_packet, study, path.parent / f"{name}.ecglabels")
        else:
            label(name)
            pipe.send((names, [], 0))
            if kind == "import":
                number = 1000 * (trial + 1) + step
                took, samples = timed(add_samples, study, ["VT"], number), [f"s{number}"]
            else:
                took = timed(study.folder.checkpoint)
        pipe.send((names, samples, took))


def kill_one(path, kind, trial, chance):
    ours, theirs = CONTEXT.Pipe(duplex=False)
    inside = CONTEXT.RawValue("b", 0)
    child = CONTEXT.Process(target=work, args=(path, kind, trial, theirs, inside))
    child.start()
    theirs.close()
    said = []
    try:
        while not (said and said[-1][2]):
            assert ours.poll(PATIENCE_S)
            said.append(ours.recv())
        # Anywhere in the next two rounds, however quick this machine is.
        time.sleep(chance.uniform(0, 2 * min(said[-1][2], 0.1)))
        assert child.is_alive()
    finally:
        child.kill()
        child.join()
    with ours:
        try:
            while True:
                said.append(ours.recv())
        except (EOFError, OSError):
            return said, inside.value


def run(folder, kills, seed=0):
    """Goes on until each kind of work has been struck inside its own call a quarter of `kills` times."""
    chance, figures = random.Random(seed), Counter()
    small_study(folder / "first").close()
    path = folder / "trial" / "study"
    for trial in itertools.count():
        wanted = [kind for kind in KINDS if figures[f"inside {kind}"] < kills // len(KINDS)]
        if not wanted:
            return dict(figures)
        assert trial < 10 * kills, "the kills do not land inside the work"
        if trial % KILLS_A_STUDY == 0:
            shutil.rmtree(path.parent, ignore_errors=True)
            shutil.copytree(folder / "first", path)
            labels, samples = set(), set()
        kind = chance.choice(wanted)
        leftovers = set(path.rglob("*.partial"))
        said, inside = kill_one(path, kind, trial, chance)
        new = {name for names, _, _ in said for name in names}
        labels |= new
        samples |= {name for _, names, _ in said for name in names}

        study = Study.open(path)  # and never closed, which would tidy up
        found = comments(study)
        assert study.folder.warnings == []
        assert labels <= found
        assert samples <= study.state.all_samples.keys()
        assert len(study.state.recordings) == len(study.state.samples), "half an import"
        merges = Counter(name.split("/")[0] for name in found if name.startswith(f"{trial}-") and "/" in name)
        assert set(merges.values()) <= {len(study.state.samples)}, "half a merge"
        if kind == "import":
            assert not any(map(study.folder.signals.fault, study.state.recordings))
        study.folder.signals.close()
        figures.update({"kills": 1, f"inside {kind}": inside, "labels acknowledged and found": len(new)})
        figures["left a half-written file"] += bool(set(path.rglob("*.partial")) - leftovers)
