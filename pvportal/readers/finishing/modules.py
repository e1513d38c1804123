"""A module's name and its place in the plant. Different modules must never come under one name."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache

from pvportal.readers.cells.vocabulary import fold
from pvportal.readers.drafts import Draft
from pvportal.readers.facts import LEVELS
from pvportal.readers.finishing.file_names import FileName, is_code, is_place, without_idle_words
from pvportal.readers.finishing.upload_names import UploadNames

Place = tuple[str, tuple[str, ...]]
_POSITION = re.compile(r"([^\W\d_]*)[-_ .#]*\d{1,3}(?:[-_.]\d{1,3})*|([^\W\d_]+)[-_ ][A-Za-z]")


@lru_cache(maxsize=1024)
def is_position(name: str) -> bool:
    """Whether a name, such as "String 3", "S3" or "3", means something only under its inverter."""
    found = _POSITION.fullmatch(name)
    word = found and (found[1] or found[2] or "")
    return word is not None and (word.lower() in ("", "s") or is_place(word))


def full_name(path: Sequence[str], name: str) -> str:
    return "-".join([*path, name])


def place_of(names: dict[str, str]) -> Place | None:
    """From what a file calls the inverter, combiner, string and module, or the location as a whole."""
    if location := names.get("location"):
        levels = location.split("\n") if "\n" in location else re.split(r"\s*-\s*(?=[^\W\d_])", location)
        return location.replace("\n", "-"), tuple(filter(None, levels[:-1]))
    stated = {level: names[level] for level in LEVELS if names.get(level)}
    if not stated:
        return None
    # A bare 2 says little beside other levels, and a channel's number is never a name.
    *path, name = (
        f"{level.capitalize()} {text}" if text.isdigit() and (len(stated) > 1 or level == "channel") else text
        for level, text in stated.items()
    )
    if names.get("module") and names.get("channel"):
        path.pop()
    return (full_name(path, name) if is_position(name) else name), tuple(path)


def _squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", fold(name))


@lru_cache(maxsize=1024)
def _mentions(name: str, folder: str) -> bool:
    """Whether `name` has the folder's name as whole words. A bare number may be another level's."""
    words = re.findall(r"[^\W\d_]+|\d+", fold(folder))
    pattern = r"(?<![^\W\d_])" + r"[\W_]*".join(words) + r"(?![^\W_])"
    return not folder.isdigit() and re.search(pattern, fold(name)) is not None


def _not_in(name: str, folders: Iterable[str]) -> list[str]:
    """The folders that a name does not mention already."""
    return [each for each in folders if not _mentions(name, each)]


def _is_serial(name: str) -> bool:
    """A serial number is the same module wherever it is filed."""
    return sum(map(str.isdigit, name)) >= 6


def distinct_name(name: str, path: Sequence[str], known_path: Sequence[str]) -> str:
    """The name for a sweep under `path`, given that a module of its name is known under `known_path`.

    Only levels of a plant count, from the innermost out: the folder of a campaign may differ freely.
    """
    new, known = ([level for level in levels if is_place(level)] for levels in (path, known_path))
    same = all(_squeezed(a) == _squeezed(b) for a, b in zip(new[::-1], known[::-1], strict=False))
    return name if same or _is_serial(name) else full_name(_not_in(name, new), name)


class Namer:
    """Names the modules of one upload."""

    def __init__(self, names: UploadNames) -> None:
        self.names = names
        self._first_place: dict[str, tuple[str, ...]] = {}
        self._first_file: dict[str, str] = {}

    @cached_property
    def _places(self) -> dict[str, set[tuple[str, tuple[str, ...]]]]:
        """For each name that files give, the folders in which it occurs."""
        places = defaultdict(set)
        for path in self.names.paths:
            name = self.names.of(path)
            places[name.module].add((name.outer, name.folders))
        return places

    def _from_file(self, file: FileName) -> Place:
        folders = file.folders
        places = self._places[file.module] if folders or file.outer else set()
        if file.outer and len({outer for outer, inner in places if inner == folders and outer}) > 1:
            folders = (file.outer, *folders)
        needed = is_position(file.module) or len(places) > 1 or any(map(is_place, folders))
        return full_name(_not_in(file.module, folders) if needed else (), file.module), folders

    def _from_content(self, name: str, path: tuple[str, ...], file: FileName) -> Place:
        candidates = file.folders if not file.module_is_folder else (*file.folders, file.module)
        levels = [each for each in candidates if is_place(each) or is_code(each)]
        above = _not_in(full_name(path, name), levels)
        if above and (is_position(name) or (path and is_position(path[0]) and name.startswith(path[0]))):
            name = full_name(above, name)
        path = (*(above if path else [each for each in levels if _squeezed(each) != _squeezed(name)]), *path)
        if path and not _is_serial(name) and self._first_place.setdefault(name, path) != path:
            name = full_name(_not_in(name, path), name)
        return name, path

    def shared_by_files(self, name: str, file: FileName) -> str:
        """An earlier file that stated this module too, if the two files are named for different ones."""
        if not (is_place(file.module) or is_code(file.module)) or _mentions(name, file.module):
            return ""
        first = self._first_file.setdefault(name, file.module)
        return "" if first == file.module else first

    def place(self, draft: Draft, file: FileName, answer: str) -> Place | None:
        """What the file's content says comes first, then the operator's `answer`, then the file's name."""
        part = draft.part
        if stated := place_of(draft.facts.names):
            if part and (
                is_place(part) or not any(map(draft.facts.names.get, ("module", "string", "location")))
            ):
                # The file names the inverter, say, and has a pair of columns for each string.
                return self._from_content(full_name([stated[0]], part), (*stated[1], stated[0]), file)
            return self._from_content(*stated, file)
        if answer:
            return answer, ()
        if draft.unnamed:
            return None
        if len(without_idle_words(part)) > 1 and not is_position(part):
            return self._from_content(part, (), file)
        if not file.module:
            return self._from_content(part, (), file) if is_place(part) else None
        name, path = self._from_file(file)
        return (full_name([name], part), path) if part else (name, path)
