"""Bytes to lines of text, a bounded piece at a time."""

import codecs
import io
import re
from collections.abc import Iterator
from typing import IO

from pvportal.readers.files.lines import Lines
from pvportal.readers.records import ReadError

_PIECE_CHARACTERS = 2**19
_LONGEST_LINE = 2**22
_MOST_LINES_IN_A_CELL = 20_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHINESE_WORDS = {"gb18030": ("电压", "电流", "辐照", "组件"), "cp950": ("電壓", "電流")}
# A byte-order mark, the zeros that a power cut leaves, and the end-of-file mark of DOS.
_STRAY_CHARACTERS = "\ufeff\0\x1a"
_CONTROL_CHARACTERS = bytes([*range(0x09), *range(0x0E, 0x1A), *range(0x1C, 0x20)])
# Four such bytes in a row, or the degree sign of the Chinese, Korean and Japanese code pages.
_OTHER_SCRIPT = re.compile(
    rb"[\x80-\xff]{4}|(?:[\x81-\x84][\x40-\xfc]){2}|\xa1[\xc6\xc9\xe3\xe6]|\x81[\x8b\x8e]"
)
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t|]) ?"(?:[^"]|"")*+$')


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    # A long file can be plain ASCII for megabytes before its first accent.
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("pvportal.windows-1252", _as_windows_1252)


def _likely_encoding(start: bytes) -> str:
    if start.isascii() and 0 not in start:
        return "utf-8"
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[0:2000:2].count(0), start[1:2000:2].count(0)
    if max(even, odd) > len(start[:2000]) / 4 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        for encoding, words in _CHINESE_WORDS.items():
            if any(word.encode(encoding) in start for word in words):
                return encoding
    return "utf-8"


def encoding_of(start: bytes) -> str | None:
    """The encoding of a file that starts so, or None if it is not text.

    What is not valid UTF-8 is read as Windows-1252, so "utf-8" stands for both.
    """
    encoding = _likely_encoding(start)
    # A logger that loses power leaves zeros at the end of its file.
    text = start[:4096].decode(encoding, "replace").rstrip("\0")
    controls = len(data := text.encode()) - len(data.translate(None, _CONTROL_CHARACTERS))
    return encoding if text and controls <= len(text) / 100 else None


def in_an_unknown_code_page(start: bytes) -> bool:
    """Whether a file that is not UTF-8 has runs of accents and signs, as no Western text has."""
    if start.isascii():
        return False
    escaped = start[:-4].decode("utf-8", "surrogateescape")
    return re.search("[\udc80-\udcff]", escaped) is not None and _OTHER_SCRIPT.search(start) is not None


def _join_quoted(lines: list[str]) -> None:
    """Bring a quoted cell's lines together, leaving blank lines so that the numbering holds."""
    first, opened = 0, False
    for index, line in enumerate(lines):
        if line.count('"') % 2 == 0:
            continue
        closes = re.match(r'(?:[^"]|"")*+"(?:[,;\t|]|$)', line)
        if opened and closes and index - first <= _MOST_LINES_IN_A_CELL:
            lines[first : index + 1] = [" ".join(lines[first : index + 1])] + [""] * (index - first)
            opened = False
        else:
            first, opened = index, _OPEN_QUOTE.search(line) is not None


def pieces(stream: IO[bytes], encoding: str) -> Iterator[tuple[int, Lines]]:
    """Runs of lines, each with the number of its first. If the file ends with a line end, its last is ""."""
    errors = "pvportal.windows-1252" if encoding == "utf-8" else "replace"
    with io.TextIOWrapper(stream, encoding, errors) as reader:
        yield from _pieces(reader)


def _pieces(reader: IO[str]) -> Iterator[tuple[int, Lines]]:
    first, rest = 1, ""
    while block := reader.read(_PIECE_CHARACTERS):
        text = rest + block
        for stray in _STRAY_CHARACTERS:
            if stray in text:
                text = text.replace(stray, "")
        end = text.rfind("\n")
        inside_a_cell = '"' in text and text.count('"', 0, end) % 2 and len(text) < 8 * _PIECE_CHARACTERS
        if end < 0 or inside_a_cell or len(block) < _PIECE_CHARACTERS:
            if len(rest := text) - end > _LONGEST_LINE:
                cause = f"a line is longer than {_LONGEST_LINE // 2**20} MB: write a row for each point"
                raise ReadError(cause, first + text.count("\n"))
            continue
        lines, rest = _lines(text[:end]), text[end + 1 :]
        yield first, lines
        first += len(lines)
    yield first, _lines(rest)


def _lines(text: str) -> Lines:
    if '"' in text:
        _join_quoted(lines := text.split("\n"))
        text = "\n".join(lines)
    return Lines.of(text)
