"""Listing the study's models, and comparing two."""

from dataclasses import asdict, dataclass
from typing import Any

from ecgreview.actions.classifier import training
from ecgreview.actions.classifier.models import model_task, protocol_of
from ecgreview.actions.classifier.result import Result
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.evaluation.comparison import Agreement, Pair, counts_of, paired
from ecgreview.evaluation.text_table import TextTable
from ecgreview.progress import Progress, silent
from ecgreview.study.lock import leaked, locked_cases, open_cases
from ecgreview.study.readings import patient_of
from ecgreview.study.records import OUTSIDE, Model
from ecgreview.study.text import count


def listed_models(study: Study) -> list[dict[str, Any]]:
    """Oldest first."""
    study.require_coordinator()
    return [
        {
            "model": model.name,
            "method": model.method,
            "task": model_task(model).name,
            "truth": model.truth,
            "protocol": None if model.method == OUTSIDE else protocol_of(model),
            "seed": None if model.method == OUTSIDE else model.seed,
            "settings": model.parameters.get("settings", {}),
            "samples": len(model.scores),
            "labels_sha256": model.labels,
            "created": model.created,
            "out_of_date": str(training.model_drift(study, model)),
            "trained_on_locked": leaked(study.state, model),
            "notes": list(model.notes),
        }
        for model in study.state.models
    ]


@dataclass(frozen=True)
class Comparison:
    first: Result
    second: Result
    pairs: list[Pair]
    left_out: int  # labelled samples on which at least one of them has no verdict

    @property
    def flipped(self) -> list[Pair]:
        return [pair for pair in self.pairs if pair.called[0] != pair.called[1]]

    @property
    def agreements(self) -> dict[str, Agreement]:
        """Over all samples, and within each class, where it tests sensitivity and specificity."""
        sides = {"all": (True, False), "positive": (True,), "negative": (False,)}
        return {n: Agreement.of(p for p in self.pairs if p.case.positive in s) for n, s in sides.items()}

    @property
    def notes(self) -> list[str]:
        notes = [f"Left out, for lack of a verdict from both: {self.left_out:,}."] * bool(self.left_out)
        flipped = self.flipped
        if (patients := len({patient_of(pair.case.sample) for pair in flipped})) < len(flipped):
            notes.append(
                f"The {len(flipped):,} flips come from {count(patients, 'patient')}. The test takes them as "
                "independent, so p may be too small."
            )
        for result, other in ((self.first, self.second), (self.second, self.first)):
            name = result.model.name
            notes += [n if n in other.notes or n.startswith(name) else f"{name}: {n}" for n in result.notes]
        return list(dict.fromkeys(notes))

    def word(self, positive: bool | None) -> str:
        return self.first.task.positive if positive else self.first.task.negative

    def table(self) -> TextTable:
        a, b = self.first.model.name, self.second.model.name
        names = ("All", f"Labelled {self.word(True)}", f"Labelled {self.word(False)}")
        rows = [
            (name, *(f"{n:,}" for n in asdict(found).values()), f"{found.p:.3g}")
            for name, found in zip(names, self.agreements.values(), strict=True)
        ]
        return TextTable(
            f"{count(len(self.pairs), 'sample')}, against the {self.first.truth} labels as they are now",
            ("Samples", "Both right", f"Only {a}", f"Only {b}", "Neither", "McNemar p"),
            rows,
            f"The test is exact and two-sided. {a}: {self.first.how}. {b}: {self.second.how}.",
        )

    def to_data(self) -> dict[str, Any]:
        tests = {name: asdict(found) | {"p": found.p} for name, found in self.agreements.items()}
        sides = {
            side: {"model": r.model.name, "how": r.how, "per_sample": counts_of(self.pairs, i).to_data()}
            for i, (side, r) in enumerate((("first", self.first), ("second", self.second)))
        }
        flipped = [
            {
                "sample": pair.case.sample.id,
                "label": self.word(pair.case.positive),
                "first": pair.probabilities[0],
                "second": pair.probabilities[1],
                "right": "first" if pair.right[0] else "second",
            }
            for pair in self.flipped
        ]
        return sides | {
            "truth": self.first.truth,
            "locked": self.first.locked,
            "samples": len(self.pairs),
            "left_out": self.left_out,
            "mcnemar": tests,
            "flipped": flipped,
            "notes": self.notes,
        }


def compare(study: Study, first: Result, other: Model, progress: Progress = silent) -> Comparison:
    """Both are held against the truth of `first`, as it is now, and on the same side of the lock."""
    study.require_coordinator()
    task, theirs = first.task, model_task(other)
    if theirs != task:
        raise EcgReviewError(
            f"{first.model.name} tells {task.positive} from {task.negative}, and {other.name} "
            f"{theirs.positive} from {theirs.negative}. Choose two that answer the same question."
        )
    second = training.result_of(study, other, first.truth, progress, first.locked)
    found = (locked_cases if first.locked else open_cases)(study.state, task, first.truth)
    pairs = paired(found, (first.scores, second.scores), (first.threshold, second.threshold))
    if not pairs:
        raise EcgReviewError(
            f"{first.model.name} and {other.name} have no labelled sample in common. Retrain one of them."
        )
    return Comparison(first, second, pairs, sum(case.positive is not None for case in found) - len(pairs))
