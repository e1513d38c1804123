"""Searches the California Energy Commission's list of module types. Its licence file names the source."""

import csv
import gzip
import re
from dataclasses import replace
from functools import cache
from heapq import nsmallest
from pathlib import Path

from fitting.records import Datasheet
from fitting.single_diode.technology import TECHNOLOGIES, technology_key, technology_of
from pvportal.readers.cells.vocabulary import fold

LIST_FILE = Path(__file__).with_name("cec-modules.csv.gz")
_COLUMNS = ("I_sc_ref", "V_oc_ref", "I_mp_ref", "V_mp_ref", "alpha_sc", "beta_oc", "N_s")
_WORD = re.compile(r"[^\W_]+")


@cache
def _list() -> tuple[list[str], list[tuple[str, str]]]:
    """Return the heading, and each type's name, without spaces and punctuation, beside its line."""
    heading, *lines = gzip.decompress(LIST_FILE.read_bytes()).decode().splitlines()
    names = (next(csv.reader([line]))[0] if line[:1] == '"' else line.partition(",")[0] for line in lines)
    return heading.split(","), [
        ("".join(_WORD.findall(fold(name))), line) for name, line in zip(names, lines, strict=True)
    ]


def _datasheet(heading: list[str], line: str) -> Datasheet:
    row = dict(zip(heading, next(csv.reader([line])), strict=False))
    isc, voc, imp, vmp, alpha, beta, cells = (float(row[column]) for column in _COLUMNS)
    # The list has no tolerance, and says only whether a module is bifacial, not how much.
    sheet = Datasheet(isc, voc, imp, vmp, alpha, beta, int(cells), row["Name"])
    gamma = round(float(row["gamma_r"]) / 100 * sheet.pmp, 6)
    return replace(sheet, gamma_pmp=gamma, technology=_technology(sheet, row["Technology"]))


def _technology(sheet: Datasheet, listed: str) -> str | None:
    """Return the list's technology, or None where the datasheet's values tell it better.

    It files heterojunction cells under "Mono-c-Si" or "Thin Film", and most real thin films by no material.
    """
    key = technology_key(listed)
    heterojunction = technology_of(sheet) is TECHNOLOGIES["heterojunction"]
    return None if key == "thin_film" or (key == "crystalline" and heterojunction) else key


def search_cec(text: str, limit: int = 20) -> list[Datasheet]:
    """Find the types whose name has every word of `text`, in any case and punctuation, closest first.

    The values are the list's own, and some are wrong: pass the chosen one to `check_datasheet`.
    """
    words = _WORD.findall(fold(text[:200]))
    if not words:
        return []
    heading, found = _list()
    for word in words:
        found = [entry for entry in found if word in entry[0]]
    whole = "".join(words)
    best = nsmallest(
        limit, found, key=lambda each: (not each[0].endswith(whole), whole not in each[0], each[0])
    )
    return [_datasheet(heading, line) for _, line in best]
