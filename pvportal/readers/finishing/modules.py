"""Names a module and finds its place in the plant. Two modules must never share a name."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache

from pvportal.readers.cells.vocabulary import CONCEPTS, fold, is_input
from pvportal.readers.drafts import Draft
from pvportal.readers.facts import LEVELS
from pvportal.readers.finishing.file_names import FileName, is_code, is_place, without_generic_words
from pvportal.readers.finishing.upload_names import UploadNames
from pvportal.readers.records import Place

_POSITION = re.compile(r"([^\W\d_]*)[-_ .#]*\d{1,3}(?:[-_.]\d{1,3})*|([^\W\d_]+)[-_ ][A-Za-z]")
_WORD_AND_NUMBER = re.compile(r"([^\W\d_]+)[-_ ]?\d+")
_LEVEL_TITLES = {level: level.capitalize() for level in LEVELS} | {"mppt": "MPPT"}


@lru_cache(maxsize=1024)
def is_position(name: str) -> bool:
    """Tell whether a name, such as "String 3", "S3" or "3", means something only under its inverter."""
    found = _POSITION.fullmatch(name)
    word = found and (found[1] or found[2] or "")
    return word is not None and (word.lower() in ("", "s") or is_place(word))


def _equipment_in(name: str) -> list[str]:
    """Return the inverters and combiners that a name mentions, such as INV7 in "INV7_roof"."""
    found = _WORD_AND_NUMBER.finditer(name)
    return [each[0] for each in found if CONCEPTS.get(fold(each[1])) in ("inverter", "combiner")]


def _joined(path: Iterable[str], name: str) -> str:
    return "-".join([*path, name])


def _squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", fold(name))


@lru_cache(maxsize=1024)
def _mentions(name: str, level: str) -> bool:
    """Tell whether `name` holds the level's name as whole words. A bare number may be another level's."""
    words = re.findall(r"[^\W\d_]+|\d+", fold(level))
    pattern = r"(?<![^\W\d_])" + r"[\W_]*".join(words) + r"(?![^\W_])"
    return not level.isdigit() and re.search(pattern, fold(name)) is not None


def _not_in(name: str, levels: Iterable[str]) -> list[str]:
    return [each for each in levels if not _mentions(name, each)]


def _is_serial_number(name: str) -> bool:
    return sum(map(str.isdigit, name)) >= 6


def full_name(path: Iterable[str], name: str) -> str:
    """Put the levels that a name does not mention in front of it. A serial number needs none."""
    return name if _is_serial_number(name) else _joined(_not_in(name, path), name)


def stated_place(names: dict[str, str]) -> Place | None:
    """Return the place that follows from a file's inverter, combiner, string and module, or its location."""
    if location := names.get("location"):
        levels = location.split("\n") if "\n" in location else re.split(r"\s*-\s*(?=[^\W\d_])", location)
        name = location.replace("\n", "-")
        return Place(name, tuple(filter(None, levels[:-1])), name)
    stated = {level: names[level] for level in LEVELS if names.get(level)}
    if not stated:
        return None
    if is_input(stated.get("input") or stated.get("string", "")):
        stated.pop("mppt", None)  # Inputs are numbered through the whole inverter.
    # A bare 2 says little beside other levels, and the number of a channel is never a name.
    titled = len(stated) > 1 or not stated.keys().isdisjoint(("channel", "input", "mppt"))
    *path, name = (
        f"{_LEVEL_TITLES[level]} {text}" if text.isdigit() and titled else text
        for level, text in stated.items()
    )
    if names.get("module") and names.get("channel"):
        path.pop()
    if is_position(name):
        return Place(_joined(path, name), tuple(path), _joined(path, name))
    return Place(full_name(path, name), tuple(path), name)


def place_of(names: dict[str, str]) -> tuple[str, tuple[str, ...]] | None:
    """Return the full name and the path of `stated_place`."""
    place = stated_place(names)
    return (place.name, place.path) if place else None


def _with_device_as_inverter(names: dict[str, str], part: str) -> dict[str, str]:
    """Take a stated device for the inverter, if its name or its inputs show that it is not the tracer."""
    device = names.get("device", "")
    inputs = names.get("input") or names.get("mppt") or is_input(names.get("string") or part)
    is_inverter = device and not names.get("inverter") and (inputs or _equipment_in(device))
    return names | {"inverter": device} if is_inverter else names


def is_scanned_input(draft: Draft) -> bool:
    """Tell whether a sweep is of an inverter's input, and not of a string that a person chose."""
    names = _with_device_as_inverter(draft.facts.names, draft.part)
    string = names.get("string") or draft.part
    if names.get("input") or names.get("mppt") or is_input(string):
        return True
    return bool(names.get("inverter") and string and not _is_swept_by_hand(draft))


def _is_swept_by_hand(draft: Draft) -> bool:
    return bool(draft.facts.sensors or any(map(draft.facts.names.get, ("combiner", "module", "location"))))


def possible_inverters(draft: Draft, place: Place, file: FileName) -> dict[str, str]:
    """Return what may be the inverter of a name that every inverter has, by where it stands.

    A stated "device" may as well be the tracer, and a file's "name" the site's, so only a person can tell.
    """
    if place.path or not (is_input(place.name) or is_position(place.name)) or _is_swept_by_hand(draft):
        return {}
    found = {"device": draft.facts.names.get("device", ""), "column": draft.facts.names.get("unknown", "")}
    if (is_input(place.name) or _is_serial_number(file.module)) and not _mentions(file.module, place.name):
        found["name"] = file.module
    is_stated = draft.part or stated_place(draft.facts.names)
    return {where: name for where, name in found.items() if name and is_stated}


def is_same_place(path: Sequence[str], other: Sequence[str]) -> bool:
    """Tell whether two paths agree. One may leave out levels that the other has."""
    shorter, longer = sorted((path, other), key=len)
    remaining = map(_squeezed, longer)
    return all(_squeezed(level) in remaining for level in shorter)


def distinct_name(name: str, path: Sequence[str], known_path: Sequence[str]) -> str:
    """Name a sweep under `path`, given that a module of its name is known under `known_path`.

    Only levels of a plant count: the folder of a campaign may differ freely.
    """
    new, known = ([level for level in levels if is_place(level)] for levels in (path, known_path))
    return name if is_same_place(new, known) else full_name(new, name)


def _level_folders(file: FileName) -> list[str]:
    folders = (*file.folders, file.module) if file.module_is_folder else file.folders
    return [each for each in folders if is_place(each) or is_code(each)]


class Namer:
    """Names the modules of one upload.

    A name follows from its own file alone, with one exception: a folder that may be a level of the plant
    or a mere container joins the name only if the upload has a second one beside it.
    """

    def __init__(self, names: UploadNames) -> None:
        self.names = names
        self._first_file: dict[str, str] = {}

    @cached_property
    def _folders_by_name(self) -> dict[str, set[tuple[str, tuple[str, ...]]]]:
        folders = defaultdict(set)
        for name in map(self.names.of, self.names.paths):
            folders[name.module].add((name.outer, name.folders))
        return folders

    @cached_property
    def _has_several_top_levels(self) -> bool:
        return len({self.names.of(path).top_level for path in self.names.paths} - {""}) > 1

    def _from_file(self, file: FileName) -> Place:
        folders = file.folders
        places = self._folders_by_name[file.module] if folders or file.outer else set()
        if file.outer and len({outer for outer, inner in places if inner == folders and outer}) > 1:
            folders = (file.outer, *folders)
        needed = is_position(file.module) or len(places) > 1 or any(map(is_place, folders))
        return Place(
            _joined(_not_in(file.module, folders) if needed else (), file.module), folders, file.module
        )

    def _from_content(self, stated: Place, file: FileName) -> Place:
        """Add the levels that the file's folders and name give to those that its content states."""
        name, path, short_name = stated
        levels = _level_folders(file)
        if not path and (is_position(name) or is_input(name)):
            levels += _not_in(" ".join(levels), _equipment_in(file.module))
        above = _not_in(_joined(path, name), levels)
        if is_position(short_name) or (path and is_position(path[0]) and short_name.startswith(path[0])):
            name = _joined(above, name)
            short_name = _joined([each for each in above if each in _level_folders(file)], stated.name)
        else:
            # A ZIP called "roof" or "Q3" may be no more than a container.
            top_counts = _equipment_in(file.top_level) or self._has_several_top_levels
            name = full_name([each for each in above if each != file.top_level or top_counts], name)
        outer = above if path else [each for each in levels if _squeezed(each) != _squeezed(stated.name)]
        return Place(name, (*outer, *path), short_name)

    def shared_by_files(self, name: str, file: FileName) -> str:
        """Return an earlier file that stated this module too, if the two are named for different ones."""
        if not (is_place(file.module) or is_code(file.module)) or _mentions(name, file.module):
            return ""
        first = self._first_file.setdefault(name, file.module)
        return "" if first == file.module else first

    def place(self, draft: Draft, file: FileName, answer: str) -> Place | None:
        """Name a sweep by its file's content, else by the operator's `answer`, else by the file's name."""
        part = draft.part
        names = _with_device_as_inverter(draft.facts.names, part)
        if stated := stated_place(names):
            if part and (
                is_place(part) or not any(map(names.get, ("module", "string", "input", "location")))
            ):
                # The file names the inverter, say, and has a pair of columns for each string.
                name = _joined([stated.name], part)
                by_device = names is not draft.facts.names and is_input(part)
                stated = Place(name, (*stated.path, stated.name), part if by_device else name)
            return self._from_content(stated, file)
        if answer:
            return Place(answer, (), answer)
        if draft.unnamed:
            return None
        part_is_name = len(without_generic_words(part)) > 1 and not is_position(part)
        if part_is_name or (is_place(part) and not file.module):
            return self._from_content(Place(part, (), part), file)
        if not file.module:
            return None
        name, path, short_name = self._from_file(file)
        return (
            Place(_joined([name], part), path, _joined([short_name], part))
            if part
            else Place(name, path, short_name)
        )
