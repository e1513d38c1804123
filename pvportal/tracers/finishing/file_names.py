"""What a file's name and folders say of the module and the time."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from pvportal.tracers.cells.stamps import NO_STAMP, Stamp, stamp
from pvportal.tracers.cells.vocabulary import CONCEPTS, fold, word_set

_LONGEST_PATH = 1000
_EXTENSION = re.compile(
    r"(\.(csv|tsv|txt|dat|asc|prn|log|iv|ivc|dta|mpt|z|xls[xmb]?|ods|zip))+$", re.IGNORECASE
)
_YEAR = r"(?:19[89]|20\d)\d"
_MONTH = (
    r"(?:jan(?:uary?)?|feb(?:ruary?)?|m[aä]r(?:ch|z)?|apr(?:il)?|ma[yi]|jun[ei]?|jul[yi]?|aug(?:ust)?"
    r"|sep(?:tember)?|o[ck]t(?:ober)?|nov(?:ember)?|de[cz](?:ember)?)"
)
_CLOCK = (
    r"(?P<h>[01]\d|2[0-3])(?P<c>[-_.:h]?)(?P<m>[0-5]\d)(?:[-_.:m]?(?P<s>[0-5]\d)s?(?:[._]?\d{3}(?:\d{3})?)?)?"
)
_ZONE = r"(?P<zone>Z(?![a-z])|[ _]?UTC|\+\d\d[-_:]?\d\d)?"
_THEN_CLOCK = rf"(?:(?:[-_ T]{{1,3}}|(?<=\d{{8}})){_CLOCK}{_ZONE})?(?!\d)"
_DATES = [
    re.compile(rf"(?<!\d)(?P<date>{form}){_THEN_CLOCK}", re.IGNORECASE)
    for form in (
        rf"{_YEAR}(?P<mark>[-_. ]?)\d\d(?P=mark)\d\d|{_YEAR}[-.年]\d\d?[-.月]\d\d?日?",
        rf"\d\d?(?P<mark>[-_.])\d\d?(?P=mark){_YEAR}|\d{{4}}{_YEAR}",
        rf"\d\d?[-_ ]?{_MONTH}[-_ ]?{_YEAR}|{_MONTH}[-_ ]\d\d?[-_, ]+{_YEAR}",
        r"\d{6}(?=[-_ T](?:\d{6}|\d\d[-_]\d\d[-_]\d\d))",
    )
]
# These could be part of a name, such as a serial number, so they count only beside another name.
_LIKELY_DATES = re.compile(r"(?<![^\W_])(?:\d\d([-.])\d\d\1\d\d|\d{6}|1\d{9}(?:\d{3})?)(?![^\W_])")
_PERIODS = re.compile(
    rf"(?<![^\W_])(?:20[1-9]\d[-_](?:0[1-9]|1[0-2]|[WQ]\d\d?)"
    rf"|{_MONTH}[-_ ]?{_YEAR}|{_YEAR}[-_ ]{_MONTH})(?![^\W_])",
    re.IGNORECASE,
)
_LONE_CLOCK = re.compile(rf"(?<![^\W_]){_CLOCK}{_ZONE}$")
_DATED_FOLDERS = re.compile(rf"(?<![^/])({_YEAR})/(\d\d)/(\d\d)(?=[/.])")
_COPY = re.compile(
    r"(?<=\d)\s*\(\d+\)$|[-_ ]+\(?(?:copy|kopie|copia|copie)(?: ?\(?\d+\))?(?: \d+)?\)?$", re.IGNORECASE
)
_WORD = re.compile(r"[^\W_]+")
_IDLE = word_set(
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
    """`module` is "" if nothing names one. `folders` are the levels above it, and `outer` is the folder or
    ZIP that was uploaded, where its name does not look like a level's. `scope` is shared by daily files."""

    module: str
    folders: tuple[str, ...]
    outer: str
    stamp: Stamp
    scope: str
    module_is_folder: bool


def _letters(word: str) -> str:
    return fold(word).rstrip("0123456789")


def is_place(name: str) -> bool:
    """Whether a name has a word for a level of a plant, as "Inverter 2" and "CB3" have."""
    words = map(_letters, re.findall(r"[^\W\d_]+", name))
    return any(word in _PLACE_WORDS or CONCEPTS.get(word) in _PLACE_CONCEPTS for word in words)


def is_code(name: str) -> bool:
    return re.fullmatch(r"[A-Za-z]{1,3}[-_ ]?\d{1,3}", name) is not None


def _clock_text(found: re.Match[str]) -> str:
    # Nothing is measured at 00:01, so that is a counter or part of the name.
    if not found["h"] or (found["h"] < "04" and not found["s"] and found["c"] not in (":", "h")):
        return ""
    zone = re.sub("[-_ ]", "", found["zone"] or "")
    return f"{found['h']}:{found['m']}:{found['s'] or '00'} {zone}"


def _without_date(name: str) -> tuple[str, Stamp]:
    for form in _DATES:
        for found in form.finditer(name):
            day = "20" + found["date"] if len(found["date"]) == 6 else found["date"]
            clock = _clock_text(found)
            if not (when := stamp(f"{day.replace('_', '-')} {clock}".strip())).fault:
                counter = not clock and found["h"] and not found["c"]
                end = found.end() if clock or counter else found.end("date")
                before, after = name[: found.start()], name[end:]
                if before and re.fullmatch(r"[-_ ]\d{1,4}", after):
                    after = "sweep" + after
                # A second date ends a period.
                return _without_date(f"{before}_{after}")[0], when
    for found in _LIKELY_DATES.finditer(name):
        rest, digits = f"{name[: found.start()]}_{name[found.end() :]}", found[0]
        # Six digits that may be a time of day are no date to rely on.
        pairs = re.findall(r"\d\d", digits)
        readings = (
            [":".join(pairs), digits if len(digits) == 8 else "-".join(pairs)]
            if len(pairs) == 3
            else [digits]
        )
        valid = [when for when in map(stamp, readings) if not when.fault]
        if valid and re.search(r"\d", without_idle_words(rest)):
            return rest, valid[0]
    return _PERIODS.sub("_", name), NO_STAMP


def _is_idle(word: str) -> bool:
    letters = _letters(word)
    return letters in _IDLE or CONCEPTS.get(letters) in ("sweep", "sample")


def _is_one_module(name: str) -> bool:
    """Whether numbered curves under this name are repeats. Under an inverter, they are its strings."""
    places = [word for word in re.findall(r"[^\W\d_]+", name) if is_place(word)]
    if places:
        return CONCEPTS.get(fold(places[-1])) in ("string", "module", "channel")
    return any(map(str.isdigit, name)) and any(map(str.isalpha, name))


def _counter(name: str) -> str:
    """The 3 of "curve_3"."""
    found = re.findall(r"([^\W\d_]+)[-_ #]*(\d+)", name)
    return next((digits for word, digits in found if _is_idle(word) and fold(word) != "swinger"), "")


def without_idle_words(name: str) -> str:
    """Without words such as "curve" and "export", nor the counter that follows one."""
    name = re.sub(r"(?<![^\W_])[IU]-[VUI](?![^\W_])", "iv", _COPY.sub("", name), flags=re.IGNORECASE)
    kept, end, counted = "", 0, False
    for word in _WORD.finditer(name):
        counter = counted and word[0].isdigit()
        if not (counter or _is_idle(word[0])):
            kept += (name[end : word.start()][:3] if kept else "") + word[0]
        counted, end = _is_idle(word[0]) and not word[0][-1].isdigit(), word.end()
    closing = ")" if kept.count("(") > kept.count(")") else ""
    return re.sub(r"([-_ ])_[-_ ]?|_[-_ ]", lambda found: found[0][0], kept) + closing


@lru_cache(maxsize=1024)
def _part(name: str) -> tuple[str, Stamp, str]:
    """The name, time and counter in the name of a file or folder."""
    rest, when = _without_date(_COPY.sub("", _EXTENSION.sub("", name)))
    return without_idle_words(rest), when, _counter(rest)


def _folder(name: str) -> tuple[str, Stamp]:
    return ("", NO_STAMP) if re.fullmatch(rf"{_YEAR}|{_MONTH}", name, re.IGNORECASE) else _part(name)[:2]


def file_name(path: str) -> FileName:
    path = _DATED_FOLDERS.sub(r"\1-\2-\3", unicodedata.normalize("NFC", path[-_LONGEST_PATH:]))
    *containers, last = re.sub(rf"(?<![^/])({_YEAR})/(\d\d)(?=/)", r"\1-\2", path).split("/")
    module, when, counter = _part(last)
    folders = [_folder(each) for each in containers]
    dated = next((found for _, found in reversed(folders) if found.days), NO_STAMP)
    if dated.days and when is NO_STAMP and (found := _LONE_CLOCK.search(module)) and _clock_text(found):
        rest = module[: found.start()].rstrip("-_ ")
        # 01-02-03 may as well be an inverter, a combiner and a string.
        if found["c"] in (":", "h") or (found["s"] and not rest and (found["h"] > "04" or not found["c"])):
            module, when = rest, stamp(_clock_text(found).strip())
    # What was dropped, and the one folder that a ZIP usually wraps its files in, are named at whim.
    wrappers = 2 if len(containers) > 1 and _EXTENSION.sub("", containers[0]) == containers[1] else 1
    outer = folders[0][0] if folders else ""
    levels = [name for name, _ in folders[wrappers:] if name]
    if is_place(outer) or is_code(outer):
        levels, outer = [outer, *levels], ""
    levels = [name for n, name in enumerate(levels) if name.isdigit() or name not in levels[:n]]
    if module_is_folder := bool(levels) and module in ("", levels[-1]) and not module.isdigit():
        module = levels.pop()
    if module and counter and not _is_one_module(module):
        module, module_is_folder = f"{module}-{counter}", False
    undated = (_without_date(_EXTENSION.sub("", each))[0] for each in (*containers, last))
    when = when.over(dated) if dated.days else when
    return FileName(module, tuple(levels), outer, when, "/".join(undated), module_is_folder)
