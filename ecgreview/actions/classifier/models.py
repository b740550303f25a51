"""Finding a model by its name, and bringing it back to life."""

from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from ecgreview.errors import EcgReviewError
from ecgreview.methods import method_class, task_of
from ecgreview.storage.model_file import read_model
from ecgreview.study.records import OUTSIDE, Model, Settings
from ecgreview.study.state import StudyState
from ecgreview.study.truth import TASKS, Task

if TYPE_CHECKING:
    from ecgreview.methods.base import Method

BUILT_IN = Path(__file__).resolve().parents[2] / "resources" / "models"
SCOPE = "assuming that the rhythm is SVT or VT"


def built_in_names() -> list[str]:
    return sorted(path.stem for path in BUILT_IN.glob("*.json"))


def find_model(name: str, state: StudyState | None = None) -> Model:
    """A built-in model, one of the study's, or a model file."""
    if name in built_in_names():
        return read_model(BUILT_IN / f"{name}.json")
    stored = {model.name: model for model in state.models} if state else {}
    if name in stored:
        return stored[name]
    if Path(name).is_file():
        return read_model(Path(name))
    known = ", ".join([*built_in_names(), *stored])
    raise EcgReviewError(f"There is no model or model file “{name}”. The models are {known}.")


def free_name(state: StudyState, name: str, version: int = 0) -> str:
    """`name`, with a version number if one is given or the name is taken."""
    taken = {*built_in_names(), *(model.name for model in state.models)}
    if not version and name not in taken:
        return name
    return next(free for n in count(version or 2) if (free := f"{name}-v{n}") not in taken)


def model_task(model: Model) -> Task:
    name = task_of(model.method) or str(model.parameters.get("task"))
    if name not in TASKS:
        raise EcgReviewError(f"The model “{model.name}” is incomplete or damaged (it has no task).")
    return TASKS[name]


def estimator(model: Model) -> "Method":
    if model.method == OUTSIDE:
        raise EcgReviewError(
            f"“{model.name}” is only an outside algorithm's predictions, so it cannot be run or exported. "
            "Choose another model."
        )
    try:
        return method_class(model.method).from_data(model.parameters)
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise EcgReviewError(f"The model “{model.name}” is incomplete or damaged ({error}).") from None


def with_study_settings(method: "Method", settings: Settings) -> "Method":
    """The rapid-VT rate belongs to the study, not to the model."""
    own = {name: getattr(settings, name) for name in ("rapid_vt_bpm", "rapid_vt_infant_bpm")}
    return method.set_params(**{name: rate for name, rate in own.items() if name in method.get_params()})


def protocol_of(model: Model) -> str:
    return model.protocol or ("folds" if model.folds else "half-split")


def threshold_of(model: Model) -> float:
    return float(model.parameters.get("settings", {}).get("threshold", 0.5))
