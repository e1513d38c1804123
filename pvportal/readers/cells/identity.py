"""Parses what tells panels apart and where they stand: serial numbers, batch, row and coordinates."""

import re
import unicodedata
from functools import lru_cache

from pvportal.readers.cells.numbers import is_missing, number
from pvportal.readers.cells.vocabulary import fold, tidy
from pvportal.readers.records import ReadError

LONGEST = {"serial number": 100, "batch": 100, "row": 60}
# A serial number whose heading says that it is the module's, and one that may be an instrument's.
OWN_SERIAL, SERIAL = "own serial", "serial"

_NUMBER = r"(?: ?(?:numbers?|nummern?|no|nr|num|id|code|name)s?)?"
_OF_MODULE = (
    r"(?:pv ?)?(?:modul[eoi]?s?|mod|panel(?:e?s)?|panneau|pannello|painel|paneelin|moduulin|dut|组件)"
)
_SERIAL = (
    rf"serials?{_NUMBER}|s ?n|serien ?(?:nummern?|nr)|(?:numeros?|num|no?) ?(?:de |di )?serie|seriale"
    r"|matricola|sarjanumerot?|bar ?codes?|序列号|条码"
)
_OF = r"(?:(?:of|de|del|do|du|des) )?"
_DEGREES = r"(?: (?:deg|degrees?|decimal|dd|dms|grad|wgs ?84|[nsew]|north|south|east|west))*"
_HEADINGS = {
    role: re.compile(rf"(?:(?:{_OF_MODULE}|string) ?)?(?:{words})(?: {_OF}{_OF_MODULE})?")
    for role, words in {
        SERIAL: rf"(?:{_SERIAL})(?: ?\d{{1,3}})?",
        "batch": rf"(?:(?:production|manufacturing) )?(?:batch|lot[eo]?|lotto){_NUMBER}|charge(?:n{_NUMBER})?"
        r"|era(?:numero)?|批次号?|批号",
        "row": rf"(?:row|reihen?|fila|rangee|rivi){_NUMBER}|排号?",
        "latitude": rf"(?:gps ?)?(?:lat|latitude?|latitudine|breitengrad|leveysaste|纬度){_DEGREES}",
        "longitude": rf"(?:gps ?)?(?:long?|lng|longitud(?:e|ine)?|lae?ngengrad|pituusaste|经度){_DEGREES}",
        "position": r"gps(?: (?:position|location))?|lat(?:itude)? ?(?:lon|long|lng|longitude)"
        r"|(?:gps )?(?:coordinates?|koordinaten|coordenadas|coordonnees|koordinaatit)|经纬度",
    }.items()
}
_SAYS_MODULE = re.compile(rf"^{_OF_MODULE}|{_OF_MODULE}$")
_SOUTH_OR_WEST = re.compile(r" (?:s|w|south|west)$")

_ROUNDED = re.compile(r"\d(?:[.,]\d+)?e\+\d+|\d[.,]\d+e\d+", re.IGNORECASE)
_GROUPED = re.compile(r"\d{1,3}(?:,\d{3}){2,}")
_PART = r"(\d+(?:\.\d+)?)"
_ANGLE = re.compile(
    rf"([NSEWO])? ?([-+])?{_PART}(?:(?: ?[°:] ?| ){_PART}(?:(?: ?[':] ?| ){_PART})?)?[ °'\"]*([NSEWO])?"
)
_SIGNS = str.maketrans("º˚′’‘´″”“−–", "°°''''\"\"\"--")
_SIDES = {"latitude": "NS", "longitude": "EW"}


def _words(heading: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", fold(heading)))


@lru_cache(maxsize=4096)
def identity_role(heading: str) -> str:
    """Return what a heading names: one of the serial numbers, batch, row, latitude, longitude or position."""
    words = _words(heading) if len(heading) < 60 else ""
    role = next((role for role, form in _HEADINGS.items() if form.fullmatch(words)), "")
    return OWN_SERIAL if role == SERIAL and _SAYS_MODULE.search(words) else role


def with_side(heading: str, text: str) -> str:
    """Give a bare angle the side that its heading states, as "Longitude (°W)" does."""
    side = _SOUTH_OR_WEST.search(_words(heading))
    return f"{text} {side[0][1]}" if side and re.fullmatch(r"[\d.,]+", text) else text


def label_in(text: str, what: str) -> str:
    """Return a batch, a row or one serial number, or "" for none. Raises ReadError if it cannot be right."""
    # An apostrophe keeps a spreadsheet from taking the text for a number or a formula.
    text = tidy(text).lstrip("'")
    if text.endswith(".0") and text[:-2].isdecimal():
        text = text[:-2]
    if is_missing(text):
        return ""
    if len(text) > LONGEST[what]:
        raise ReadError(f"the {what} is longer than {LONGEST[what]} characters")
    if _ROUNDED.fullmatch(text):
        raise ReadError(
            f"a spreadsheet has rounded the {what} to “{text}”. Format the column as text, and enter it again"
        )
    return text


def serials_in(text: str) -> tuple[str, ...]:
    """Split a text into serial numbers. Raises ReadError if one cannot be right."""
    if _ROUNDED.fullmatch(text := text.strip()) or _GROUPED.fullmatch(text):
        parts = [text if _ROUNDED.fullmatch(text) else text.replace(",", "")]
    else:
        parts = [each for part in re.split(r"[;,|\n\r\t，；、]| / ", text) for each in _apart(part)]
    found = (label_in(part, "serial number") for part in parts)
    return tuple({each.casefold(): each for each in found if each}.values())


def _apart(text: str) -> list[str]:
    """Split at spaces or slashes only if each part looks like a serial number: some contain them."""
    parts = re.findall(r"[^\s/]+", text)
    shortest = min(map(len, parts), default=0)
    alike = shortest >= 5 and max(map(len, parts)) <= shortest + 1
    is_list = all(re.search(r"\d", part) and (alike or len(part) >= 10) for part in parts)
    return parts if is_list else [text.strip()]


def _angle(text: str, axis: str) -> tuple[float, str]:
    """Return the degrees, and the axis that its N, S, E or W names, else `axis`."""
    if (degrees := number(text.replace(",", "."))) is not None:
        return round(degrees, 7), axis
    plain = unicodedata.normalize("NFKC", text.translate(_SIGNS)).upper().replace(",", ".").lstrip("'")
    found = _ANGLE.fullmatch(" ".join(plain.split()))
    before, sign, *parts, after = found.groups() if found else (None, None, None)
    figures = [part for part in parts if part]
    side = before or after or ""
    if side == "O":
        raise ReadError(f"the O in “{text[:40]}” may mean east or west. Write E or W")
    if (
        not figures
        or (before and after)
        or (sign == "-" and side in ("N", "E"))
        or any("." in part for part in figures[:-1])
        or any(float(part) >= 60 for part in figures[1:])
    ):
        raise ReadError(f"“{text[:40]}” is not a {axis}. Write it as 48.1372 or 48°08'14\"{_SIDES[axis][0]}")
    degrees = sum(float(part) / 60**place for place, part in enumerate(figures))
    named = next((name for name, sides in _SIDES.items() if side and side in sides), axis)
    return round(-degrees if sign == "-" or side in ("S", "W") else degrees, 7), named


def position_of(latitude: str, longitude: str) -> tuple[float, float] | None:
    """Return the degrees north and east, or None if none are given. Raises ReadError."""
    if is_missing(latitude) and is_missing(longitude):
        return None
    if is_missing(latitude) or is_missing(longitude):
        raise ReadError("give both the latitude and the longitude")
    angles = {axis: value for value, axis in map(_angle, (latitude, longitude), _SIDES)}
    if len(angles) < 2:
        raise ReadError(f"“{latitude}” and “{longitude}” need one of N and S, and one of E and W")
    north, east = angles["latitude"], angles["longitude"]
    if 90 < abs(north) <= 180 and abs(east) <= 90:
        raise ReadError(f"a latitude of {north:g} is not possible. Are latitude and longitude swapped?")
    if abs(north) > 90 or abs(east) > 180:
        raise ReadError(
            f"“{latitude}, {longitude}” is not possible. Give degrees: a latitude from −90 to 90, "
            "and a longitude from −180 to 180"
        )
    # A receiver with no signal writes zeros.
    return (north, east) if north or east else None


def position_in(text: str) -> tuple[float, float] | None:
    """Parse a latitude and a longitude in one text, such as a map app copies. Raises ReadError."""
    if is_missing(text := text.strip("() ")):
        return None
    after_side = r"(?<=[NSEWnsew])[ ,]*(?=\d)" if text[0].isdigit() else r"(?<=\S)[ ,]*(?=[NSEWnsew])"
    for separator in (r" ?[;/] ?", r", ", after_side, r" ", r"," if "." in text else ";"):
        if len(parts := re.split(separator, text)) == 2:
            return position_of(*parts)
    raise ReadError(f"“{text[:60]}” is not a latitude and a longitude. Write them as 48.1372, 11.5756")
