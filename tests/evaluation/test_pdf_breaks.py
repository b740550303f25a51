import pypdfium2

from ecgreview.evaluation.report import pdf
from ecgreview.evaluation.report.document import Document, Facts, Section
from ecgreview.progress import silent


def test_a_sections_first_block_is_never_cut_by_the_end_of_a_page(tmp_path, monkeypatch):
    section = Section("Heading", [Facts("Caption", [("First", "1"), ("Last", "2")])])
    document = Document("Title", "Subtitle", "", [], ["A warning"], [section])
    found = set()
    for height in range(240, 320, 4):
        monkeypatch.setattr(pdf, "A4", (pdf.A4[0], height))
        pdf.write(document, tmp_path / "r.pdf", silent)
        with pypdfium2.PdfDocument(tmp_path / "r.pdf") as pages:
            texts = [page.get_textpage().get_text_range() for page in pages]
        found.add(tuple(next(i for i, t in enumerate(texts) if word in t) for word in ("Heading", "Last")))
    assert found == {(0, 0), (1, 1)}
