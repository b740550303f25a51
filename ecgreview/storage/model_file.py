"""Models as JSON files. They hold numbers and text only, so loading one runs no code."""

from dataclasses import replace
from pathlib import Path

import msgspec

from ecgreview.errors import EcgReviewError, cause
from ecgreview.storage.archive import whole_file
from ecgreview.storage.files import written_whole
from ecgreview.storage.version import FORMAT_VERSION, require_known
from ecgreview.study.records import Model, Score

FORMAT = "ecgreview-model"
MAX_BYTES = 64 << 20


class _File(msgspec.Struct):
    format: str
    format_version: int
    model: msgspec.Raw


def write_model(path: Path, model: Model) -> None:
    """Of the training samples only their signals' digests go along, to tell when they are scored again."""
    trained_on = {
        stretch: Score(stretch, "", None, None, part="training") for stretch in sorted(model.trained_on)
    }
    content = {"format": FORMAT, "format_version": FORMAT_VERSION, "model": replace(model, scores=trained_on)}
    try:
        with written_whole(path) as partial:
            partial.write_bytes(msgspec.json.encode(content))
    except OSError as error:
        raise EcgReviewError(f"{path} cannot be written: {cause(error)}. Choose another place.") from None


def read_model(path: Path) -> Model:
    try:
        file = msgspec.json.decode(whole_file(path, MAX_BYTES).removeprefix(b"\xef\xbb\xbf"), type=_File)
        if file.format != FORMAT:
            raise ValueError(f"its format is “{file.format[:40]}”")
        require_known(file.format_version, path)
        return msgspec.json.decode(file.model, type=Model)
    except (OSError, ValueError, RecursionError, msgspec.MsgspecError) as error:
        raise EcgReviewError(f"{path} is not an ecgreview model file: {cause(error)}.") from None
