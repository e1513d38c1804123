import io
import struct

import pytest
from django.core.exceptions import ValidationError
from django.core.files.base import ContentFile
from PIL import Image, ImageFile

from pvportal.attachments import images


def saved(picture, kind, **options):
    file = io.BytesIO()
    picture.save(file, kind, **options)
    return file.getvalue()


def load_thumbnail(content, box=(100, 100)):
    return images.load_thumbnail(ContentFile(content), box)


def exif(*tags):
    """Each tag is its number, type, count and four bytes of value."""
    entries = b"".join(struct.pack("<HHI4s", *tag) for tag in tags)
    return b"Exif\0\0II*\0\x08\0\0\0" + struct.pack("<H", len(tags)) + entries + bytes(4)


def test_a_tiny_file_of_a_huge_picture_is_refused_before_it_is_decoded(monkeypatch):
    webp = bytearray(saved(Image.new("RGB", (1, 1)), "WEBP", lossless=True))
    webp[21:25] = struct.pack("<I", 6299 | 6299 << 14)
    monkeypatch.setattr(ImageFile.ImageFile, "load", lambda image: pytest.fail("It was decoded"))
    with pytest.raises(ValidationError, match="too large"):
        load_thumbnail(bytes(webp))


def test_a_large_photo_is_taken():
    assert load_thumbnail(saved(Image.new("L", (6000, 4000)), "JPEG"), (840, 290)).size == (435, 290)


@pytest.mark.parametrize(
    "odd", [(0x011A, 2, 4, b"abc\0"), (0x8769, 4, 1, b"\xff\xff\xff\x7f"), (0x010F, 11, 1, b"1234")]
)
def test_a_photo_is_turned_upright_and_loses_its_metadata_however_odd(odd):
    picture = load_thumbnail(
        saved(Image.new("RGB", (40, 20)), "JPEG", exif=exif((0x0112, 3, 1, b"\6\0\0\0"), odd))
    )
    assert (picture.size, picture.info) == ((20, 40), {})


def test_sixteen_bit_grey_keeps_its_tone():
    assert load_thumbnail(saved(Image.new("I;16", (4, 4), 0x8000), "PNG")).getpixel((0, 0)) == (
        128,
        128,
        128,
        255,
    )


@pytest.mark.parametrize("kind", ["PNG", "JPEG", "WEBP", "GIF", "BMP"])
def test_a_file_that_is_cut_short_gets_a_plain_error(kind):
    whole = saved(Image.effect_noise((64, 64), 50), kind)
    with pytest.raises(ValidationError, match="cannot be read as a picture"):
        load_thumbnail(whole[: len(whole) // 2])
