"""Takes the module and the time from a file's name and folders."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from pvportal.readers.cells.stamps import NO_STAMP, Stamp, stamp
from pvportal.readers.cells.vocabulary import CONCEPTS, fold, word_set
from pvportal.readers.finishing.name_dates import (
    CLOCK,
    MONTH,
    YEAR,
    NameDate,
    clock_text,
    may_be_a_counter,
    readings,
)

_LONGEST_PATH = 1000
_EXTENSION = re.compile(
    r"(\.(csv|tsv|txt|dat|asc|prn|log|iv|ivc|dta|mpt|z|lvm|idf|ids|tab|xls[xmb]?|ods|zip))+$", re.IGNORECASE
)
# These could be part of a name, such as a serial number, so they count only beside another name.
_LIKELY_DATES = re.compile(r"(?<![^\W_])(?:\d\d([-.])\d\d\1\d\d|\d{6}|1\d{9}(?:\d{3})?)(?![^\W_])")
_PERIODS = re.compile(
    rf"(?<![^\W_])(?:20[1-9]\d[-_](?:0[1-9]|1[0-2]|[WQ]\d\d?)"
    rf"|{MONTH}[-_ ]?{YEAR}|{YEAR}[-_ ]{MONTH})(?![^\W_])",
    re.IGNORECASE,
)
_LONE_CLOCK = re.compile(rf"(?<![^\W_]){CLOCK}$", re.IGNORECASE)
_YEAR_FOLDER = re.compile(rf"{YEAR}/")
_MONTH_FOLDERS = re.compile(rf"(?<![^/])({YEAR})/(\d\d)(?=/)")
_DATED_FOLDERS = re.compile(rf"(?<![^/])({YEAR})/(\d\d)/(\d\d)(?=[/.])")
_COPY = re.compile(
    r"(?<=\d)\s*\(\d+\)$|[-_ ]+\(?(?:copy|kopie|copia|copie)(?: ?\(?\d+\))?(?: \d+)?\)?$", re.IGNORECASE
)
_WORD = re.compile(r"[^\W_]+")
_GENERIC_WORDS = word_set(
    "iv ivs ivcurve ivcurves ivdata sweeps curves traces scans tests runs samples measurements measure "
    "measured measurement kennlinien messungen messwerte curvas medidas mediciones medida medicion misure "
    "mesures data daten datos dados dati donnees file files export exports output results result log logs "
    "raw new untitled upload uploads archive backup download downloads csv txt xlsx batch part day week "
    "month visit campaign sheet tabelle hoja planilha foglio feuil taul book mappe libro swinger tracer "
    "points 数据 eis peis geis impedance spectrum spectra"
)
_PLACE_WORDS = word_set(
    "array block row roof field tracker table rack mppt cb scb jb comb section zone north south east west "
    "dach feld reihe nord sud ost norte sur este oeste fila"
)
_PLACE_CONCEPTS = ("inverter", "combiner", "string", "module", "channel", "serial")


@dataclass(frozen=True, slots=True)
class FileName:
    """What a file's path says. `module` is "" if it names none, and `folders` are the levels above that.

    The folder or ZIP that was uploaded is `top_level` if its name looks like a level's, and else `outer`.
    `scope` is the path without its dates, which daily files share.
    """

    module: str
    folders: tuple[str, ...]
    outer: str
    stamp: Stamp
    scope: str
    module_is_folder: bool
    top_level: str


def _letters(word: str) -> str:
    return fold(word).rstrip("0123456789")


@lru_cache(maxsize=1024)
def is_place(name: str) -> bool:
    """Tell whether a name has a word for a level of a plant, as "Inverter 2" and "CB3" have."""
    words = map(_letters, re.findall(r"[^\W\d_]+", name))
    return any(word in _PLACE_WORDS or CONCEPTS.get(word) in _PLACE_CONCEPTS for word in words)


@lru_cache(maxsize=1024)
def is_code(name: str) -> bool:
    return re.fullmatch(r"[A-Za-z]{1,3}[-_ ]?\d{1,3}", name) is not None


def _shape(text: str) -> str:
    return re.sub(r"\d+", "9", text)


def _cut_out(name: str, date: NameDate) -> tuple[str, Stamp]:
    before, timed, end = name[: date.start], bool(date.clock), date.end
    if date.clock and may_be_a_counter(date.clock):
        # After an inverter's name, 01_02 may be its combiner and string.
        timed = bool(date.clock["c"]) and _is_one_module(without_generic_words(before))
        end = date.end if timed or not date.clock["c"] else date.day_end
    after = name[end:]
    if before and re.fullmatch(r"[-_ ]\d{1,4}", after):
        after = "sweep" + after
    rest = f"{before}_{after}"
    # A second date, written alike, ends a period.
    for other in readings(rest)[:1]:
        if _shape(other.day) == _shape(date.day) and not rest[: other.start][-1:].isalpha():
            rest = _cut_out(rest, other)[0]
    return _PERIODS.sub("_", rest), date.when(timed)


def _without_date(name: str, year: str = "") -> tuple[str, Stamp]:
    """Take the date out of a name. If it can be read both ways, `year` says at which end the year is."""
    if dates := readings(name):
        return _cut_out(name, next((each for each in dates if each.year == year), dates[0]))
    for found in _LIKELY_DATES.finditer(name):
        rest, digits = f"{name[: found.start()]}_{name[found.end() :]}", found[0]
        # Six digits that may be a time of day are no date to rely on.
        pairs = re.findall(r"\d\d", digits)
        spellings = (
            [":".join(pairs), digits if len(digits) == 8 else "-".join(pairs)]
            if len(pairs) == 3
            else [digits]
        )
        valid = [when for when in map(stamp, spellings) if not when.fault]
        if valid and re.search(r"\d", without_generic_words(rest)):
            return rest, valid[0]
    return _PERIODS.sub("_", name), NO_STAMP


def _is_generic(word: str) -> bool:
    letters = _letters(word)
    return letters in _GENERIC_WORDS or CONCEPTS.get(letters) in ("sweep", "sample")


def _is_one_module(name: str) -> bool:
    """Tell whether numbered curves under this name are repeats. Under an inverter, they are its strings."""
    places = [word for word in re.findall(r"[^\W\d_]+", name) if is_place(word)]
    if places:
        return CONCEPTS.get(fold(places[-1])) in ("string", "module", "channel")
    return any(map(str.isdigit, name)) and any(map(str.isalpha, name))


def _counter(name: str) -> str:
    """Return the 3 of "curve_3"."""
    found = re.findall(r"([^\W\d_]+)[-_ #]*(\d+)", name)
    return next((digits for word, digits in found if _is_generic(word) and fold(word) != "swinger"), "")


def without_generic_words(name: str) -> str:
    """Remove words such as "curve" and "export", and a counter that follows one."""
    name = re.sub(r"(?<![^\W_])[IU]-[VUI](?![^\W_])", "iv", _COPY.sub("", name), flags=re.IGNORECASE)
    kept, end, counted = "", 0, False
    for word in _WORD.finditer(name):
        counter = counted and word[0].isdigit()
        if not (counter or _is_generic(word[0])):
            kept += (name[end : word.start()][:3] if kept else "") + word[0]
        counted, end = _is_generic(word[0]) and not word[0][-1].isdigit(), word.end()
    closing = ")" if kept.count("(") > kept.count(")") else ""
    return re.sub(r"([-_ ])_[-_ ]?|_[-_ ]", lambda found: found[0][0], kept) + closing


@lru_cache(maxsize=1024)
def stem(name: str) -> str:
    return _COPY.sub("", _EXTENSION.sub("", name))


@lru_cache(maxsize=1024)
def _part(name: str, year: str) -> tuple[str, Stamp, str]:
    """Return the name, time and counter in the name of a file or folder."""
    rest, when = _without_date(stem(name), year)
    return without_generic_words(rest), when, _counter(rest)


@lru_cache(maxsize=1024)
def _folder(name: str, year: str) -> tuple[str, Stamp]:
    return ("", NO_STAMP) if re.fullmatch(rf"{YEAR}|{MONTH}", name, re.IGNORECASE) else _part(name, year)[:2]


@lru_cache(maxsize=1024)
def _undated(name: str, year: str) -> str:
    return _without_date(_EXTENSION.sub("", name), year)[0]


def file_name(path: str, year: str = "") -> FileName:
    path = unicodedata.normalize("NFC", path[-_LONGEST_PATH:])
    if _YEAR_FOLDER.search(path):
        path = _MONTH_FOLDERS.sub(r"\1-\2", _DATED_FOLDERS.sub(r"\1-\2-\3", path))
    *containers, last = path.split("/")
    module, when, counter = _part(last, year)
    folders = [_folder(each, year) for each in containers]
    dated = next((found for _, found in reversed(folders) if found.days), NO_STAMP)
    if (
        dated.days
        and when is NO_STAMP
        and (found := _LONE_CLOCK.search(module))
        and not may_be_a_counter(found)
    ):
        rest = module[: found.start()].rstrip("-_ ")
        # 01-02-03 may as well be an inverter, a combiner and a string.
        if found["c"] in (":", "h") or (found["s"] and not rest and (int(found["h"]) > 4 or not found["c"])):
            module, when = rest, stamp(clock_text(found))
    # What was dropped, and the one folder that a ZIP usually wraps its files in, are named at whim.
    wrappers = 2 if len(containers) > 1 and _EXTENSION.sub("", containers[0]) == containers[1] else 1
    outer = folders[0][0] if folders else ""
    levels = [name for name, _ in folders[wrappers:] if name]
    if top_level := outer if is_place(outer) or is_code(outer) else "":
        levels, outer = [outer, *levels], ""
    levels = [name for n, name in enumerate(levels) if name.isdigit() or name not in levels[:n]]
    if module_is_folder := bool(levels) and module in ("", levels[-1]) and not module.isdigit():
        module = levels.pop()
    if module and counter and not _is_one_module(module):
        module, module_is_folder = f"{module}-{counter}", False
    undated = [_undated(each, year) for each in (*containers, last)]
    when = when.over(dated) if dated.days else when
    return FileName(module, tuple(levels), outer, when, "/".join(undated), module_is_folder, top_level)
