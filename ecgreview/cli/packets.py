"""Commands for readers who work apart."""

from pathlib import Path
from typing import Annotated

import typer

from ecgreview.cli.common import Json, Overwrite, StudyPath, opened, progress_bar, show

app = typer.Typer()
packet = typer.Typer(help="For readers with no shared folder.", no_args_is_help=True)
app.add_typer(packet, name="packet")


@packet.command()
def make(
    path: StudyPath,
    reader: Annotated[str, typer.Argument(help="The reader's name.")],
    out: Annotated[Path, typer.Argument(help="The file to send, best named *.ecgpacket.")],
    overwrite: Overwrite = False,
    as_json: Json = False,
) -> None:
    """Write one file with a reader's samples, and nothing that would unblind them."""
    from ecgreview.actions.reading.packets import make_packet

    with opened(path, as_json) as study, progress_bar() as progress:
        number = make_packet(study, reader, out, overwrite, progress)
    show(as_json, {"samples": number, "out": str(out)}, f"Samples packed into {out}: {number}.")


@packet.command()
def merge(
    path: StudyPath,
    reply: Annotated[Path, typer.Argument(metavar="PACKET", help="The file that the reader sent back.")],
    as_json: Json = False,
) -> None:
    """Take in a reader's labels. It is safe twice, and in any order."""
    from ecgreview.actions.reading.packets import merge_packet

    with opened(path, as_json) as study:
        merged = merge_packet(study, reply)
    show(as_json, merged.to_data(), str(merged))


@app.command("forget-passphrase")
def forget_passphrase(
    path: StudyPath,
    person: Annotated[str, typer.Argument(help="A reader's name, or “coordinator”.")],
    as_json: Json = False,
) -> None:
    """Remove a forgotten passphrase. The audit trail records it."""
    from ecgreview.actions.settings import set_passphrase
    from ecgreview.study.readers import find_reader
    from ecgreview.study.records import COORDINATOR

    with opened(path, as_json) as study:
        set_passphrase(
            study, COORDINATOR if person.lower() == COORDINATOR else find_reader(study.state, person).id, ""
        )
    show(as_json, {"person": person}, f"The passphrase of {person} is removed.")
