import gc

import pytest


@pytest.fixture
def window(qtbot, qapp):
    from ecgreview.gui.main_window import MainWindow
    from ecgreview.gui.theme import apply_theme
    from tests.gui.driver import activate

    gc.disable()  # as the application does: a widget must not be collected in a task's thread
    apply_theme(qapp, dark=False)
    made = MainWindow()
    qtbot.addWidget(made)
    made.resize(1366, 740)
    made.show()
    activate(made)
    yield made
    gc.collect()
    gc.enable()
