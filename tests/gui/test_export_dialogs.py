from ecgreview.actions.classifier.models import find_model
from ecgreview.gui.dialogs.export_model import ExportModelDialog
from tests.gui.driver import answering, choose, click, enter_as, go_to
from tests.support import read_rows


def test_the_listed_samples_and_a_model_go_out(window, study, tmp_path):
    window.show_study(study)
    enter_as(window, "Coordinator")
    page = go_to(window, "Recordings")
    page.everything.setChecked(True)
    page.search_samples.setText("SVT")

    def export_listed(dialog):
        assert dialog.amount.text() == "2 samples of 2 patients."
        choose(dialog.truth, "consensus")
        assert "Left out: 2" in dialog.amount.text()
        assert not dialog.ok.isEnabled()
        choose(dialog.truth, "source")
        dialog.out.edit.setText(str(tmp_path / "out.h5"))
        choose(dialog.format, "edf")
        click(dialog.ok)

    with answering(export_listed):
        click(page.export)
    assert [row["signal"] for row in read_rows(tmp_path / "out/samples.csv")] == ["s0.edf", "s2.edf"]

    def export_header(dialog):
        dialog.out.edit.setText(str(tmp_path / "model.json"))
        choose(dialog.format, "h")
        click(dialog.ok)

    with answering(export_header):
        assert ExportModelDialog(window, window.session, find_model("spectral-2008")).ask()
    assert "{0.191, -0.432}" in (tmp_path / "model.h").read_text()
