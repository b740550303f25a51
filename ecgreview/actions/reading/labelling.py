"""A reader at work, and labels that come in a table."""

from collections.abc import Sequence
from pathlib import Path

from ecgreview.actions.study import Study
from ecgreview.errors import EcgReviewError
from ecgreview.importers.tables.labels import read_labels
from ecgreview.study.beats import correct_beats
from ecgreview.study.blind import FROZEN, BlindSample, Excerpt, ReadingList, checked_label, excerpt
from ecgreview.study.events import Change, Key
from ecgreview.study.readers import find_reader
from ecgreview.study.records import Label, Settings


class Labelling:
    """Where a reader is in their list. Nothing that it hands out can unblind them."""

    def __init__(self, study: Study) -> None:
        if study.is_coordinator:
            raise EcgReviewError("Only a reader can label. Choose who you are first.")
        self._study = study
        self._list = ReadingList(study.state, study.person)
        self._token = self._list.resume()
        self._visited: list[str] = []
        self._undo: list[tuple[str, Label | None, Label | None]] = []  # token, before, after

    @property
    def settings(self) -> Settings:
        return self._study.state.settings

    @property
    def current(self) -> BlindSample | None:
        """None when there is nothing left to label."""
        return self._list.view(self._token) if self._token else None

    @property
    def done(self) -> int:
        return self._list.done

    @property
    def total(self) -> int:
        return len(self._list.tokens)

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)

    def samples(self) -> list[BlindSample]:
        return [self._list.view(token) for token in self._list.tokens]

    def excerpt(self, token: str) -> Excerpt:
        sample = self._list.item(token).sample
        try:
            return excerpt(self._study.recording_of(sample), sample)
        except EcgReviewError:
            if not self._study.folder.is_reachable():
                raise EcgReviewError(
                    "The study's folder cannot be reached. Reconnect its drive to see this sample."
                ) from None
            raise EcgReviewError(
                "This sample's signal is missing or damaged. Skip it for now, and tell the coordinator."
            ) from None

    def update(self) -> None:
        """Catch up with the study. The sample on screen stays, even if it has been changed meanwhile."""
        self._list.update()
        if self._token is None or self._study.state.is_purged(
            "sample", self._list.item(self._token).sample.id
        ):
            self._token = self._list.resume()

    def label(self, label: Label, move_on: bool = True) -> None:
        """If the disk refuses, the label is kept and waits in the folder's `unsaved`."""
        if self._token is None:
            raise EcgReviewError("There is no sample to label.")
        before = self._list.view(self._token).label
        self._record(self._token, label)
        self._undo.append((self._token, before, self._list.view(self._token).label))
        if move_on:
            self.go_to(self._list.next_unlabelled(self._token))

    def correct_beats(self, times_s: Sequence[float] | None) -> None:
        """They stay this reader's own."""
        if self._token:
            sample = self._list.item(self._token).sample
            self._study.commit([correct_beats(sample, times_s, self._study.person)], keep=True)

    def undo(self) -> None:
        """Take the last label back, and return to its sample."""
        if not self._undo:
            raise EcgReviewError("There is nothing to undo. Go back to a sample to change its label.")
        token, before, after = self._undo.pop()
        now = self._list.view(token)
        if not now.frozen and (now.rivals or now.label != after):
            raise EcgReviewError(
                "That label has since been changed in another window, so it was not undone. "
                "Go back to the sample to change it."
            )
        self._record(token, before)
        if self._visited and self._visited[-1] == token:
            self._visited.pop()
        self._token = token

    def skip(self) -> bool:
        """False if no other sample waits."""
        following = self._list.next_unlabelled(self._token)
        if following == self._token:
            return False
        self.go_to(following)
        return True

    def back(self) -> bool:
        """To the sample seen before, and from there on back through the list. False at its start."""
        while self._visited:
            token = self._visited.pop()
            if token in self._list:
                self._token = token
                return True
        number = self.current.number if self.current else self.total + 1
        if number > 1:
            self._token = self._list.tokens[number - 2]
        return number > 1

    def go_to(self, token: str | None) -> None:
        if self._token and self._token != token:
            self._visited.append(self._token)
        self._token = token

    def _record(self, token: str, label: Label | None) -> None:
        self._study.commit([self._list.change(token, label)], keep=True)
        self._list.noted(token)


def import_labels(study: Study, table: Path) -> tuple[int, int]:
    """The whole table or none of it. Returns how many labels were new, and how many were not."""
    study.require_coordinator()
    state = study.state
    rows = read_labels(table, state.settings.rhythm_names)
    readers: dict[str, str] = {}
    given: dict[Key, Label] = {}
    changes = []
    for row in rows:
        try:
            sample = state.sample(row.sample)
            if row.reader not in readers:
                readers[row.reader] = find_reader(state, row.reader).id
            key = (sample.id, sample.revision, readers[row.reader])
            label = checked_label(state.settings, Label(row.rhythm, row.shock, row.unsure, row.comment))
            if key in given:
                if given[key] != label:
                    raise EcgReviewError(
                        f"{row.reader} labels this sample differently in another row. Keep one."
                    )
                continue
            given[key] = label
            if state.log.value("label", key) != label or state.log.rivals("label", key):
                if state.consensus(sample).frozen:
                    raise EcgReviewError(FROZEN)
                changes.append(Change("label", key, label))
        except EcgReviewError as error:
            raise EcgReviewError(f"{table}: Row {row.row}: {error} No label was imported.") from None
    study.commit(changes)
    return len(changes), len(given) - len(changes)
