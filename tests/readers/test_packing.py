"""ZIPs as Windows writes them, and what small files may cost."""

import copy
import io
import json
import random
import re
import struct
import subprocess
import sys
import zipfile
import zlib

import inflate64
import openpyxl
import psutil
import pytest

from pvportal.readers.files import inflating
from tests.needs import ROOT
from tests.readers.making import (
    assert_is_curve,
    long_table,
    one_file,
    rows,
    two_columns,
    upload,
    workbook,
    zipped,
)
from tests.support.servers import wait_for

POINTS = two_columns()
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits on memory")


def named_in(code_page, name):
    written = f"{name}.csv".encode(code_page)
    return {"x.zip": zipped({"#" * len(written): POINTS}).replace(b"#" * len(written), written)}


@pytest.mark.parametrize(
    ("code_page", "name"),
    [("cp866", "Модуль1"), ("cp866", "Б1"), ("cp932", "ソーラー1"), ("gb18030", "屋顶1"), ("cp852", "Łąka1")],
)
def test_names_in_another_script_are_asked_about(code_page, name):
    question = upload(named_in(code_page, name)).questions["encoding"]
    assert name in dict(question.choices)[code_page]
    assert upload(named_in(code_page, name), {question: code_page}).modules == [name]


@pytest.mark.parametrize(
    ("code_page", "name"), [("cp850", "Süd1"), ("cp437", "Größe1"), ("utf-8", "Модуль1")]
)
def test_western_and_unicode_names_need_no_question(code_page, name):
    outcome = upload(named_in(code_page, name))
    assert outcome.modules == [name] and "encoding" not in outcome.questions


def deflate64(content, checksum=None):
    deflater = inflate64.Deflater()
    archive = bytearray(zipped({"a.csv": deflater.deflate(content) + deflater.flush()}, zipfile.ZIP_STORED))
    for method in (8, archive.rindex(b"PK\x01\x02") + 10):
        struct.pack_into("<H", archive, method, 9)
        struct.pack_into("<I", archive, method + 6, checksum or zlib.crc32(content))
        struct.pack_into("<I", archive, method + 14, len(content))
    return {"x.zip": bytes(archive)}


def test_deflate64_is_read_and_checked():
    content = long_table(*([f"M{n}"] for n in range(90)), heading="module,V,I").encode()
    assert upload(deflate64(content)).iscs == list(range(1, 91))
    assert "damaged" in upload(deflate64(content, checksum=1)).problem.cause


@pytest.mark.parametrize("size", [0, 1, 2**17, 3 * 2**17 + 5])
@pytest.mark.parametrize("noise", [False, True])
def test_a_member_is_unpacked_whole_or_not_at_all(size, noise):
    content = random.Random(1).randbytes(size) if noise else b"0" * size
    archive = zipfile.ZipFile(io.BytesIO(zipped({"a": content}, zipfile.ZIP_DEFLATED)))
    member = archive.getinfo("a")
    assert inflating.open_member(archive, member).read() == content
    slips = [("CRC", member.CRC ^ 1), ("file_size", size + 1)]
    slips += [("file_size", size - 1), ("compress_size", member.compress_size // 3)] * bool(size)
    for field, value in slips:
        damaged = copy.copy(member)
        setattr(damaged, field, value)
        with pytest.raises(zipfile.BadZipFile):
            inflating.open_member(archive, damaged).read()


def test_deflate64_is_refused_with_advice_where_its_library_cannot_be_installed(monkeypatch):
    files = deflate64(long_table(["M1"], heading="module,V,I").encode())
    monkeypatch.setitem(sys.modules, "inflate64", None)
    assert "unpack it and upload its files" in upload(files).problem.cause


def with_stray(cell):
    book = openpyxl.load_workbook(io.BytesIO(workbook({"S": [["V", "I"], *rows()]})))
    book.active[cell] = 1
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def with_a_false_size():
    with zipfile.ZipFile(io.BytesIO(with_stray("AD1048576"))) as book:
        return zipped({name: re.sub(rb"A1:AD\d+", b"A1:B41", book.read(name)) for name in book.namelist()})


def ods_with_a_stray():
    def row(*cells):
        value = '<table:table-cell office:value-type="float" office:value="{}"/>'
        return f"<table:table-row>{''.join(map(value.format, cells))}</table:table-row>"

    gap = '<table:table-row table:number-rows-repeated="1000000"><table:table-cell/></table:table-row>'
    stray = row(1).replace(
        "<table:table-cell", '<table:table-cell table:number-columns-repeated="50"/><table:table-cell'
    )
    table = f'<table:table table:name="S">{"".join(row(*each) for each in rows())}{gap}{stray}</table:table>'
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f"<office:document-content>{table}</office:document-content>",
        }
    )


COSTLY = {
    "last row.xlsx": (lambda: with_stray("AD1048576"), 40),
    "last cell.xlsx": (lambda: with_stray("XFD1048576"), 40),
    "last column.xlsx": (lambda: with_stray("XFD20"), 40),
    "last row.ods": (ods_with_a_stray, 40),
    "false size.xlsx": (with_a_false_size, "stray cell"),
    "empty rows.zip": (lambda: zipped({"a.csv": POINTS + ",\n" * 2**20}), 40),
    "long line.zip": (lambda: zipped({"a.csv": "1," * 7 * 2**20}), "longer than 4 MB"),
    "many cells.zip": (lambda: zipped({"a.csv": "1 " * 2_000_000}), "20,000 cells"),
    "long arrays.zip": (lambda: zipped({"a.csv": "V,I\n" + ",".join(["1;" * 10**6] * 2)}), "100,000 points"),
    "long pairs.zip": (lambda: zipped({"a.csv": "t,iv\n1," + "1*2#" * 10**6}), "100,000 points"),
}
UNDER_A_CAP = """
import json, os, resource, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
resource.setrlimit(resource.RLIMIT_DATA, (300 * 10**6,) * 2)
from pvportal.readers import Problem, RawSweep, read, sources_from_paths
found = {}
for path in sys.argv[1:]:
    item = next(each for each in read(sources_from_paths([path])) if isinstance(each, Problem | RawSweep))
    found[os.path.basename(path)] = item.cause if isinstance(item, Problem) else len(item.voltage)
print(json.dumps(found))
"""


@on_linux
@pytest.mark.slow
def test_small_files_are_read_or_refused_within_300_mb(tmp_path):
    for name, (content, _) in COSTLY.items():
        (tmp_path / name).write_bytes(content())
    found = json.loads(
        subprocess.check_output([sys.executable, "-c", UNDER_A_CAP, *tmp_path.iterdir()], cwd=ROOT)
    )
    for name, (_, right) in COSTLY.items():
        assert found[name] == right if isinstance(right, int) else right in found[name], (name, found[name])


@pytest.mark.parametrize("last", [60, 900_000])
def test_a_workbooks_rows_keep_their_numbers(last):
    book = openpyxl.Workbook()
    for line, row in enumerate([["V", "I"], *rows()], 2):
        for column, cell in enumerate(row, 3):
            book.active.cell(line, column, cell if line == 2 else float(cell))
    book.active[f"C{last}"], book.active[f"D{last}"] = 5, "n/a"
    book.save(buffer := io.BytesIO())
    outcome = one_file(buffer.getvalue())
    assert_is_curve(outcome.sweep)
    assert outcome.sweep.line == 3 and f"line {last}" in outcome.said


@on_linux
def test_a_workbooks_process_ends_when_its_parent_is_killed(tmp_path):
    # The workbook is a pipe that nobody writes to, so the process would wait for ever.
    code = "import os, pathlib, sys; from pvportal.readers.files import workbooks as w; "
    code += "os.mkfifo(sys.argv[1] + '/book'); w._run(pathlib.Path(sys.argv[1]))"
    with psutil.Popen([sys.executable, "-c", code, tmp_path], cwd=ROOT) as parent:
        try:
            wait_for(
                lambda: any(
                    each.num_threads() == 2 and str(tmp_path) == each.cmdline()[-1] and "-P" in each.cmdline()
                    for each in parent.children()
                ),
                "the process",
            )
            (child,) = parent.children()
        finally:
            parent.kill()
    wait_for(lambda: not child.is_running() or child.status() == psutil.STATUS_ZOMBIE, "its end")


def test_a_workbooks_process_loads_native_code_before_a_thread_waits_on_its_input(tmp_path):
    """On Windows, the other order hangs."""
    (tmp_path / "book").write_bytes(with_stray("AD1048576"))
    code = """
import runpy, sys, threading
def loading(event, arguments):
    if event == "import" and arguments[1] and threading.active_count() > 1 or arguments[:1] == ("numpy",):
        print(arguments[0], flush=True)
sys.addaudithook(loading)
runpy.run_path(sys.argv.pop(1), run_name="__main__")
"""
    program = ROOT / "pvportal/readers/files/workbook_process.py"
    command = [sys.executable, "-c", code, program, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert (process.stdout.read(), process.wait()) == (b"", 0)
