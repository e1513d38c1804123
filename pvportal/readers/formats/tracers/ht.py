"""HT Instruments I-V600 workbooks: tests described on one sheet, their points on another."""

from collections.abc import Iterator
from itertools import pairwise

from pvportal.readers.cells.labels import Label, label
from pvportal.readers.cells.numbers import is_missing
from pvportal.readers.cells.stamps import NO_STAMP, stamp
from pvportal.readers.cells.vocabulary import fold, tidy
from pvportal.readers.drafts import Draft, Found
from pvportal.readers.facts import KEY_POINTS, Facts, identity_in, is_fact
from pvportal.readers.files.sheets import Row, Sheet
from pvportal.readers.formats.bids import Bid
from pvportal.readers.formats.tracers.labelled_rows import sweeps_in
from pvportal.readers.records import ReadError

NAME = "ht"
_DESCRIPTIONS = ("full", "mid", "min")


def _holds_points(sheet: Sheet) -> bool:
    return bool(sheet.name) and any(fold(row.filled[0]).startswith("vopc") for row in sheet.top)


def bid(sheet: Sheet) -> Bid:
    described = fold(sheet.name) in _DESCRIPTIONS and any(map(_holds_points, sheet.book))
    return Bid.INSTRUMENT if described or _holds_points(sheet) else Bid.NONE


def _time_in(row: Row) -> str:
    """Find a test's time by its look, since the labels come in many languages."""
    return next((cell for cell in row.cells if ":" in cell and stamp(cell).days), "")


def _tests(sheet: Sheet) -> Iterator[list[Row]]:
    """Split the rows into tests at the first test's opening label. Blank rows do not survive editing."""
    rows = list(sheet.rows())
    timed = [index for index, row in enumerate(rows) if _time_in(row)]
    if not timed:
        return
    labels = [fold(row.filled[0]) for row in rows]
    first = timed[-1]
    while (
        first
        and rows[first - 1].line == rows[first].line - 1
        and labels[first - 1] not in labels[timed[-1] :]
    ):
        first -= 1
    if labels.count(labels[first]) != labels.count(labels[timed[-1]]) or labels.count(labels[first]) == 1:
        first = next(
            (n for n in range(first, timed[-1]) if label(labels[n]).role in ("sweep", "marker")), timed[-1]
        )
    starts = [index for index, each in enumerate(labels) if each == labels[first]]
    for start, end in pairwise([*starts, len(rows)]):
        yield rows[start:end]


def _describe(rows: list[Row], mark: str) -> tuple[Facts, str]:
    """Return a test's facts and its number."""
    facts, test, section = Facts(), "", ""
    markers: dict[str, str] = {}
    for row in rows:
        if len(row.filled) == 1 and "@" in row.filled[0]:
            section = fold(row.filled[0])
        if facts.stamp is NO_STAMP and (when := _time_in(row)):
            facts.stamp = stamp(when)
        cells = row.cells[row.cells.index(row.filled[0]) :]
        pairs = list(zip(cells[::2], cells[1::2], strict=False))
        facts.identity |= identity_in(pairs)
        for name, text in pairs:
            what = label(name)
            if what.role == "marker" and not is_missing(text):
                markers[what.tag or str(len(markers))] = tidy(text)
            elif what.role == "sweep" and what.plain:
                test = test or text
            elif what.role == "model" and what.plain:
                facts.add(Label(name, "model"), text, mark)
            elif what.role in KEY_POINTS and "opc" not in (fold(name) if "@" in name else section):
                continue
            elif is_fact(what) and what.role not in ("module", "string", "date", "time"):
                facts.add(what, text, mark)
    if markers:
        facts.names["location"] = "\n".join(markers[place] for place in sorted(markers))
    return facts, test


def read(sheet: Sheet) -> Iterator[Found]:
    if not _holds_points(sheet):
        return
    by_name = {fold(each.name): each for each in sheet.book}
    described = next((by_name[name] for name in _DESCRIPTIONS if name in by_name), None)
    if described is None:
        raise ReadError("the sheet that describes the tests (full, mid or min) is missing")
    tests = [_describe(rows, described.mark) for rows in _tests(described)]
    count = sum(1 for _ in sweeps_in(sheet, sheet.rows()))
    if count != len(tests):
        raise ReadError(
            f"sheet “{described.name}” lists {len(tests)} tests and sheet “{sheet.name}” has {count} sweeps, "
            "and only their order matches them: export the workbook again"
        )
    for index, (found, (facts, test)) in enumerate(
        zip(sweeps_in(sheet, sheet.rows()), tests, strict=True), 1
    ):
        if isinstance(found, Draft):
            found.facts, found.layout, found.date_order, found.strict = facts, NAME, "dmy", True
            found.units = ("v", "a")
            if count > 1 and "location" not in facts.names:
                found.part, found.unnamed = f"test {test or index}", True
        yield found
