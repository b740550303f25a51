"""A shock model's results against the goals of the American Heart Association (Kerber et al., 1997)."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import Any

from ecgreview.evaluation.intervals import Proportion
from ecgreview.study.records import Score
from ecgreview.study.truth import Case

NON_SHOCKABLE_NEEDED = 300


@dataclass(frozen=True)
class Goal:
    rhythm: str
    kind: str  # shockable, non-shockable or intermediate
    needed: int
    goal: float | None = None  # the result must exceed it; None where it is only reported
    goal_bound: float | None = None  # the one-sided 90 % lower bound that goes with the goal


COARSE_VF = Goal("Coarse VF", "shockable", 200, 0.90, 0.87)
RAPID_VT = Goal("Rapid VT", "shockable", 50, 0.75, 0.67)
NSR = Goal("NSR", "non-shockable", 100, 0.99, 0.97)
SVT = Goal("SVT", "non-shockable", 30, 0.95, 0.88)
OTHER = Goal("Other", "non-shockable", 30, 0.95, 0.88)
ASYSTOLE = Goal("Asystole", "non-shockable", 100, 0.95, 0.92)
FINE_VF = Goal("Fine VF", "intermediate", 25)
OTHER_VT = Goal("Other VT", "intermediate", 25)
GOALS = (COARSE_VF, RAPID_VT, NSR, SVT, OTHER, ASYSTOLE, FINE_VF, OTHER_VT)
# The AHA has no such row, but readers may advise a shock for any rhythm.
OTHER_SHOCKABLE = Goal("Other, labelled shock", "shockable", 0)


def goal_of(case: Case) -> Goal:
    """The labels, not a measured rate or amplitude, put a sample in its row."""
    if case.positive is None:
        return FINE_VF if case.rhythm == "VF" else OTHER_VT
    if case.positive:
        return {"VF": COARSE_VF, "VT": RAPID_VT}.get(case.rhythm, OTHER_SHOCKABLE)
    return {"NSR": NSR, "SVT": SVT, "ASYS": ASYSTOLE}.get(case.rhythm, OTHER)


@dataclass(frozen=True)
class Row:
    goal: Goal
    result: Proportion  # advised rightly; in an intermediate row, advised a shock
    unanalysable: int  # counted apart from `result`
    patients: int

    @property
    def lower_bound(self) -> float | None:
        return self.result.lower_bound() if self.result.total else None

    @property
    def above_goal(self) -> bool | None:
        if self.goal.goal is None or self.result.value is None:
            return None
        return self.result.value > self.goal.goal

    @property
    def status(self) -> str:
        """One of met, not met, too few and report only."""
        if self.goal.goal_bound is None:
            return "report only"
        if self.result.total < self.goal.needed:
            return "too few"
        return "met" if self.above_goal and self.result.lower_bound() >= self.goal.goal_bound else "not met"

    def to_data(self) -> dict[str, Any]:
        return asdict(self.goal) | {
            "samples": self.result.total,
            "patients": self.patients,
            "unanalysable": self.unanalysable,
            "shocked" if self.goal.kind == "intermediate" else "correct": self.result.hits,
            "result": self.result.value,
            "lower_bound": self.lower_bound,
            "above_goal": self.above_goal,
            "status": self.status,
        }

    def cells(self) -> tuple[str, ...]:
        """In the order of COLUMNS."""
        goal, bound = self.goal, self.lower_bound
        side = {True: "; above the goal", False: "; below the goal", None: ""}[self.above_goal]
        return (
            goal.rhythm,
            f"{self.result.total:,}"
            + (f" (+{self.unanalysable:,} not analysable)" if self.unanalysable else ""),
            str(goal.needed or "–"),
            self.result.percent + (" shocked" if goal.kind == "intermediate" and self.result.total else ""),
            "–" if goal.goal is None else f"> {100 * goal.goal:.0f} %",
            "–"
            if bound is None or goal.goal_bound is None
            else f"{100 * bound:.1f} ({100 * goal.goal_bound:.0f})",
            self.status + (side if self.status == "too few" else ""),
        )


COLUMNS = ("Rhythm", "Samples", "Needed", "Result", "Goal", "90 % bound (goal)", "Status")


@dataclass(frozen=True)
class Table:
    title: str
    rows: tuple[Row, ...]
    intermediate: tuple[Row, ...]

    @property
    def non_shockable(self) -> int:
        return sum(row.result.total for row in self.rows if row.goal.kind == "non-shockable")

    @property
    def footnote(self) -> str:
        enough = "enough" if self.non_shockable >= NON_SHOCKABLE_NEEDED else "too few"
        return (
            f"Non-shockable samples: {self.non_shockable:,}, and {NON_SHOCKABLE_NEEDED} are needed: {enough}."
        )

    def to_data(self) -> dict[str, Any]:
        return {
            "rows": [row.to_data() for row in self.rows],
            "intermediate": [row.to_data() for row in self.intermediate],
            "non_shockable": self.non_shockable,
            "non_shockable_needed": NON_SHOCKABLE_NEEDED,
        }


def _table(title: str, scored: Mapping[Goal, list[Score]], threshold: float) -> Table:
    rows = []
    for goal in (*GOALS, *scored.keys() - set(GOALS)):
        scores = scored.get(goal, [])
        shocks = [score.probability >= threshold for score in scores if score.probability is not None]
        result = Proportion(shocks.count(goal.kind != "non-shockable"), len(shocks))
        rows.append(Row(goal, result, len(scores) - len(shocks), len({score.patient for score in scores})))
    return Table(
        title,
        tuple(row for row in rows if row.goal.kind != "intermediate"),
        tuple(row for row in rows if row.goal.kind == "intermediate"),
    )


def aha_tables(cases: Iterable[Case], scores: Mapping[str, Score], threshold: float) -> dict[str, Table]:
    """Over all samples, and over one a patient and rhythm, as the AHA asks: the first by name.

    A sample whose bounds or shock label have changed since it was scored is left out.
    """
    every: dict[Goal, list[Score]] = defaultdict(list)
    first: dict[Goal, list[Score]] = defaultdict(list)
    seen = set()
    for case in sorted(cases, key=lambda case: case.sample.id):
        score, goal = scores.get(case.sample.id), goal_of(case)
        if score and (score.stretch, score.truth) == (case.sample.stretch, case.positive):
            every[goal].append(score)
            if (key := (score.patient, case.rhythm, goal)) not in seen:
                seen.add(key)
                first[goal].append(score)
    return {
        "all_samples": _table("AHA goals, all samples", every, threshold),
        "one_per_patient": _table("AHA goals, one sample a patient and rhythm", first, threshold),
    }
