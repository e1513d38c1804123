"""Tells what a file is from its content, and draws it as a JPEG."""

import io
import re
import subprocess
import sys
import threading
from datetime import datetime, timedelta, tzinfo
from typing import Any

from django.core.exceptions import ValidationError
from django.core.files.base import ContentFile
from django.utils import timezone
from isal.igzip_lib import IsalError
from PIL import ExifTags, Image, ImageDraw

from pvportal.attachments import images, pdf_process
from pvportal.attachments.models import PDF, Attachment
from pvportal.uploads import originals

THUMBNAIL, _PRINT = 480, 1600
# How each type starts, and the endings of its names.
TYPES = {
    "image/jpeg": (rb"\xff\xd8\xff", (".jpg", ".jpeg", ".mpo")),
    "image/png": (rb"\x89PNG", (".png",)),
    "image/tiff": (rb"II[*+]\0|MM\0[*+]", (".tif", ".tiff")),
    "image/webp": (rb"RIFF....WEBP", (".webp",)),
    "image/gif": (rb"GIF8[79]a", (".gif",)),
    "image/bmp": (rb"BM....\0\0\0\0", (".bmp",)),
    PDF: (rb"(?:\xef\xbb\xbf)?\s*%PDF-", (".pdf",)),
}
_HEIC = rb"....ftyp(?:he[iv][cxms]|mif1)"
# A camera whose clock was never set starts in this year, or earlier.
_UNSET_YEAR = 2000

_few_at_a_time = threading.BoundedSemaphore(2)


def media_type(content: bytes) -> str:
    for name, (start, _) in TYPES.items():
        if re.match(start, content, re.DOTALL):
            return name
    if re.match(_HEIC, content, re.DOTALL):
        raise ValidationError(
            "HEIC photos cannot be read. Save it as a JPEG. On an iPhone, choose it from the photo "
            "library, or set Settings → Camera → Formats to “Most Compatible”."
        )
    raise ValidationError(
        "This is not a JPEG, PNG, TIFF, WebP or PDF file." if content else "This file is empty."
    )


def draw(content: bytes, longest: int) -> bytes:
    """Return the photo, or the PDF's first page, as an upright JPEG. Raise ValidationError if damaged."""
    if media_type(content) == PDF:
        content = _first_page(content, longest)
    picture = images.load_thumbnail(ContentFile(content), (longest, longest))
    paper = Image.new("RGB", picture.size, "white")
    paper.paste(picture, mask=picture)
    jpeg = io.BytesIO()
    paper.save(jpeg, "JPEG", quality=85)
    return jpeg.getvalue()


def for_print(attachment: Attachment) -> bytes:
    """Return an upright JPEG within 1,600 pixels: the thumbnail, if the file is missing or damaged."""
    try:
        return draw(b"".join(originals.chunks(attachment.original)), _PRINT)
    except (OSError, EOFError, IsalError, ValidationError):  # type: ignore[misc]  # As in `originals`.
        return bytes(attachment.thumbnail)


def _first_page(content: bytes, longest: int) -> bytes:
    command = [sys.executable, "-P", pdf_process.__file__, str(longest)]
    try:
        with _few_at_a_time:
            done = subprocess.run(command, input=content, capture_output=True, timeout=pdf_process.SECONDS)
    except subprocess.TimeoutExpired:
        return _blank_page("No preview")
    if done.returncode == pdf_process.DAMAGED:
        raise ValidationError("This PDF is damaged or cut off.")
    if done.returncode:
        return _blank_page("Needs a password" if done.returncode == pdf_process.LOCKED else "No preview")
    return done.stdout


def _blank_page(text: str) -> bytes:
    page, png = Image.new("L", (340, THUMBNAIL), "white"), io.BytesIO()
    ImageDraw.Draw(page).text((170, THUMBNAIL / 2), text, "dimgray", anchor="mm", font_size=36)
    page.save(png, "PNG")
    return png.getvalue()


def time_taken(content: bytes, zone: tzinfo) -> datetime | None:
    """Return the camera's time, if the photo has one that can be true. Without an offset it is in `zone`."""
    try:
        with Image.open(io.BytesIO(content), formats=images.FORMATS) as photo:
            # For a PNG, its own `getexif` would decode all the pixels.
            tags: dict[int, Any] = Image.Image.getexif(photo).get_ifd(ExifTags.IFD.Exif)
        clock = tags[ExifTags.Base.DateTimeOriginal].strip("\0 ")
        time = datetime.strptime(clock, "%Y:%m:%d %H:%M:%S").replace(tzinfo=zone)
        if offset := re.match(r"[+-][01]\d:[0-5]\d", tags.get(ExifTags.Base.OffsetTimeOriginal, "")):
            time = datetime.strptime(clock + offset[0], "%Y:%m:%d %H:%M:%S%z")
    except Exception:
        # Odd metadata raises errors of many kinds, and the picture is still good.
        return None
    return time if time.year > _UNSET_YEAR and time < timezone.now() + timedelta(days=1) else None
