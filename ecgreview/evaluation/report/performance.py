"""The report's account of a model: its counts, the AHA table, and what it takes to get them again."""

import hashlib
import json
import platform
from dataclasses import replace
from importlib import import_module

from ecgreview.evaluation import aha
from ecgreview.evaluation.figures.results import Scored, area
from ecgreview.evaluation.intervals import Proportion
from ecgreview.evaluation.metrics import Counts, per_sample, per_window
from ecgreview.evaluation.report.dataset import TRUTH_WORDS
from ecgreview.evaluation.report.document import Block, Facts, Headline
from ecgreview.evaluation.text_table import INDENT, TextTable
from ecgreview.study.grouping import GROUPINGS, grouped
from ecgreview.study.lock import locked_cases, open_cases
from ecgreview.study.records import OUTSIDE, Score
from ecgreview.study.state import StudyState
from ecgreview.study.text import count
from ecgreview.study.truth import CARDIOVERSION_TASK, SHOCK_TASK, VT_TASK, cases, labels_digest
from ecgreview.version import VERSION

_LIBRARIES = {"NumPy": "numpy", "SciPy": "scipy", "scikit-learn": "sklearn", "Matplotlib": "matplotlib"}
_INTERVALS = (
    "Intervals are adjusted Wald (Agresti–Coull). They take the samples as independent, so they are too "
    "narrow where a patient gives several, and more so for windows."
)
_AHA_RULE = (
    "The goals are the American Heart Association's (Kerber et al., 1997), which ask for one sample a "
    "patient and rhythm; the first by name is taken. A goal is met when there are enough samples, the result "
    "is above it, and the one-sided 90 % lower bound reaches the bound in brackets. The labels put a sample "
    "in its row."
)


def headlines(scored: Scored) -> list[Headline]:
    counts, task, under = (
        per_sample(scored.scores.values(), scored.threshold),
        scored.task,
        area(scored.scores.values()),
    )
    shares = {
        f"Sensitivity ({task.positive})": counts.sensitivity,
        f"Specificity ({task.negative})": counts.specificity,
    }
    found = [
        Headline(name, share.percent, f"{share.hits:,}/{share.total:,}; CI {share.interval_text}")
        for name, share in shares.items()
        if share.total
    ]
    return found + ([] if under is None else [Headline("AUC", f"{under:.3f}", "per sample")])


def _cells(share: Proportion) -> tuple[str, str]:
    if not share.total:
        return "–", "–"
    return f"{share.hits:,}/{share.total:,}", f"{share.percent} ({share.interval_text})"


def _counts_table(
    title: str, first: str, scored: Scored, counts: dict[str, Counts], note: str = ""
) -> TextTable:
    positive, negative = (word[0].upper() + word[1:] for word in (scored.task.positive, scored.task.negative))
    header = (
        first,
        f"{positive} right",
        "Sensitivity (95 % CI)",
        f"{negative} right",
        "Specificity (95 % CI)",
        "Unanalysable",
    )
    rows = [
        (n, *_cells(c.sensitivity), *_cells(c.specificity), f"{c.unanalysable:,}") for n, c in counts.items()
    ]
    return TextTable(title, header, rows, note)


def results(state: StudyState, scored: Scored) -> list[Block]:
    scores, task, threshold = scored.scores, scored.task, scored.threshold
    patients = count(len({score.patient for score in scores.values()}), "patient")
    opening = (
        f"{scored.title}, against {TRUTH_WORDS[scored.truth]}: "
        f"{count(len(scores), 'sample')} from {patients}."
    )
    overall = {"Sample": per_sample(scores.values(), threshold)}
    if task == VT_TASK:
        opening += " The model assumes that the rhythm is SVT or VT, so other rhythms are out of its scope."
    if apart := overall["Sample"].intermediate:
        opening += f" Intermediate rhythms ({count(apart, 'sample')}) are reported apart, in the AHA table."
    if any(score.windows for score in scores.values()):
        overall["Window"] = per_window(scores.values(), threshold)
    blocks: list[Block] = [opening, _counts_table("Results", "Per", scored, overall, _INTERVALS)]
    samples = [
        state.all_samples[name]
        for name, s in scores.items()
        if name in state.all_samples and s.truth is not None
    ]
    for grouping, name in GROUPINGS.items():
        groups = grouped(state, samples, grouping, scored.truth)
        if grouping == "site" and list(groups) == ["unknown"]:
            blocks.append("No scored sample names its site, so there are no results by site.")
        elif groups and {"state": scored.truth == "consensus", "rhythm": task != VT_TASK}.get(grouping, True):
            counts = {g: per_sample((scores[s.id] for s in found), threshold) for g, found in groups.items()}
            blocks.append(_counts_table(f"Results per sample, by {name.lower()}", name, scored, counts))
    return blocks


def _as_shock_advice(state: StudyState, scored: Scored) -> dict[str, Score]:
    """Read “VT” as a shock. Rhythms out of the model's scope get no probability, and so are only counted."""
    found = {}
    for case in (locked_cases if scored.locked else open_cases)(state, SHOCK_TASK, scored.truth):
        sample, score = case.sample, scored.scores.get(case.sample.id)
        if aha.goal_of(case) not in (aha.RAPID_VT, aha.SVT, aha.OTHER_VT):
            found[sample.id] = Score(sample.stretch, sample.patient, case.positive, None)
        elif score and score.truth == (case.rhythm == "VT"):
            found[sample.id] = replace(score, truth=case.positive)
    return found


def _aha_table(table: aha.Table, vt_only: bool) -> TextTable:
    def cells(row: aha.Row) -> tuple[str, ...]:
        name, samples, needed, result, goal, bound, status = row.cells()
        if vt_only and row.goal not in (aha.RAPID_VT, aha.SVT, aha.OTHER_VT):
            samples, status = f"{row.unanalysable:,}", "out of scope"
        result = result.replace("shocked", "called VT") if vt_only else result
        return INDENT + name, samples, needed, result, goal, bound, status

    rows: list[tuple[str, ...]] = []
    for kind in ("shockable", "non-shockable", "intermediate"):
        rows.append((kind.capitalize(), *[""] * (len(aha.COLUMNS) - 1)))
        rows += [cells(row) for row in (*table.rows, *table.intermediate) if row.goal.kind == kind]
    return TextTable(table.title, aha.COLUMNS, rows, "" if vt_only else table.footnote)


def aha_goals(state: StudyState, scored: Scored) -> list[Block]:
    vt_only = scored.task == VT_TASK
    scores = _as_shock_advice(state, scored) if vt_only else scored.scores
    tables = aha.aha_tables(cases(state, SHOCK_TASK, scored.truth), scores, scored.threshold)
    scope = (
        f"{scored.model.name} only tells SVT from VT. It gives no shock advice, so it cannot meet the AHA "
        "goals as a whole. Here “VT” is read as a shock and “SVT” as none, for samples already known to be "
        "one of the two. The other rhythms are only counted. For the whole table, report a shock model."
    )
    return [*[scope] * vt_only, _AHA_RULE, *(_aha_table(table, vt_only) for table in tables.values())]


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True, separators=(",", ":")).encode()).hexdigest()


def reproduction(state: StudyState, scored: Scored | None, commands: list[str]) -> list[Block]:
    libraries = (f"{name} {import_module(module).__version__}" for name, module in _LIBRARIES.items())
    software = f"ecgreview {VERSION}, Python {platform.python_version()}, {', '.join(libraries)}"
    rows = [("Software", f"{software}, on {platform.system()}"), ("Study", state.identity.id[:12])]
    if scored is None:
        return [Facts("", [*rows, ("Command", "\n".join(commands))])]
    model = scored.model
    settings = {**model.parameters.get("settings", {}), "threshold": scored.threshold}
    settings |= {
        name: getattr(state.settings, name)
        for name in settings
        if name.startswith("rapid_vt") and model.number == 0
    }
    coefficients = model.parameters.get("coefficients", {})
    trained = bool(model.number) and model.method != OUTSIDE
    against = "the recorded outcomes" if scored.task == CARDIOVERSION_TASK else TRUTH_WORDS[scored.truth]
    rows += [
        (
            "Model",
            f"{model.name}, method {model.method}" + f", made {model.created[:10]}" * bool(model.created),
        ),
        ("About it", " ".join(model.notes)),
        ("Settings", ", ".join(f"{name} = {value}" for name, value in settings.items())),
        ("Coefficients", ", ".join(f"{name} = {value:.10g}" for name, value in coefficients.items())),
        ("Scores", f"{scored.how}, against {against}"),
        ("Seed", str(model.seed) * trained),
        ("Model's SHA-256", _digest(model.parameters) * (model.method != OUTSIDE)),
        ("Labels' SHA-256", labels_digest(scored.scores.values())),
        ("Commands", "\n".join(commands)),
    ]
    blocks: list[Block] = [Facts("", [row for row in rows if row[1]])]
    if folds := sorted({score.fold for score in scored.scores.values() if score.fold}):
        table = []
        for fold in folds:
            held = [score for score in scored.scores.values() if score.fold == fold]
            counts = per_sample(held, scored.threshold)
            right = (_cells(share)[0] for share in (counts.sensitivity, counts.specificity))
            table.append((str(fold), f"{len({score.patient for score in held}):,}", f"{len(held):,}", *right))
        header = ("Fold", "Patients", f"{scored.task.noun.capitalize()}s", "Sensitivity", "Specificity")
        blocks.append(TextTable("The folds", header, table, "No patient is in two folds."))
    return blocks
