"""Pictures of paper: PNG, JPEG, TIFF and PDF, told apart by content."""

import math
import struct
import threading
import warnings
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from ecgreview.errors import EcgReviewError, cause

MAX_PIXELS = 100_000_000
PDF_DPI = 300
PDF_PIXELS = 40_000_000  # a page that would be larger is drawn at a lower resolution

_SIGNATURES = (b"\x89PNG\r\n\x1a\n", b"\xff\xd8\xff", b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_BAND_PIXELS = 4_000_000  # converted at a time, so that no second whole copy is made
_DAMAGE = (OSError, ValueError, SyntaxError, EOFError, TypeError, LookupError, struct.error)
_PDFIUM = threading.Lock()  # the library is not thread-safe


@dataclass(frozen=True, eq=False)
class Picture:
    path: Path
    pixels: NDArray[np.uint8]  # rows, columns, RGB; upright, as a viewer shows it
    page: int = 1
    pages: int = 1


def _head(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(1024)


def is_picture(path: Path) -> bool:
    try:
        head = _head(path) if path.is_file() else b""
    except OSError:
        return False
    return head.startswith(_SIGNATURES) or b"%PDF-" in head


def read_picture(path: Path, page: int = 1) -> Picture:
    """One page, counted from 1."""
    try:
        if not path.is_file():
            raise EcgReviewError("There is no such file. Check its name.")
        head = _head(path)
        if head.startswith(_SIGNATURES):
            pixels, pages = _read_image(path, page)
        elif b"%PDF-" in head:
            pixels, pages = _read_pdf(path, page)
        else:
            raise EcgReviewError("It is not a PNG, JPEG, TIFF or PDF file. Save the picture as one of these.")
    except EcgReviewError as error:
        raise EcgReviewError(f"{path}: {error}") from None
    except _DAMAGE as error:
        raise EcgReviewError(f"{path}: It cannot be read ({cause(error)}). Save or scan it again.") from None
    return Picture(path, pixels, page, pages)


def _check_page(page: int, pages: int) -> None:
    if not 1 <= page <= pages:
        choice = "It has only one." if pages == 1 else f"Choose one from 1 to {pages}."
        raise EcgReviewError(f"There is no page {page}. {choice}")


def _too_large() -> EcgReviewError:
    limit = MAX_PIXELS // 1_000_000
    return EcgReviewError(f"It has more than {limit} megapixels. Crop it, or scan it at 300 dpi.")


def _read_image(path: Path, page: int) -> tuple[NDArray[np.uint8], int]:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="PIL")  # its own size limit, and damaged metadata
        try:
            with path.open("rb") as file, Image.open(file, formats=["PNG", "JPEG", "TIFF"]) as image:
                # Further frames of a JPEG or PNG are previews or animation, not pages.
                pages = getattr(image, "n_frames", 1) if image.format == "TIFF" else 1
                _check_page(page, pages)
                image.seek(page - 1)
                if image.width * image.height > MAX_PIXELS:
                    raise _too_large()
                ImageOps.exif_transpose(image, in_place=True)
                return _rgb(image), pages
        except Image.DecompressionBombError:
            raise _too_large() from None
        except Image.UnidentifiedImageError:
            raise ValueError("its header is damaged") from None


def _rgb(image: Image.Image) -> NDArray[np.uint8]:
    pixels = np.empty((image.height, image.width, 3), np.uint8)
    step = max(1, _BAND_PIXELS // image.width)
    tops = range(0, image.height, step)

    def band(top: int) -> Image.Image:
        return image.crop((0, top, image.width, min(top + step, image.height)))

    if image.mode.startswith(("I", "F")):
        # Pillow would clip deep greys at 255. Scanners fill 12, 14 or 16 bits, so the brightest is white.
        white = max(float(np.nan_to_num(np.asarray(band(top)), posinf=0).max()) for top in tops) or 1.0
        for top in tops:
            grey = np.nan_to_num(np.asarray(band(top)) / white, posinf=1).clip(0, 1)
            pixels[top : top + step] = (255 * grey).round()[..., None]
        return pixels
    for top in tops:
        part = band(top)
        if part.has_transparency_data:
            part = Image.alpha_composite(Image.new("RGBA", part.size, "white"), part.convert("RGBA"))
        pixels[top : top + step] = np.asarray(part.convert("RGB"))
    return pixels


def _read_pdf(path: Path, page: int) -> tuple[NDArray[np.uint8], int]:
    import pypdfium2 as pdfium

    with _PDFIUM, path.open("rb") as file:
        try:
            document = pdfium.PdfDocument(file)
            try:
                _check_page(page, len(document))
                sheet = document[page - 1]
                for scan in sheet.get_objects(filter=[pdfium.raw.FPDF_PAGEOBJ_IMAGE]):
                    if math.prod(scan.get_px_size()) > MAX_PIXELS:
                        raise _too_large()
                scale = min(PDF_DPI / 72, math.sqrt(PDF_PIXELS / max(math.prod(sheet.get_size()), 1)))
                return _rgb(sheet.render(scale=scale).to_pil()), len(document)
            finally:
                document.close()
        except pdfium.PdfiumError as error:
            if "password" in str(error).lower():
                raise EcgReviewError("It is locked with a password. Save a copy without one.") from None
            raise ValueError("the PDF is damaged") from None
