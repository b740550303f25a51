import pytest

from ecgreview.signal.features import WINDOW_FEATURES, epoch_features, window_features
from tests.gui.driver import enter_as, press, visible_text


def test_the_panel_follows_the_window_and_agrees_with_the_exports(window, reference, qtbot):
    window.show_study(reference, "coordinator")
    page, sample = window.workspace.page, reference.state.sample("vfdb-422-13360")
    page.show_sample(sample)
    page.viewer.setFocus()
    press("P", "Shift+Right")
    assert page.viewer.beats_s
    page.viewer.parameters.refresh()
    signal = reference.sample_signal(sample)
    expected = dict(
        zip(WINDOW_FEATURES, window_features(signal)[1], strict=True), residual=epoch_features(signal)[0]
    )
    for name in ("dp", "bc", "sb", "p1", "residual"):
        assert float(page.viewer.parameters.values[name].text()) == pytest.approx(expected[name], abs=0.06)
    assert "Band rules" in visible_text(page)


def test_a_reader_sees_the_numbers_but_no_verdict(window, study, qtbot):
    window.show_study(study)
    page = enter_as(window, "Reader A")
    press("P")
    qtbot.waitUntil(lambda: page.viewer.parameters.values["dp"].text()[:1].isdigit())
    assert "Band rules" not in visible_text(page)


def test_the_panel_never_pushes_the_window_off_a_laptop_screen(window, study, qtbot):
    window.show_study(study)
    page = enter_as(window, "Reader A")
    plot, panel = page.viewer.spectrum.plot, page.viewer.parameters
    qtbot.waitUntil(plot.isVisible, timeout=20_000)
    press("P")
    assert plot.isVisible()
    press("Ctrl+L")
    qtbot.waitUntil(plot.isHidden)
    assert panel.isVisible()
    assert window.minimumSizeHint().width() <= window.width() == 1366
    press("P")
    assert (plot.isVisible(), panel.isVisible()) == (True, False)
