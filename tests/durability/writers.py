"""Several processes that label in one folder at once."""

import random
import time
from dataclasses import replace

from ecgreview.actions.reading.labelling import Labelling
from ecgreview.actions.study import Study
from ecgreview.actions.upkeep.purging import plan_patient_purge, plan_text_purge, purge
from ecgreview.study.blind import ReadingList
from ecgreview.study.events import Change
from ecgreview.study.records import Label
from tests.durability.processes import CONTEXT, PATIENCE_S, comments
from tests.support import small_study

NAME = "Zzyzx"  # typed into comments, and purged


def write(path, seat, number, labels, start, done):
    chance = random.Random(number)
    with Study.open(path) as study:
        study.enter(study.state.readers[seat].id)
        labelling, own = Labelling(study), ReadingList(study.state, study.person)
        tokens = [token for token in own.tokens if own.item(token).sample.id != "s0"]
        start.wait(PATIENCE_S)
        for step, token in enumerate(tokens):
            labelling.go_to(token)
            labelling.label(Label(chance.choice(["SVT", "AF"]), False, comment=f"{number}-{step} {NAME}"))
            assert study.folder.save()
            done[number] = step + 1
            if chance.random() < 0.05:
                study.folder.refresh()
            if step % (labels // 4) == labels // 8:
                study.folder.checkpoint()


def run(folder, labels, seats=(0, 1, 2), purging=False):
    path = folder / "study"
    with small_study(path, ["SVT", "VT"]) as study:  # s0 is there to be purged, and s1 is cut many times
        cuts = (replace(study.state.sample("s1"), id=f"cut{n}", start=n % 400) for n in range(labels - 1))
        study.commit(Change("sample", (cut.id,), cut) for cut in cuts)
    coordinator = Study.open(path)
    plans = [plan_text_purge(coordinator, NAME), plan_patient_purge(coordinator, "patient-0")] * purging
    start, done = CONTEXT.Barrier(len(seats) + 1), CONTEXT.RawArray("i", len(seats))
    children = [
        CONTEXT.Process(target=write, args=(path, seat, number, labels, start, done), daemon=True)
        for number, seat in enumerate(seats)
    ]
    for child in children:
        child.start()
    start.wait(PATIENCE_S)
    purged_at = []
    for plan in plans:
        while sum(done) < labels // 4 and any(child.is_alive() for child in children):
            time.sleep(0.001)
        purged_at.append(sum(done))
        purge(coordinator, plan)
    for child in children:
        child.join()
    assert [child.exitcode for child in children] == [0] * len(seats)
    coordinator.close()

    ending = "[purged]" if purging else NAME
    expected = {f"{number}-{step} {ending}" for number in range(len(seats)) for step in range(labels)}
    study = Study.open(path)
    assert (comments(study), study.folder.warnings) == (expected, [])
    readers = [study.state.readers[seat].id for seat in seats]
    keys = [key for key in study.state.log.keys("label") if study.state.log.rivals("label", key)]
    counted = study.state.label_counts().total()
    assert counted + len(keys) == labels * len(set(readers))
    assert not keys or len(set(readers)) < len(readers), "only a reader in two windows can be in conflict"
    (path / "study.h5").unlink()
    assert comments(Study.open(path)) == expected, "the journals alone hold them too"
    if purging:
        assert "s0" not in study.state.all_samples
        assert not any(NAME.encode() in file.read_bytes() for file in (path / "journal").iterdir())
    return {
        "labels written and found": len(expected),
        "counted": counted,
        "asked about": len(keys),
        "written when each purge began": purged_at,
    }
