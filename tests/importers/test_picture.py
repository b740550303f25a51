import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from ecgreview.errors import EcgReviewError
from ecgreview.importers.picture import is_picture, read_picture

GREYS = np.kron([[0, 255, 128], [255, 64, 255]], np.ones((16, 16))).astype(np.uint8)


def greys(path, page=1):
    return read_picture(path, page).pixels[8::16, 8::16, 1].astype(int)


@pytest.mark.parametrize(
    ("kind", "mode"),
    [("PNG", "P"), ("PNG", "I;16"), ("PNG", "RGBA"), ("JPEG", "CMYK"), ("TIFF", "CMYK"), ("TIFF", "I;16")],
)
def test_every_kind_of_pixel_is_read_whatever_the_name(tmp_path, kind, mode):
    image = Image.fromarray(GREYS).convert(mode)
    if mode == "I;16":
        image = Image.fromarray(GREYS.astype(np.uint16) * 257)
    elif mode == "RGBA":  # black ink on nothing
        image = Image.fromarray(np.dstack([0 * GREYS] * 3 + [255 - GREYS]))
    image.save(tmp_path / "strip.dat", kind)
    assert is_picture(tmp_path / "strip.dat")
    assert np.abs(greys(tmp_path / "strip.dat") - GREYS[8::16, 8::16]).max() <= 3


@pytest.mark.parametrize("kind", ["JPEG", "TIFF"])
def test_a_photograph_is_turned_upright(tmp_path, kind):
    exif = Image.Exif()
    exif[274] = 6
    Image.fromarray(np.rot90(GREYS)).save(tmp_path / "photo", kind, exif=exif)
    assert np.abs(greys(tmp_path / "photo") - GREYS[8::16, 8::16]).max() <= 3


@pytest.mark.parametrize("kind", ["PDF", "TIFF"])
def test_a_page_is_chosen(tmp_path, kind):
    path = tmp_path / "pages"
    first, second = Image.fromarray(255 - GREYS), Image.fromarray(GREYS)
    first.save(path, kind, save_all=True, append_images=[second], resolution=300)
    assert read_picture(path).pages == 2
    assert np.abs(greys(path, 2) - GREYS[8::16, 8::16]).max() <= 3
    with pytest.raises(EcgReviewError, match="from 1 to 2"):
        read_picture(path, 3)


@pytest.mark.parametrize("side", [10_001, 60_000])
def test_a_huge_picture_is_refused_from_its_header(tmp_path, side):
    path = tmp_path / "huge.png"
    Image.fromarray(GREYS).save(path)
    content = bytearray(path.read_bytes())
    content[16:24] = struct.pack(">II", side, side)
    content[29:33] = struct.pack(">I", zlib.crc32(content[12:29]))
    path.write_bytes(content)
    with pytest.raises(EcgReviewError, match="100 megapixels"):
        read_picture(path)


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "TIFF", "PDF"])
def test_a_cut_file_is_refused_by_name(tmp_path, kind):
    path = tmp_path / "cut"
    Image.fromarray(GREYS).save(path, kind)
    whole = path.read_bytes()
    for length in (0, 12, len(whole) // 2):
        path.write_bytes(whole[:length])
        with pytest.raises(EcgReviewError, match="cut: It "):
            read_picture(path)
