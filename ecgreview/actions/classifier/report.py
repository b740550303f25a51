"""Writing a study's report."""

from dataclasses import replace
from importlib import import_module
from pathlib import Path
from shlex import quote

from ecgreview.actions.classifier import training
from ecgreview.actions.classifier.figures import OF_A_MODEL, best_truth, figures, scored
from ecgreview.actions.classifier.models import built_in_names, find_model, model_task, protocol_of
from ecgreview.actions.classifier.report_shocks import shock_blocks, shock_headlines
from ecgreview.actions.classifier.result import Result
from ecgreview.actions.classifier.review import relabelled, tag_of
from ecgreview.actions.export.exporting import new_output
from ecgreview.actions.reading.agreement import Summary, summarise
from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.evaluation.agreement_tables import flow_table
from ecgreview.evaluation.report import dataset, performance
from ecgreview.evaluation.report.document import Block, Document, Headline, Section, numbered
from ecgreview.evaluation.report.mistakes import MAX_STRIPS, misclassified
from ecgreview.progress import Progress, silent
from ecgreview.study.events import now
from ecgreview.study.lock import open_cases
from ecgreview.study.readings import patient_of
from ecgreview.study.records import Model
from ecgreview.study.text import count
from ecgreview.study.truth import CARDIOVERSION_TASK, SHOCK_TASK, cases
from ecgreview.version import DISCLAIMER, VERSION

FORMATS = {"pdf": "PDF", "html": "Web page (one HTML file)"}  # each is a module of evaluation.report
PUBLISHED = "spectral-2008"
_OPTIONS = (
    "svt_weight",
    "threshold",
    "daff",
    "features",
    "cancellation",
)  # the settings that `train` takes on the command line


def default_model(study: Study) -> Model:
    return study.state.models[-1] if study.state.models else find_model(PUBLISHED)


def _own(study: Study, model: Model) -> Model | None:
    """As the study keeps it, with its scores, even if `model` came from a file."""
    return next((own for own in study.state.models if own.id == model.id), None)


def _against(study: Study, result: Result, truth: str) -> Result:
    """The same honest scores, held against the other labels."""
    scores = {
        case.sample.id: replace(score, truth=case.positive)
        for case in open_cases(study.state, result.task, truth)
        if (score := result.scores.get(case.sample.id)) and score.stretch == case.sample.stretch
    }
    note = (
        f"{result.model.name} was scored against {dataset.TRUTH_WORDS[result.truth]}. Here the same scores "
        f"are held against {dataset.TRUTH_WORDS[truth]}, on the {count(len(scores), 'sample')} with both."
    )
    return replace(result, truth=truth, scores=scores, notes=(*result.notes, note))


def _result(study: Study, model: Model, truth: str | None, locked: bool, progress: Progress) -> Result:
    """It has no scores if the study has no labelled sample for the model."""
    own = _own(study, model)
    truth = truth or (own.truth if own else best_truth(study))
    if not own and not locked and not open_cases(study.state, model_task(model), truth):
        return Result(model, truth, {})
    result = training.result_of(study, model, truth, progress, locked)
    return result if result.truth == truth or result.of_shocks else _against(study, result, truth)


def _warnings(study: Study, result: Result) -> list[str]:
    found = []
    if not result.scores:
        return [_nothing(study, result)]
    if result.truth == "source" and not result.of_shocks:
        found.append(
            "The truth here is the diagnosis that came with each sample, not the readers' consensus."
        )
    if (own := _own(study, result.model)) and (drift := training.model_drift(study, own)):
        found.append(
            f"{own.name} is out of date: its samples or labels are no longer those of the study ({drift}). "
            "Its results are those of its day"
            + ("." if result.of_shocks else ", and its AHA tables leave out what has changed.")
        )
    if (changed := relabelled(study.state, result.truth)).flatters:
        found.append(str(changed))
    return [*found, *result.notes]


def _nothing(study: Study, result: Result) -> str:
    if not study.state.samples:
        return "There are no results, because the study has no samples. Import recordings first."
    return (
        f"There are no results, because {result.model.name} has no {result.task.samples} to be judged on "
        f"by {dataset.TRUTH_WORDS[result.truth]}. Label some, or import them with a diagnosis."
    )


def _commands(study: Study, result: Result, ending: str) -> list[str]:
    model, commands = result.model, []
    own = _own(study, model)
    if own and any(score.part in ("validation", "training") for score in own.scores.values()):
        settings = own.parameters.get("settings", {})
        options = "".join(f" --{n.replace('_', '-')} {settings[n]}" for n in _OPTIONS if n in settings)
        options += f" --protocol {protocol_of(own)}" * (protocol_of(own) != "folds")
        commands.append(
            f"ecgreview train STUDY --method {own.method} --truth {own.truth} --seed {own.seed}{options}"
        )
    name = quote(model.name) if own or model.name in built_in_names() else "MODEL_FILE"
    return [
        *commands,
        f"ecgreview report STUDY report.{ending} --model {name} --truth {result.truth}"
        + " --locked" * result.locked,
    ]


def _readers(study: Study, summary: Summary) -> list[Block]:
    blocks: list[Block] = [dataset.conditions(study.state)]
    if not summary.agreement.rhythm.krippendorff_alpha.samples:
        return [*blocks, "No sample has labels from two readers, so there is no agreement to measure."]
    sections = summary.sections()
    return [
        *blocks,
        *(t for name in ("Agreement", "Pairs", "Hidden repeats") for t in sections.get(name, ())),
    ]


def _headlines(study: Study, result: Result, summary: Summary) -> list[Headline]:
    labelled = [case.sample for case in cases(study.state, SHOCK_TASK, result.truth)]
    patients = count(len(set(map(patient_of, labelled))), "patient")
    found = [Headline("Labelled samples", f"{len(labelled):,}", f"from {patients}")]
    if (kappa := summary.agreement.rhythm.fleiss_kappa).value is not None:
        detail = f"CI {kappa.ci[0]:z.2f} to {kappa.ci[1]:z.2f}" if kappa.ci else "on rhythm"
        found.append(Headline("Fleiss' kappa", f"{kappa.value:z.2f}", detail))
    return found + performance.headlines(scored(result))


def _rhythm_sections(
    study: Study,
    result: Result,
    summary: Summary,
    ending: str,
    sample_names: bool,
    strips: int,
    progress: Progress,
) -> list[Section]:
    state, scores = study.state, scored(result)
    plots = figures(study, result, None, progress)
    of_model, of_data = plots[: len(OF_A_MODEL)], plots[len(OF_A_MODEL) :]
    sections = [
        Section("Study flow", [flow_table(summary.flow)]),
        Section("Composition", dataset.composition(state, result.truth)),
        Section("Readers and agreement", _readers(study, summary)),
    ]
    if result.scores:
        sections += [
            Section("Results", [*performance.results(state, scores), *of_model]),
            Section("AHA goals", performance.aha_goals(state, scores)),
        ]
    else:
        sections.append(Section("Results", [_nothing(study, result)]))
    if any(plot.panels for plot in of_data):
        sections.append(Section("Features by rhythm", of_data))
    if result.scores:
        wrong = misclassified(
            state, scores, study.lead, lambda name: tag_of(state, name), sample_names, strips
        )
        sections.append(Section("Misclassified samples", [str(relabelled(state, result.truth)), *wrong]))
    steps = performance.reproduction(
        state, scores if result.scores else None, _commands(study, result, ending)
    )
    sections.append(Section("To reproduce this", steps))
    if matrices := summary.sections().get("Confusion matrices"):
        sections.append(Section("Reader against reader", matrices))
    return sections


def _both(study: Study, result: Result, progress: Progress) -> tuple[Result | None, Result | None]:
    """On the samples and on the shocks, where the study has them. The other kind is its latest model's."""
    state = study.state
    others = [m for m in state.models if (model_task(m) == CARDIOVERSION_TASK) != result.of_shocks]
    if result.of_shocks:
        model = others[-1] if others else find_model(PUBLISHED)
        rhythms = _result(study, model, None, False, progress) if state.samples else None
        return rhythms, result if result.scores else None
    shocks = training.result_of(study, others[-1]) if others and state.shocks else None
    return result if state.samples or not state.shocks else None, shocks


def build_report(
    study: Study,
    result: Result,
    ending: str = "pdf",
    sample_names: bool = False,
    strips: int = MAX_STRIPS,
    progress: Progress = silent,
) -> Document:
    state, (rhythms, shocks) = study.state, _both(study, result, progress)
    sections: list[Section] = []
    headlines = shock_headlines(state, shocks)
    warnings = [f"{DISCLAIMER} Nothing here may guide a patient's care."]
    warnings += [
        "The signals are synthetic. These figures say nothing about patients."
    ] * state.identity.synthetic
    if rhythms:
        summary = summarise(study, 0, progress)
        sections = _rhythm_sections(study, rhythms, summary, ending, sample_names, strips, progress)
        headlines = headlines if result.of_shocks else _headlines(study, rhythms, summary)
        warnings += _warnings(study, rhythms)
    if state.shocks or result.of_shocks:
        blocks = shock_blocks(study, shocks, strips, progress)
        if shocks:
            blocks += performance.reproduction(state, scored(shocks), _commands(study, shocks, ending))
            warnings += _warnings(study, shocks)
        sections.insert(0 if result.of_shocks else len(sections), Section("Cardioversion", blocks))
    return Document(
        state.identity.name,
        f"Study report, {now()[:10]}" + f"  ·  {scored(result).title}" * bool(result.scores),
        f"ecgreview {VERSION}  ·  {DISCLAIMER}" + "  ·  Synthetic signals" * state.identity.synthetic,
        headlines,
        list(dict.fromkeys(warnings)),
        numbered(sections),
    )


def write_report(
    study: Study,
    out: Path,
    of: Result | Model | None = None,
    truth: str | None = None,
    *,
    locked: bool = False,
    sample_names: bool = False,
    strips: int = MAX_STRIPS,
    overwrite: bool = False,
    progress: Progress = silent,
) -> tuple[Result, Document]:
    """Report a result as it is, or a model; by default the latest. The name's ending chooses the format."""
    study.require_coordinator()
    ending = out.suffix.lower().removeprefix(".")
    if (ending := {"htm": "html"}.get(ending, ending)) not in FORMATS:
        raise EcgReviewError(f"{out} does not say the report's format. End the name in .html or .pdf.")
    with new_output(study, out, overwrite) as partial:
        result = (
            of
            if isinstance(of, Result)
            else _result(study, of or default_model(study), truth, locked, progress)
        )
        document = build_report(study, result, ending, sample_names, strips, progress)
        import_module(f"ecgreview.evaluation.report.{ending}").write(document, partial, progress)
    return result, document
