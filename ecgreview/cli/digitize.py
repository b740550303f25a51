"""The command that traces a paper strip."""

from pathlib import Path
from typing import Annotated

import typer

from ecgreview.cli.common import Json, Overwrite, explained, show, warn
from ecgreview.errors import EcgReviewError

app = typer.Typer()

_SCALE_FROM = {"grid": "from the grid", "guess": "a guess", "given": "as given"}


def _corners(text: str) -> list[int]:
    try:
        x, y, width, height = (round(float(part)) for part in text.split(","))
    except (ValueError, OverflowError):
        raise EcgReviewError(
            f"--box takes four numbers of pixels, such as 40,300,2000,400, not “{text}”."
        ) from None
    return [x, y, width, height]


@app.command()
def digitize(
    image: Annotated[Path, typer.Argument(metavar="IMAGE", help="A PNG, JPEG, TIFF or PDF file.")],
    out: Annotated[Path, typer.Argument(metavar="OUT.csv", help="The table to write: time_s and mV.")],
    box: Annotated[
        str | None,
        typer.Option(
            metavar="X,Y,W,H", help="Around one strip, in pixels from the top left. Default: the lowest row."
        ),
    ] = None,
    speed: Annotated[float, typer.Option(help="Paper speed in mm/s.")] = 25,
    gain: Annotated[float, typer.Option(help="In mm/mV.")] = 10,
    px_per_mm: Annotated[float | None, typer.Option(help="The scale. Default: from the grid.")] = None,
    page: Annotated[int | None, typer.Option(help="Of a PDF or TIFF, from 1. Default: the first.")] = None,
    overlay: Annotated[
        Path | None, typer.Option(metavar="PNG", help="Also save the trace drawn over the picture.")
    ] = None,
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Trace a picture of a paper strip into a table at 250 Hz."""
    from ecgreview.actions.recordings.digitizing import Box, digitize_file

    with explained(as_json):
        area = None if box is None else Box(*_corners(box))
        data = digitize_file(image, out, area, speed, gain, px_per_mm, page, overlay, overwrite)
    warn(data["warnings"])
    doubtful = ", ".join(f"{start:.2f}–{end:.2f} s" for start, end in data["doubtful"])
    show(
        as_json,
        data,
        f"{out}: {data['duration_s']:.2f} s at {data['fs']:g} Hz, taking {speed:g} mm/s and {gain:g} mm/mV",
        f"Scale: {data['px_per_mm']:.2f} pixels per mm, {_SCALE_FROM[data['scale_from']]}; "
        f"straightened by {abs(data['angle_deg']):.1f}°",
        f"Doubtful: {doubtful or 'none'}",
    )
