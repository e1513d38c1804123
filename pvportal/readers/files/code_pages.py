"""Text and ZIP names that are not Unicode, and do not say what they are."""

import re
import struct
import zipfile
import zlib
from contextlib import suppress
from typing import NamedTuple

from pvportal.readers.records import Notice, Question, ReadOptions

_UTF8_NAME, _UNICODE_PATH = 0x800, 0x7075
# One or two of the accents that Western code pages agree on, in a word of plain letters.
_ACCENTS = "[äöüÄÖÜßéèàáíóúñç]{1,2}"
_WESTERN = re.compile(rf"(?<=[A-Za-z]){_ACCENTS}(?![^ -~])|(?<![^ -~]){_ACCENTS}(?=[a-z]{{2}})")


class Script(NamedTuple):
    """Windows writes text in one code page, and the names in a ZIP in another."""

    label: str
    text: str
    names: str


_SCRIPTS = (
    Script("Western European", "cp1252", "cp850"),
    Script("Central European", "cp1250", "cp852"),
    Script("Cyrillic", "cp1251", "cp866"),
    Script("Greek", "cp1253", "cp737"),
    Script("Turkish", "cp1254", "cp857"),
    Script("Baltic", "cp1257", "cp775"),
    Script("Hebrew", "cp1255", "cp862"),
    Script("Arabic", "cp1256", "cp720"),
    Script("Thai", "cp874", "cp874"),
    Script("Simplified Chinese", "gb18030", "gb18030"),
    Script("Traditional Chinese", "cp950", "cp950"),
    Script("Japanese", "cp932", "cp932"),
    Script("Korean", "cp949", "cp949"),
)
_SAME_AS = {"cp437": "cp850", "cp936": "gb18030", "gbk": "gb18030"}


def answered_script(options: ReadOptions, layout: str) -> Script | None:
    given = options.answer(layout, "encoding").lower()
    return next((each for each in _SCRIPTS if _SAME_AS.get(given, given) in (each.text, each.names)), None)


def doubt_about_text(file: str) -> Notice:
    choices = tuple((each.text, each.label) for each in _SCRIPTS)
    question = Question("text", "encoding", "In which script is the file written?", choices)
    text = "the file is not Unicode and seems not to be Western European, so its names may be garbled"
    return Notice(file, text, question)


def _unicode_name(member: zipfile.ZipInfo) -> str | None:
    if member.flag_bits & _UTF8_NAME or member.orig_filename.isascii():
        return member.orig_filename
    written, extra = member.orig_filename.encode("cp437"), member.extra
    while len(extra) >= 4:
        kind, size = struct.unpack_from("<HH", extra)
        if kind == _UNICODE_PATH and extra[5:9] == struct.pack("<I", zlib.crc32(written)):
            return extra[9 : 4 + size].decode(errors="replace")
        extra = extra[4 + size :]
    # macOS and Linux write UTF-8 without saying so.
    with suppress(UnicodeError):
        return written.decode()
    return None


def member_names(
    file: str, members: list[zipfile.ZipInfo], options: ReadOptions
) -> tuple[list[str], Notice | None]:
    """The names of a ZIP's members, and the question to ask if they may be garbled."""
    script = answered_script(options, "zip")
    names, doubtful = [], b""
    for member in members:
        if (name := _unicode_name(member)) is None:
            written = member.orig_filename.encode("cp437")
            name = written.decode(script.names if script else "cp437", "replace")
            if not (script or doubtful or _WESTERN.sub("", name).isascii()):
                doubtful = written
        names.append(name)
    if not doubtful:
        return names, None
    choices = []
    for each in _SCRIPTS:
        with suppress(UnicodeError):
            example = next(part for part in doubtful.decode(each.names).split("/") if not part.isascii())
            choices.append((each.names, f"{each.label}: {example[:40]}"))
    question = Question("zip", "encoding", "In which script are the names in the ZIP?", tuple(choices))
    text = "the ZIP does not say in which script its names are, so module names may be garbled"
    return names, Notice(file, text, question)
