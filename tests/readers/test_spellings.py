"""The same sweeps, saved another way, give the same result or a message that names the doubt."""

from datetime import datetime

import pytest

from tests.readers.making import assert_is_curve, one_file, rows, text, workbook, zipped

HEADING = ["Modul", "Zeit", "Spannung [V]", "Strom [A]", "E [W/m²]", "Temperatur [°C]"]
TABLE = [HEADING, *rows("Süd 1", "2026-06-17 12:30:05", after=(900, -4.5))]
PLAIN = text(TABLE)
GERMAN = text(TABLE, ";").replace(".", ",")


def assert_unchanged(outcome):
    sweep = outcome.sweep
    assert_is_curve(sweep)
    assert (sweep.module, sweep.time) == ("Süd 1", datetime(2026, 6, 17, 12, 30, 5))
    assert (sweep.irradiance, sweep.temperature, outcome.notices) == (900, -4.5, [])


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, line_end):
    assert_unchanged(one_file(GERMAN.replace("\n", line_end).encode(encoding)))


SPELLINGS = {
    "tabs": text(TABLE, "\t"),
    "bars": text(TABLE, "|"),
    "padded": text(TABLE, " ,  "),
    "tabs with decimal commas": GERMAN.replace(";", "\t"),
    "quoted": text([[f'"{cell}"' for cell in row] for row in TABLE]),
    "quoted after spaces": text([[f'"{cell}"' for cell in row] for row in TABLE], ", "),
    "quoted decimal commas": text([[f'"{cell}"'.replace(".", ",") for cell in row] for row in TABLE]),
    "spaces": text(TABLE, "  ").replace("Süd 1", '"Süd 1"'),
    "spaces with decimal commas": text(TABLE, " ").replace("Süd 1", '"Süd 1"').replace(".", ","),
    "declared separator": "sep=;\n" + GERMAN,
    "title": "Sweeps, roof; June\nExported: 2026-07-01 09:00\n\n" + PLAIN,
    "blank rows": PLAIN.replace("\n", "\n\n") + " \n,,,,,\n",
    "trailing separators": PLAIN.replace("\n", ",\n"),
    "empty first column": text([["", *row] for row in TABLE]),
    "reversed columns": text([row[::-1] for row in TABLE]),
    "no last line end": PLAIN.strip(),
    "typographic minus": PLAIN.replace("-4.5", "−4.5"),
    "accountant's minus": PLAIN.replace("-4.5", "(4.5)"),
    "exponents": text([HEADING, *([*row[:2], *(f"{x:E}" for x in row[2:])] for row in TABLE[1:])]),
    "decomposed accents": PLAIN.replace("ü", "u\u0308"),
    "heading on every page": text([*TABLE[:20], HEADING, *TABLE[20:]]),
    "zeros after a power cut": PLAIN + "\0" * 5000,
    "long closing note": PLAIN + "and so on\n" * 900,
    "code fence": f"```\n{PLAIN}```\n",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_other_spellings(spelling):
    assert_unchanged(one_file(SPELLINGS[spelling]))


def test_chinese_headings_in_the_national_encoding():
    content = "组件,电压(V),电流(A)\n" + text(rows("屋顶1"))
    assert one_file(content.encode("gbk")).sweep.module == "屋顶1"


def test_an_accent_far_down_a_windows_file():
    table = [
        ["module", "sweep", "V", "I"],
        *(row for n in range(150) for row in rows("A", n)),
        *rows("Süd", 0),
    ]
    assert one_file(text(table).encode("cp1252")).modules[-1] == "Süd"


@pytest.mark.parametrize(
    ("thousands", "point"), [(",", "."), (".", ","), (" ", ","), ("'", "."), ("\u202f", ",")]
)
def test_thousands_separators(thousands, point):
    marks = str.maketrans({",": thousands, ".": point})
    table = [[f"{cell:,.4f}".translate(marks) for cell in row] for row in rows(voc=1200)]
    assert_is_curve(one_file("V;I\n" + text(table, ";")).sweep, voc=1200)


def test_commas_that_can_be_read_both_ways_are_asked_about():
    content = "V;I\n30,125;8,125\n31,125;7,875\n32,125;7,375\n"
    question = one_file(content).problem.question
    assert one_file(content, {question: "comma"}).sweep.voltage.tolist() == [30.125, 31.125, 32.125]


def test_decimal_commas_between_commas_are_refused():
    assert "semicolons" in one_file("V,I\n" + text(rows()).replace(".", ",")).problem.cause


def test_a_workbook_with_real_dates_and_a_sheet_of_notes():
    table = [HEADING, *rows("Süd 1", datetime(2026, 6, 17, 12, 30, 5), after=(900, "-4,5"))]
    outcome = one_file(workbook({"Notes": [["Measured in June"]], "Data": [[], *table]}), name="any.xlsx")
    assert_unchanged(outcome)
    assert outcome.sweep.line == 3


def test_an_open_document_spreadsheet():
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        return f'<table:table-cell office:value-type="float" office:value="{value}"/>'

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in TABLE)
    content = (
        f'<office:document-content><table:table table:name="S">{body}</table:table></office:document-content>'
    )
    parts = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": "<manifest:manifest/>",
        "content.xml": content,
    }
    assert_unchanged(one_file(zipped(parts), name="any.ods"))


@pytest.mark.parametrize(
    ("name", "content"),
    [("a.xls", PLAIN), ("a.csv", workbook({"S": TABLE})), ("a", PLAIN)],
    ids=["xls", "csv", "none"],
)
def test_content_counts_and_not_the_extension(name, content):
    assert_unchanged(one_file(content, name=name))


@pytest.mark.parametrize(
    ("name", "encoding"), [("Крыша 1", "cp1251"), ("屋根パネル", "cp932"), ("지붕", "cp949")]
)
def test_another_code_page_is_asked_about(name, encoding):
    content = ("module,V,I\n" + text(rows(name))).encode(encoding)
    assert one_file(content, {one_file(content).questions["encoding"]: encoding}).modules == [name]


def test_western_accents_raise_no_question():
    content = "Päivämäärä,Paneeli,Tensão,Corrente\n" + text(rows("2026-06-17 12:00", "Größe ção"))
    outcome = one_file(content.encode("cp1252"))
    assert (outcome.modules, outcome.notices) == (["Größe ção"], [])


def test_names_that_look_the_same_are_one_module():
    assert_unchanged(one_file(PLAIN.replace("Süd 1", "Süd\u00a01", 1)))
