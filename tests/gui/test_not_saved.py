"""The window, while its study's folder refuses labels or others write to it."""

import errno
from contextlib import ExitStack
from unittest.mock import patch

import pytest
from PySide6.QtWidgets import QAbstractButton

from ecgreview.actions.home import home
from ecgreview.actions.study import WAITING
from ecgreview.errors import EcgReviewError
from ecgreview.storage.folder import StudyFolder
from tests.durability import disks
from tests.gui.driver import activate, answering, enter_as, press, visible_text
from tests.support import python, small_study


@pytest.fixture
def path(window, tmp_path, monkeypatch):
    """Of a study that Reader A has open."""
    monkeypatch.setattr("ecgreview.gui.session.POLL_MS", 10)
    monkeypatch.setattr("ecgreview.gui.session.LOOKED_MS", 5)
    with disks.drive(tmp_path / "drive") as drive:
        small_study(drive / "study").close()
        window.open_path(drive / "study", "A")
        activate(window)
        yield drive / "study"
        window.close_study()


def on_disk(path):
    """Read without the copies that this computer keeps."""
    folder = StudyFolder.open(path)
    assert folder.warnings == []
    return folder.state.label_counts().total()


def pressing(text):
    def answer(dialog):
        next(b for b in dialog.findChildren(QAbstractButton) if b.text().replace("&", "") == text).click()

    return answer


@pytest.mark.parametrize("refusal", disks.REFUSALS)
def test_a_refused_label_is_shown_as_not_saved_and_is_saved_unasked(window, qtbot, path, refusal):
    press("2")
    with refusal(path):
        press("5")
        text = visible_text(window)
        assert "1 change not saved yet" in text
        assert "✓ Saved" not in text
        assert "2 of 4 labelled" in text
    qtbot.waitUntil(lambda: "✓ Saved" in visible_text(window))
    assert on_disk(path) == 2
    qtbot.waitUntil(lambda: "NOT SAVED" not in visible_text(window))
    assert window.workspace.page.viewer.model.lead is not None
    assert not list((home() / WAITING).rglob("*.jsonl"))


@pytest.mark.parametrize("refusal", disks.REFUSALS)
def test_a_refused_label_outlasts_closing(window, path, refusal):
    with refusal(path):
        press("2")
        with answering(pressing("Close")):
            assert window.close_study()
    assert on_disk(path) == 0
    window.open_path(path, "A")
    assert "Now saved: 1 change kept from last time." in visible_text(window)
    assert on_disk(path) == 1


def test_closing_warns_when_this_computer_is_full_too(window, qtbot, path):
    with ExitStack() as full:
        full.enter_context(disks.full(path))
        full.enter_context(patch("ecgreview.storage.files.sync", side_effect=OSError(errno.ENOSPC, "Full")))
        press("2")
        assert "Keep this window open" in visible_text(window)

        def stay(dialog):
            assert "Close and lose them" in [b.text() for b in dialog.findChildren(QAbstractButton)]
            dialog.reject()

        with answering(stay):
            assert not window.close_study()
    qtbot.waitUntil(lambda: "✓ Saved" in visible_text(window))
    assert on_disk(path) == 1


@pytest.mark.skipif(disks.vanished not in disks.REFUSALS, reason="an open folder cannot be renamed here")
def test_a_vanished_folder_is_not_taken_for_damage_and_its_return_is_noticed(window, qtbot, path):
    work = window.workspace.page.work
    with disks.vanished(path):
        window.session.poll()
        with pytest.raises(EcgReviewError, match="folder cannot be reached"):
            work.excerpt(work.samples()[3].token)
    with qtbot.waitSignal(window.session.changed):
        pass


def test_the_labels_of_another_process_arrive_unasked(window, qtbot, path):
    code = """
import sys, pathlib
from ecgreview.actions.study import Study
from tests.support import give_labels
give_labels(Study.open(pathlib.Path(sys.argv[1])), sys.argv[2], "SVT", "VT", "VT")
"""
    assert python(code, path, "s0").returncode == 0
    qtbot.waitUntil(lambda: "1 of 4 labelled" in visible_text(window))
    assert enter_as(window, "Coordinator").study.state.state_counts()["disputed"] == 1
