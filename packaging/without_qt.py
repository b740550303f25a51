"""A pytest plugin, loaded by `run.py test`, for a machine that lacks Qt's system libraries.

pytest-qt imports Qt at start-up, which would end the run there. Instead, whatever needs Qt is
skipped with the line that installs the libraries. With CI set, the run fails.
"""

import os
import sys

import pytest

from ecgreview.gui.display import missing_libraries_message

QT_FIXTURES = {"qapp", "qtbot", "qtlog", "qtmodeltester"}


class WithoutQt:
    def __init__(self, message: str) -> None:
        self.message = message

    def find_spec(self, name: str, path: object = None, target: object = None) -> None:
        """As an import hook, skip the module, fixture or test that imports Qt."""
        if name.startswith("PySide6.Qt") or name == "pyqtgraph":
            pytest.skip(self.message, allow_module_level=True)

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_setup(self, item: pytest.Item) -> None:
        if QT_FIXTURES.intersection(getattr(item, "fixturenames", ())):
            pytest.skip(self.message)

    def pytest_terminal_summary(self, terminalreporter: pytest.TerminalReporter) -> None:
        terminalreporter.write_line(f"\nThe window's tests were skipped. {self.message}\n", yellow=True)


def pytest_load_initial_conftests(early_config: pytest.Config) -> None:
    os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
    message = missing_libraries_message()
    if message is None:
        return
    if os.environ.get("CI"):
        raise pytest.UsageError(message)
    early_config.pluginmanager.unregister(name="pytest-qt")
    stand_in = WithoutQt(message)
    early_config.pluginmanager.register(stand_in)
    sys.meta_path.insert(0, stand_in)
