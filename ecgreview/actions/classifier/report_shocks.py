"""The report's section on cardioversion."""

from ecgreview.actions.classifier.figures import scored, shock_figures
from ecgreview.actions.classifier.result import Result
from ecgreview.actions.classifier.review import tag_of
from ecgreview.actions.study import Study
from ecgreview.evaluation.cardioversion import results_table, spread_table
from ecgreview.evaluation.metrics import SHARES, mistakes
from ecgreview.evaluation.report.dataset import size
from ecgreview.evaluation.report.document import Block, Headline
from ecgreview.evaluation.text_table import TextTable
from ecgreview.progress import Progress
from ecgreview.study.grouping import grouped
from ecgreview.study.lock import locked_cases
from ecgreview.study.minutes import UNPROVEN, outcome_word, shock_text
from ecgreview.study.state import StudyState
from ecgreview.study.text import count
from ecgreview.study.truth import CARDIOVERSION_TASK


def shock_headlines(state: StudyState, result: Result | None) -> list[Headline]:
    patients = count(len({minute.patient for minute in state.minutes.values()}), "patient")
    found = [Headline("Shocks", f"{len(state.minutes):,}", f"from {patients}")]
    for name, title in SHARES.items():
        if result and (share := getattr(result.per_sample, name)).total:
            found.append(
                Headline(title, share.percent, f"{share.hits}/{share.total}; CI {share.interval_text}")
            )
    return found


def _composition(state: StudyState) -> TextTable:
    minutes, rows = state.minutes, []
    groups = grouped(state, minutes.values(), "energy")
    groups["all"] = [*minutes.values()]
    for group, found in groups.items():
        sides = ([m for m in found if minutes[m.id].before.success is side] for side in (True, False))
        rows.append((group[0].upper() + group[1:], *map(size, sides), size(found)))
    note = "Success is sinus rhythm for at least 30 s, as entered with each shock."
    if locked := [case.sample for case in locked_cases(state, CARDIOVERSION_TASK, "source")]:
        note += f" In the locked test set: {size(locked)}."
    return TextTable("Shocks (patients) by energy", ("Energy", "Success", "Failure", "All"), rows, note)


def _mistakes(state: StudyState, result: Result, most: int) -> TextTable:
    wrong, rows = mistakes(result.scores, result.threshold), []
    for name in wrong[:most]:
        score, shock = result.scores[name], state.shocks.get(name)
        was, called = shock_text(shock) if shock else "removed since", outcome_word(not score.truth)
        rows.append((name, state.pseudonym(score.patient), was, called, f"{score.probability:.2f}"))
    note = "The most confidently wrong come first." if wrong else "There are none."
    note += f" Left out: {len(wrong) - most:,}." * (len(wrong) > most)
    note += "".join(f" {name} is tagged “{tag}”." for name in wrong[:most] if (tag := tag_of(state, name)))
    return TextTable("Mispredicted shocks", ("Shock", "Patient", "As entered", "Called", "Score"), rows, note)


def shock_blocks(study: Study, result: Result | None, most: int, progress: Progress) -> list[Block]:
    state = study.state
    if result is None:
        untrained = "No cardioversion model has been trained, so there are no predictions."
        return [_composition(state), untrained]
    remarks = result.remarks
    return [
        _composition(state),
        f"{scored(result).title}, against {result.against}. {UNPROVEN} Its score is no probability.",
        results_table(result.scores, result.threshold),
        *([spread_table(result.draws)] if result.draws else []),
        *shock_figures(study, result, progress),
        _mistakes(state, result, most),
        *(f"{name}: {remarks[name]}" for name in list(remarks)[:most]),
    ]
