"""A claim as a PDF, for the manufacturer's engineer."""

from reportlab.platypus import KeepTogether, Spacer

from pvportal.claims.batches import once_each, panels_in
from pvportal.claims.proof import Case, Outcome
from pvportal.dashboard.reports.claim import words
from pvportal.dashboard.reports.claim.contents import DECLARATION, METHOD, TITLE, Contents
from pvportal.dashboard.reports.claim.exhibits import add_exhibits
from pvportal.dashboard.reports.claim.listing import add_listing, add_overview
from pvportal.dashboard.reports.document import Document
from pvportal.dashboard.templatetags.figures import number, percent

MOST_IN_SUMMARY, _MOST_NAMED, _MOST_FILES = 12, 8, 100
_BY_HAND = "." * 70


def claim_pdf(contents: Contents, workbook_checksum: str = "") -> bytes:
    claim = contents.claim
    title = " ".join(filter(None, (TITLE, contents.label if contents.label[-1:].isdigit() else "")))
    kind = " · ".join(filter(None, (TITLE, contents.label)))
    subtitle = f"{claim.plant.name} · {claim.choice.title}"
    document = Document(claim.plant, kind, title, subtitle, contents.settings.company or "pvportal")
    if claim.provisional:
        document.add(
            document.box("watch", document.text("Provisional", "lead"), document.text(claim.provisional))
        )
    parties = [(name, value or document.text(_BY_HAND, "cell", "edge")) for name, value in contents.parties]
    document.add(document.facts([*parties, *contents.subject]), Spacer(0, 8))
    _add_claimed(document, contents)
    _add_unproven(document, contents)
    _add_statement(document, contents)
    for batch in claim.batches:
        document.section(words.batch_name(batch), document.facts(words.batch_facts(batch)), room=130)
    add_overview(document, claim)
    document.section("Equipment", document.facts(contents.equipment), room=110)
    document.new_page(wide=True)
    add_listing(document, claim)
    document.new_page()
    add_exhibits(document, contents)
    document.section("Method", *map(document.text, METHOD), document.facts(contents.method_facts), room=150)
    _add_files(document, contents, workbook_checksum)
    return document.finish()


def _add_claimed(document: Document, contents: Contents) -> None:
    claim, text = contents.claim, document.text
    said = [text(sentence, "cell") for sentence in words.summary(claim)]
    document.add(
        document.box("severe" if claim.claimed else "learning", text(words.headline(claim), "lead"), *said)
    )
    if lacking := words.without_line(claim):
        document.add(document.box("watch", text(lacking, "cell")))
    columns = [
        *(("Serial number", 3.6), ("Place", 2.4), ("Swept", 1.7), ("Power at STC (W)", 1.4)),
        *(("95 % interval (W)", 2.1), ("Limit (W)", 1.3), ("Loss", 1.2)),
    ]
    below = claim.claimed or once_each([case for case in claim.cases if case.is_below])
    rows = [
        (
            *(document.listed([_serial(case)]), words.place(case), words.swept(case), number(case.watts, 1)),
            *(
                words.interval(case),
                number(case.limit, 1),
                percent(case.loss.value if case.loss else None, 1),
            ),
        )
        for case in below[:MOST_IN_SUMMARY]
    ]
    if rows:
        document.add(document.table(columns, rows, range(3, 7)))
    more = len(below) - len(rows)
    note = f"And {more:,} more: see the table “All modules”. " * bool(more) + words.what_limit_is(claim)
    document.add(text(note, "note"))


def _serial(case: Case) -> str:
    first, *others = words.serials(case)
    return "See “All modules”" if others else first


def _add_unproven(document: Document, contents: Contents) -> None:
    text, rows = document.text, []
    for outcome, cases in contents.claim.by_outcome.items():
        if outcome is not Outcome.PROVEN:
            names = list(dict.fromkeys(str(case.unit) for case in cases))
            more = [f"and {len(names) - _MOST_NAMED:,} more"] * (len(names) > _MOST_NAMED)
            which = document.listed(names[:_MOST_NAMED] + more, "label")
            rows.append((outcome.title, f"{panels_in(cases):,}", [text(outcome.meaning, "cell"), which]))
    if rows:
        table = document.table([("Reason", 2.2), ("Modules", 0.9), ("Why, and which", 7)], rows, range(1, 2))
        document.section("What the data do not prove", table, room=100)
    if gaps := contents.gaps:
        document.section("Limits of this evidence", *(text(f"• {gap}", "cell") for gap in gaps), room=70)


def _add_statement(document: Document, contents: Contents) -> None:
    claim, text = contents.claim, document.text
    lines = [
        *words.request(claim),
        *[DECLARATION] * claim.declared_clean,
        *contents.letter.remarks.splitlines(),
    ]
    signature = text(f"Name, signature and date: {_BY_HAND}{_BY_HAND}", "label")
    document.section("Request", *(text(line) for line in lines if line.strip()), room=95)
    document.add(KeepTogether([Spacer(0, 22), signature]))


def _add_files(document: Document, contents: Contents, workbook_checksum: str) -> None:
    text, files = document.text, contents.files
    note = "The files are kept as they were received. Check a copy against its SHA-256 checksum."
    if len(files) > _MOST_FILES:
        note += f" These are the latest {_MOST_FILES} of {len(files):,}. The workbook lists all."
    rows = [
        ([text(name, "cell"), text(checksum, "label")], document.moment(time), f"{size:,}", f"{sweeps:,}")
        for name, checksum, size, time, sweeps in files[-_MOST_FILES:]
    ]
    if workbook_checksum:
        rows.append(
            ([text("This claim's workbook (XLSX)", "cell"), text(workbook_checksum, "label")], "", "", "")
        )
    if rows:
        columns = [("File and SHA-256", 315), ("Received", 90), ("Bytes", 62), ("Sweeps", 40)]
        document.section("Source files", text(note), document.table(columns, rows, range(2, 4)), room=110)
