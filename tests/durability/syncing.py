"""Copies of a study, and a sync client that does its worst between them."""

import random
import shutil
from collections import Counter

from ecgreview.actions.reading.labelling import Labelling
from ecgreview.actions.study import Study
from ecgreview.study.blind import ReadingList
from ecgreview.study.records import Label
from ecgreview.study.tables import study_tables
from tests.durability.processes import comments
from tests.support import small_study

DELIVERIES = ("whole", "in part", "with a hole", "older version", "conflict copy")


def files(path):
    return [file for file in (path / "study.h5", *sorted((path / "journal").iterdir())) if file.is_file()]


def deliver(how, versions, target, chance):
    data = chance.choice(versions) if how == "older version" else versions[-1]
    cut = chance.randrange(len(data) + 1)
    if how == "in part":
        data = data[:cut]
    elif how == "with a hole":
        data = data[:cut] + bytes(len(data[cut : cut + 200])) + data[cut + 200 :]
    elif how == "conflict copy":
        target = target.with_stem(f"{target.stem[:28]} (conflicted copy {chance.randrange(10**6)})")
    target.write_bytes(data)


def one_round(folder, chance, steps, figures):
    studies = [Study.open(shutil.copytree(folder.parent / "first", folder / str(n))) for n in range(3)]
    for study, seat in zip(studies, (0, 1, 0), strict=True):  # one reader is at two of them
        study.enter(study.state.readers[seat].id)
    given, versions = set(), {}
    for step in range(steps):
        study, other = chance.sample(studies, 2)
        draw = chance.random()
        if draw < 0.35:
            labelling = Labelling(study)
            labelling.go_to(chance.choice(ReadingList(study.state, study.person).tokens))
            labelling.label(Label(chance.choice(["SVT", "AF"]), False, comment=str(step)))
            assert not study.folder.unsaved
            given.add(str(step))
        elif draw < 0.38:
            assert study.folder.checkpoint()
        elif draw < 0.5:
            study.folder.refresh()
        else:
            file, how = chance.choice(files(study.path)), chance.choice(DELIVERIES)
            name = file.relative_to(study.path)
            versions.setdefault(name, []).append(file.read_bytes())
            deliver(how, versions[name], other.path / name, chance)  # even over its writer's own file
            figures[how] += 1
    for study in studies:
        study.folder.refresh()

    # At last every journal gets through: as a conflict copy, where the two sides differ.
    sources = [folder.parent / "first", *(study.path for study in studies)]
    journals = [(file.name, file.read_bytes()) for path in sources for file in (path / "journal").iterdir()]
    for study in studies:
        for number, (name, data) in enumerate(journals):
            target = study.path / "journal" / name
            if not target.exists() or target.read_bytes() != data:
                target.with_name(f"{name}.conflict-{number}").write_bytes(data)
        study.folder.refresh()
        (study.path / "study.h5").unlink()
    for study in [*studies, *(Study.open(study.path) for study in studies)]:
        assert comments(study) == given
        assert study_tables(study.state) == study_tables(studies[0].state)
    figures["labels given and found in every copy"] += len(given)


def run(folder, rounds, steps=120):
    small_study(folder / "first").close()
    figures = Counter()
    for seed in range(rounds):
        one_round(folder / "round", random.Random(seed), steps, figures)
        shutil.rmtree(folder / "round")
    return dict(figures)
