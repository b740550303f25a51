"""The application's icon in each system's format, drawn from the one SVG."""

from pathlib import Path

from PIL import Image
from PySide6.QtGui import QImage, QPainter
from PySide6.QtSvg import QSvgRenderer

SIDE = 1024  # the largest that macOS shows


def write_icons(svg: Path, folder: Path) -> None:
    """Writes ecgreview.ico, .icns and .png."""
    drawn = QImage(SIDE, SIDE, QImage.Format.Format_RGBA8888)
    drawn.fill(0)
    with QPainter(drawn) as painter:
        QSvgRenderer(str(svg)).render(painter)
    image = Image.frombytes("RGBA", (SIDE, SIDE), bytes(drawn.constBits()))
    image.save(folder / "ecgreview.ico")
    image.save(folder / "ecgreview.icns")
    image.resize((256, 256), Image.Resampling.LANCZOS).save(folder / "ecgreview.png")
