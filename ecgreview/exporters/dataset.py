"""What every exporter is given."""

from collections.abc import Callable
from dataclasses import dataclass

from ecgreview.signal.recording import Lead
from ecgreview.study.records import Sample
from ecgreview.study.tables import Table


@dataclass(frozen=True)
class Dataset:
    about: dict[str, str]
    samples: list[Sample]  # in the order of the "samples" table
    tables: dict[str, Table]
    lead: Callable[[Sample], Lead]  # the sample's own stretch of its lead
