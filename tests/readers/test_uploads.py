"""Folders, ZIPs, stray and broken files, and the limits."""

import argparse
import os
import subprocess
import sys
import zipfile

import pytest

from pvportal.readers import (
    Limits,
    ReadOptions,
    add_answer_arguments,
    answers_from,
    describe,
    read,
    sources_from_paths,
)
from tests.needs import ROOT
from tests.readers.making import Outcome, long_table, one_file, rows, two_columns, upload, workbook, zipped

POINTS = long_table(("A", "2026-06-17 12:00"))


def test_files_folders_and_zips_are_read_in_order(tmp_path):
    (tmp_path / "site" / "inner").mkdir(parents=True)
    for name in ("site/10.csv", "site/2.csv", "site/inner/a.csv", "loose.csv"):
        (tmp_path / name).write_text(POINTS)
    (tmp_path / "a.zip").write_bytes(
        zipped({"b.csv": POINTS, "c.zip": zipped({"d/e.xlsx": workbook({"S": [["V", "I"], *rows()]})})})
    )
    outcome = Outcome(read(sources_from_paths([tmp_path / name for name in ("loose.csv", "site", "a.zip")])))
    files = [
        "loose.csv",
        "site/2.csv",
        "site/10.csv",
        "site/inner/a.csv",
        "a.zip/b.csv",
        "a.zip/c.zip/d/e.xlsx",
    ]
    assert [sweep.file for sweep in outcome.sweeps] == files


def test_files_of_one_name_keep_the_folders_that_tell_them_apart(tmp_path):
    sources = sources_from_paths([tmp_path / "Inv1" / "S1.csv", tmp_path / "Inv2" / "S1.csv"])
    assert [source.name for source in sources] == ["Inv1/S1.csv", "Inv2/S1.csv"]


@pytest.mark.skipif(os.name != "posix", reason="needs pipes and links")
def test_paths_that_cannot_be_read_are_problems(tmp_path):
    os.mkfifo(tmp_path / "pipe.csv")
    (tmp_path / "loop").symlink_to(tmp_path)
    outcome = Outcome(
        read(
            sources_from_paths(
                [tmp_path, tmp_path / "gone.csv", tmp_path / "gone.zip", tmp_path / "gone.pdf"]
            )
        )
    )
    assert [problem.cause for problem in outcome.problems] == [
        "the file cannot be read: it is not a regular file",
        *["there is no such file"] * 3,
    ]
    assert all(problem.whole_file for problem in outcome.problems)


def test_stray_files_are_skipped_and_listed():
    strays = {
        "Thumbs.db": b"\xd0\xcf",
        "a.PNG": b"\x89PNG",
        "r.pdf": b"%PDF",
        "__MACOSX/._a.csv": b"\0\5",
        "~$a.xlsx": b"x",
    }
    strays |= {
        "notes.txt": "Measured in June.\nSunny.",
        "LICENSE": "Free to use.",
        "blob.bin": bytes(range(256)),
    }
    outcome = upload({"a.zip": zipped({**strays, "a.csv": POINTS})})
    assert len(outcome.sweeps) == 1 and not outcome.problems
    assert [each.file for each in outcome.skipped] == [f"a.zip/{name}" for name in strays]


def encrypted_zip():
    content = bytearray(zipped({"a.csv": POINTS}))
    content[content.index(b"PK\x01\x02") + 8] |= 1
    return bytes(content)


BROKEN = {
    "empty.csv": (b"", "empty"),
    "empty.zip": (b"", "empty"),
    "mark-only.csv": (b"\xef\xbb\xbf\r\n", "empty"),
    "binary.csv": (bytes(range(256)) * 9, "binary"),
    "prose.csv": ("Nothing was measured today.", "no table"),
    "heading.csv": ("V,I\n", "no points"),
    "page.xls": ("<html><table></table></html>", "web page"),
    "cut.zip": (zipped({"a.csv": POINTS})[:-30], "cut off"),
    "cut.xlsx": (workbook({"S": rows()})[:-200], "cut off"),
    "nothing.zip": (zipped({}), "no files"),
    "locked.zip": (encrypted_zip(), "password"),
    "locked.xlsx": (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
    "bzip.zip": (zipped({"a.csv": POINTS}, zipfile.ZIP_BZIP2), "Deflate"),
    "other.7z": (b"7z", "unpack"),
    "deep.zip": (zipped({"a.zip": zipped({"b.zip": zipped({"c.zip": zipped({"d.csv": POINTS})})})}), "deep"),
    "line.csv": (b"1" * (2**22 + 2**20), "longer than"),
    "result.dat": (b"BIO-LOGIC MODULAR FILE\x1a" + bytes(99), "export it as text (.mpt)"),
    "report.csv": (b"%PDF-1.7", "a PDF report"),
    "log.tdms": (b"TDSm" + bytes(99), "save it as .lvm or CSV"),
}


@pytest.mark.parametrize("name", BROKEN)
def test_a_broken_file_gets_a_plain_message_and_fails_alone(name):
    content, cause = BROKEN[name]
    outcome = upload({name: content, "good.csv": POINTS})
    assert cause in outcome.problem.cause and outcome.problem.whole_file
    assert len(outcome.sweeps) == 1


def test_a_damaged_member_gives_no_sweeps_and_fails_alone():
    content = zipped({"a.csv": POINTS, "b.csv": two_columns()}, zipfile.ZIP_STORED).replace(
        b"12:00,0.0,", b"12:00,9.0,"
    )
    outcome = upload({"x.zip": content})
    assert [sweep.file for sweep in outcome.sweeps] == ["x.zip/b.csv"]
    assert "damaged" in outcome.problem.cause


@pytest.mark.parametrize("name", ["../../a.csv", "/a.csv", "C:\\a.csv", "..\\a.csv", "./a.csv"])
def test_archive_paths_cannot_escape(name):
    assert upload({"x.zip": zipped({name: POINTS})}).sweep.file == "x.zip/a.csv"


def test_more_archives_than_stay_open_are_all_read():
    doubtful = long_table(("A", "06/07/2026 12:00"))
    files = {f"{n}.zip": zipped({"a.csv": doubtful, "b.csv": doubtful}) for n in range(20)}
    assert len(upload(files, {"date_order": "dmy"}).sweeps) == 40


@pytest.mark.parametrize(
    ("limits", "cause"),
    [
        (Limits(upload_bytes=1024), "1 kB at most"),
        (Limits(unpacked_bytes=10_240), "unpack to 10 kB"),
        (Limits(files=20), "20 files"),
        (Limits(files=2), "2 files"),
    ],
)
def test_past_a_limit_the_upload_is_refused_before_any_sweep(limits, cause):
    archive = zipped({"inner.zip": zipped({f"{n}.csv": POINTS for n in range(200)})})
    outcome = upload({"first.csv": POINTS, "many.zip": archive}, limits=limits)
    assert outcome.items == [outcome.problem] and cause in outcome.problem.cause


def test_a_workbook_past_its_limit_is_refused():
    assert (
        "save it as CSV" in one_file(workbook({"S": rows()}), limits=Limits(sheet_bytes=1000)).problem.cause
    )


def test_a_command_describes_a_question_and_takes_its_answer(tmp_path, capsys):
    (tmp_path / "a.csv").write_text(long_table(("A", "06/07/2026 12:00")))
    sources = sources_from_paths([tmp_path / "a.csv"])
    line = describe(next(read(sources)))
    assert line.startswith("a.csv, line 2: “06/07/2026 12:00” can be") and line.endswith(
        "--answer date_order=dmy|mdy)"
    )
    parser = argparse.ArgumentParser()
    add_answer_arguments(parser)
    answers = answers_from(parser.parse_args(["--answer", "date_order=mdy"]))
    assert next(read(sources, ReadOptions(answers=answers))).time.month == 6
    with pytest.raises(SystemExit):
        parser.parse_args(["--answer", "mdy"])
    assert "KEY=VALUE" in capsys.readouterr().err


def test_importing_the_readers_loads_nothing_heavy():
    heavy = "{'django', 'numba', 'pandas', 'pvlib', 'python_calamine', 'scipy'}"
    code = f"import sys, pvportal.readers as t; t.search_cec('x'); print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, text=True).strip() == "set()"
