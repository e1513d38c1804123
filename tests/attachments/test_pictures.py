import io
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from PIL import Image

from pvportal.attachments import pdf_process, pictures
from tests.attachments.making import pdf, photo


def drawn(content, longest=100):
    return Image.open(io.BytesIO(pictures.draw(content, longest)), formats=["JPEG"])


@pytest.mark.parametrize("kind", ["JPEG", "PNG", "TIFF", "WEBP"])
def test_a_photo_is_drawn_upright_and_has_the_cameras_time(kind):
    content = photo(size=(400, 200), kind=kind, orientation=6, taken="2026:06:01 12:00:00")
    assert drawn(content).size == (50, 100)
    assert pictures.time_taken(content, ZoneInfo("Europe/Berlin")) == datetime(2026, 6, 1, 10, tzinfo=UTC)


@pytest.mark.parametrize(
    ("taken", "offset", "expected"),
    [
        ("2026:06:01 12:00:00", "-05:00", datetime(2026, 6, 1, 17, tzinfo=UTC)),
        ("2026:06:01 12:00:00", "   :  ", datetime(2026, 6, 1, 12, tzinfo=UTC)),
        ("0000:00:00 00:00:00", None, None),
        ("2000:01:01 00:03:00", None, None),
        ("2199:01:01 00:00:00", None, None),
        (None, None, None),
    ],
)
def test_a_cameras_time_counts_only_if_it_can_be_true(taken, offset, expected):
    assert pictures.time_taken(photo(taken=taken, offset=offset), UTC) == expected


def test_a_jpeg_with_a_second_picture_shows_its_first():
    file = io.BytesIO()
    Image.new("RGB", (40, 20), "white").save(
        file, "MPO", save_all=True, append_images=[Image.new("RGB", (8, 8))]
    )
    assert drawn(file.getvalue()).getpixel((30, 10)) == (255, 255, 255)


@pytest.mark.parametrize(
    ("kind", "depth"), [("PNG", "<u2"), ("TIFF", "<u2"), ("TIFF", ">u2"), ("TIFF", "f4")]
)
def test_a_hot_spot_shows_in_a_thermal_cameras_raw_values(kind, depth):
    centikelvin, file = np.full((64, 64), 31_500, depth), io.BytesIO()
    centikelvin[16:32, 16:32] += 200
    Image.fromarray(centikelvin).save(file, kind)
    grey = drawn(file.getvalue()).convert("L")
    assert grey.getpixel((24, 24)) - grey.getpixel((50, 50)) > 240


def test_a_pdf_shows_its_first_page_however_large_that_is():
    page = drawn(pdf("W" * 30, pagesize=(400, 800)), 400)
    assert (page.size, page.convert("L").getextrema()[0] < 128) == ((200, 400), True)
    assert drawn(pdf(pagesize=(10**7, 10**7))).size == (100, 100)


def test_a_pdf_that_takes_for_ever_to_draw_gets_a_blank_page(monkeypatch):
    # Each form draws the next one twice.
    forms = b"".join(
        b"%d 0 obj<</Subtype/Form/BBox[0 0 99 99]/Resources<</XObject<</F %d 0 R>>>>/Length 11>>"
        b"stream\n/F Do /F Do\nendstream endobj\n" % (number, number + 1)
        for number in range(4, 34)
    )
    endless = (
        b"%PDF-1.4\n1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj\n"
        b"2 0 obj<</Type/Pages/Kids[3 0 R]/Count 1>>endobj\n"
        b"3 0 obj<</Type/Page/MediaBox[0 0 99 99]/Resources<</XObject<</F 5 0 R>>>>/Contents 4 0 R>>endobj\n"
        + forms
        + b"trailer<</Root 1 0 R>>"
    )
    monkeypatch.setattr(pdf_process, "SECONDS", 2)
    assert drawn(endless).size == drawn(pdf(encrypt="secret")).size == (71, 100)
