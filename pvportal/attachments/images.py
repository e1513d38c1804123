"""Decodes the pictures that people upload. A file of 34 bytes can claim to have 40 megapixels."""

import threading
import warnings

import numpy as np
from django.core.exceptions import ValidationError
from django.core.files.base import File
from PIL import ExifTags, Image

MOST_MEGABYTES = 25
FORMATS = ("PNG", "JPEG", "WEBP", "GIF", "BMP", "TIFF")
# A JPEG is scaled down as it is decoded. The others take up to 16 bytes a pixel. Both allow a phone's photo.
MOST_JPEG_MEGAPIXELS = 52
MOST_OTHER_MEGAPIXELS = 13
# By the value of the EXIF tag. Pillow's `exif_transpose` also rewrites the other tags, and fails on odd ones.
_UPRIGHT = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_270,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_90,
}

_one_at_a_time = threading.Lock()
# The limits here are lower than the one that Pillow warns of.
warnings.simplefilter("ignore", Image.DecompressionBombWarning)


def load_thumbnail(file: "File[bytes]", box: tuple[int, int]) -> Image.Image:
    """Return the picture upright, in RGBA, without metadata and within the box, or raise ValidationError."""
    too_large = ValidationError(
        f"This picture is too large. It may have {MOST_MEGABYTES} MB, and {MOST_OTHER_MEGAPIXELS} "
        f"megapixels, or {MOST_JPEG_MEGAPIXELS} as a JPEG."
    )
    if file.size > MOST_MEGABYTES * 2**20:
        raise too_large
    try:
        with _one_at_a_time, Image.open(file, formats=FORMATS) as opened:
            is_jpeg = opened.format in ("JPEG", "MPO")
            most_pixels = 1e6 * (MOST_JPEG_MEGAPIXELS if is_jpeg else MOST_OTHER_MEGAPIXELS)
            if opened.width * opened.height > most_pixels:
                raise Image.DecompressionBombError
            return _decode(opened, box)
    except Image.DecompressionBombError:
        raise too_large from None
    except Exception as error:
        # Pillow's decoders raise errors of many kinds on a damaged file.
        raise ValidationError(
            "This file cannot be read as a picture. Use an undamaged PNG or JPEG."
        ) from error


def _decode(opened: Image.Image, box: tuple[int, int]) -> Image.Image:
    # Whichever way up it is, it then fits the box's longer side.
    longest = max(box)
    scale = min(1, longest / max(opened.size))
    opened.draft(None, (max(1, round(opened.width * scale)), max(1, round(opened.height * scale))))
    opened.load()
    turn = _turn_of(opened)
    picture = (_stretched(opened) if opened.mode.startswith(("I", "F")) else opened).convert("RGBA")
    opened.close()
    picture.thumbnail((longest, longest))
    if turn is not None:
        picture = picture.transpose(turn)
    picture.thumbnail(box)
    picture.info.clear()
    return picture


def _stretched(opened: Image.Image) -> Image.Image:
    """Spread deep grey from black to white. Thermal and EL cameras use a sliver of its range."""
    grey = np.array(opened, np.float32)
    known = np.isfinite(grey)
    # A few dead pixels must not set the scale.
    low, high = np.percentile(grey[known], [0.01, 99.99]) if known.any() else (0, 0)
    if low == high:
        low, high = 0, 2**16
    grey[~known] = low
    return Image.fromarray(((grey.clip(low, high) - low) / (high - low) * 255).round().astype(np.uint8))


def _turn_of(opened: Image.Image) -> Image.Transpose | None:
    try:
        return _UPRIGHT.get(opened.getexif().get(ExifTags.Base.Orientation, 1))
    except Exception:
        # The picture is still good.
        return None
