"""A model's scores on a study's samples, and the figures that follow from them."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ecgreview.actions.classifier.models import (
    model_task,
    threshold_of,
)
from ecgreview.actions.study import Study
from ecgreview.evaluation import cardioversion
from ecgreview.evaluation.aha import Table, aha_tables
from ecgreview.evaluation.metrics import Counts, per_sample, per_window
from ecgreview.study.minutes import UNPROVEN
from ecgreview.study.records import OUTSIDE, Draw, Model, Sample, Score
from ecgreview.study.text import AGE_GROUPS, age_group
from ecgreview.study.truth import (
    CARDIOVERSION_TASK,
    SHOCK_TASK,
    Task,
    cases,
)


@dataclass(frozen=True)
class Result:
    """A model's scores on a study's samples."""

    model: Model
    truth: str
    scores: dict[str, Score]
    cross_validated: bool = False
    notes: tuple[str, ...] = ()
    locked: bool = False  # these are the samples of the locked test set
    missing: tuple[str, ...] = ()  # samples for which an outside algorithm's table has no prediction

    def __post_init__(self) -> None:
        if self.of_shocks and UNPROVEN not in self.notes:
            object.__setattr__(self, "notes", (UNPROVEN, *self.notes))

    @classmethod
    def of_training(cls, model: Model) -> "Result":
        """The honest scores: cross-validated, or else those of the test half."""
        part = "validation" if model.folds else "test"
        scores = {name: score for name, score in model.scores.items() if score.part == part}
        return cls(model, model.truth, scores, bool(model.folds), model.notes)

    @property
    def how(self) -> str:
        if self.locked:
            return "on the locked test set"
        if self.model.method == OUTSIDE:
            return "from its table of predictions"
        if self.cross_validated and self.model.protocol == "leave-one-out":
            return "leaving out one patient at a time"
        if self.cross_validated:
            return f"{self.model.folds}-fold cross-validation by patient"
        own = self.model.scores.get(next(iter(self.scores), ""))
        return "tested on the other half of the patients" if own and own.part == "test" else "as it stands"

    @property
    def task(self) -> Task:
        return model_task(self.model)

    @property
    def of_shocks(self) -> bool:
        return self.task == CARDIOVERSION_TASK

    @property
    def against(self) -> str:
        return "the recorded outcomes" if self.of_shocks else f"the {self.truth} labels"

    @property
    def draws(self) -> tuple[Draw, ...]:
        return self.model.draws if self.cross_validated else ()

    @property
    def remarks(self) -> dict[str, str]:
        """Why a shock is not analysable, or why its atrial frequency is in doubt."""
        return {name: score.reason for name, score in self.scores.items() if score.reason and self.of_shocks}

    @property
    def threshold(self) -> float:
        return threshold_of(self.model)

    @property
    def per_sample(self) -> Counts:
        return per_sample(self.scores.values(), self.threshold)

    @property
    def per_window(self) -> Counts:
        return per_window(self.scores.values(), self.threshold)

    def _by(self, study: Study, group_of: Callable[[Sample], str]) -> dict[str, Counts]:
        groups = defaultdict(list)
        for sample, score in self.scores.items():
            groups[group_of(study.state.scorable(sample) or study.state.sample(sample))].append(score)
        return {group: per_sample(scores, self.threshold) for group, scores in sorted(groups.items())}

    def by_age(self, study: Study) -> dict[str, Counts]:
        found = self._by(study, lambda sample: age_group(sample.age_years))
        return {group: found[group] for group in AGE_GROUPS if group in found}

    def by_site(self, study: Study) -> dict[str, Counts]:
        return self._by(study, lambda sample: sample.site or "unknown")

    def aha(self, study: Study) -> dict[str, Table]:
        """The tables `all_samples` and `one_per_patient`; none unless the model advises shocks."""
        if self.task != SHOCK_TASK:
            return {}
        return aha_tables(cases(study.state, SHOCK_TASK, self.truth), self.scores, self.threshold)

    def _shock_data(self) -> dict[str, Any]:
        groups = cardioversion.by_energy(self.scores.values(), self.threshold)
        return {
            "truth": "outcome",
            "settings": self.model.parameters.get("settings", {}),
            "by_energy": {group: counts.to_data() for group, counts in groups.items()},
            "draws": cardioversion.spread(self.draws),
            "remarks": self.remarks,
        }

    def to_data(self, study: Study) -> dict[str, Any]:
        aha = {name: table.to_data() for name, table in self.aha(study).items()}
        return {
            "model": self.model.name,
            "method": self.model.method,
            "task": self.task.name,
            "truth": self.truth,
            "locked": self.locked,
            "synthetic": study.state.identity.synthetic,
            "cross_validated": self.cross_validated,
            "coefficients": self.model.parameters.get("coefficients", {}),
            "per_sample": self.per_sample.to_data(),
            "per_window": self.per_window.to_data(),
            "by_age": {group: counts.to_data() for group, counts in self.by_age(study).items()},
            "by_site": {site: counts.to_data() for site, counts in self.by_site(study).items()},
            **({"aha": aha} if aha else {}),
            **({"missing": list(self.missing)} if self.model.method == OUTSIDE else {}),
            **(self._shock_data() if self.of_shocks else {}),
            "notes": list(self.notes),
        }
