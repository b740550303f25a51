"""Keeping an outside algorithm's predictions as a model that has scores and no estimator."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ecgreview.actions.classifier import training
from ecgreview.actions.classifier.models import free_name
from ecgreview.actions.classifier.result import Result
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.exporters.folder import record_names
from ecgreview.importers.tables.predictions import Predictions, read_predictions
from ecgreview.importers.tables.table import quote
from ecgreview.study.events import Change, new_id, now
from ecgreview.study.records import NOISE, OUTSIDE, Model, Sample, Score, Settings
from ecgreview.study.state import StudyState
from ecgreview.study.text import clean, count
from ecgreview.study.truth import SHOCK_TASK, TASKS, VT_TASK, Task, case_of, labels_digest, require_truth

NAMED = 8  # in one message
_VENTRICULAR = ("VT", "VF")


def some(names: Sequence[str]) -> str:
    return ", ".join(names[:NAMED]) + f" and {len(names) - NAMED:,} more" * (len(names) > NAMED)


def _loose(name: str) -> str:
    """A spreadsheet drops a number's leading zeros, and Windows ignores a file name's case."""
    return name.lstrip("0") if name.isdecimal() else name.casefold()


def _matched(state: StudyState, path: Path, table: Predictions) -> dict[str, Any]:
    """Each sample's value, if every row names one sample and no other row names it."""
    spelled = defaultdict(set)
    ids = [sample.id for sample in state.samples]
    # The algorithm may know the samples from an export, under hidden names or by their files.
    hidden = [(state.hidden_name(name), name) for name in state.all_samples]
    files = zip(record_names(ids), ids, strict=True)
    for spelling, name in (*hidden, *files, *((name, name) for name in state.all_samples)):
        spelled[_loose(spelling)].add(name)
    unknown, ambiguous, rows, values = [], [], defaultdict(list), {}
    for number, name, value in table.rows:
        found = [name] if name in state.all_samples else sorted(spelled.get(_loose(name), ()))
        if len(found) == 1:
            rows[found[0]].append(str(number))
            values[found[0]] = value
        elif found:
            ambiguous.append(f"{quote(name)} (row {number}: {' or '.join(map(quote, found))})")
        else:
            unknown.append(f"{quote(name)} (row {number})")
    repeated = [f"{quote(name)} (rows {some(at)})" for name, at in rows.items() if len(at) > 1]
    problems = (
        ("Not in the study", unknown, "Correct or delete those rows."),
        ("Ambiguous", ambiguous, "Write the exact name."),
        ("In more than one row", repeated, "Keep one row a sample."),
    )
    if said := [f"{what}: {some(names)}. {advice}" for what, names, advice in problems if names]:
        raise EcgReviewError(f"{path}: nothing was scored. {' '.join(said)}")
    return values


def _task(path: Path, table: Predictions, asked: str | None) -> Task:
    if asked and asked not in (VT_TASK.name, SHOCK_TASK.name):
        raise EcgReviewError(f"The task is {VT_TASK.name} or {SHOCK_TASK.name}, not “{asked}”.")
    if asked and table.task not in ("", asked):
        raise EcgReviewError(
            f"{path} says that it predicts {TASKS[table.task].positive}, not {TASKS[asked].positive}. "
            "Choose that task, or another table."
        )
    if name := asked or table.task:
        return TASKS[name]
    if table.kind == "binary":
        raise EcgReviewError(
            f"{path} holds only 0 and 1, and does not say whether 1 is VT or a shock. "
            "Choose the task (--task vt or --task shock)."
        )
    return SHOCK_TASK if table.kind == "decision" else VT_TASK


def _probability(value: Any, task: Task, settings: Settings) -> float | None:
    if value is None or value == NOISE:
        return None
    if not isinstance(value, str):
        return float(value)
    return float(value in _VENTRICULAR if task == VT_TASK else settings.preset(value) is not False)


def _rule(table: Predictions, task: Task, settings: Settings, assumed: bool) -> str:
    """How the column was read, in words."""
    if table.kind == "rhythm":
        said = {value for _, _, value in table.rows if value}
        words = {1.0: task.positive, 0.0: task.negative, None: "not analysable"}
        read = {
            word: sorted(r for r in said if _probability(r, task, settings) == p and r != word)
            for p, word in words.items()
        }
        parts = [f"{', '.join(rhythms)} as {word}" for word, rhythms in read.items() if rhythms]
        return f"Its rhythms count as follows: {'; '.join(parts)}." * bool(parts)
    if table.kind == "decision" and table.task == task.name == "shock":
        return ""
    meant = {"probability": "Each number is read as the probability of", "binary": "1 is read as"}
    text = f"{meant.get(table.kind, '“Yes” is read as')} {task.positive}."
    return text + " The table does not say so: if that is wrong, choose the other task." * assumed


def _scored(state: StudyState, sample: Sample, value: Any, task: Task, truth: str) -> Score:
    case = case_of(state, sample, task, truth)
    return Score(
        sample.stretch,
        sample.patient,
        case.positive if case else None,
        _probability(value, task, state.settings),
        reason=f"It said {value}." if isinstance(value, str) else "",
    )


def score_predictions(
    study: Study,
    path: Path,
    truth: str = "consensus",
    task: str | None = None,
    name: str = "",
    threshold: float = 0.5,
    locked: bool = False,
) -> Result:
    """Score the whole table and keep it, or do neither. The same table is kept only once."""
    study.require_coordinator()
    require_truth(truth)
    if not 0 < threshold < 1:
        raise EcgReviewError(f"The threshold must lie between 0 and 1, not {threshold}.")
    state = study.state
    table = read_predictions(path, state.settings.rhythm_names)
    values, chosen = _matched(state, path, table), _task(path, table, task)
    scores = {s: _scored(state, state.sample(s), values[s], chosen, truth) for s in sorted(values)}
    rule = _rule(table, chosen, state.settings, not (task or table.task))
    model = Model(
        id=new_id()[:12],
        name=free_name(state, clean(name) or clean(path.stem) or OUTSIDE),
        method=OUTSIDE,
        parameters={"task": chosen.name, "settings": {"threshold": threshold}},
        truth=truth,
        number=1 + max((each.number for each in state.models), default=0),
        created=now(),
        notes=(*filter(None, [rule]), *[training.OPTIMISTIC] * (threshold != 0.5)),
        scores=scores,
        labels=labels_digest(scores.values()),
    )
    same = (m for m in state.models if clean(name) in ("", m.name) and _content(m) == _content(model))
    kept = next(same, None)
    result = training.score(study, kept or model, truth, locked=locked)
    if len(result.missing) == len(result.scores):
        raise EcgReviewError(
            f"{path} has a row for none of the {count(len(result.scores), chosen.samples)} that can be "
            "scored. Choose another table or task."
        )
    if not kept:
        study.commit([Change("model", (model.id,), model)])
    return result


def _content(model: Model) -> tuple[Any, ...]:
    """What the algorithm said, whatever the labels were then."""
    said = {name: replace(score, truth=None, patient="") for name, score in model.scores.items()}
    return model.method, model.parameters, model.truth, said
