"""Lists an upload's names that are new to the plant, or that an answer has joined to a known string."""

from dataclasses import dataclass, field
from zlib import crc32

from natsort import natsorted, ns

from pvportal.plants import aliases
from pvportal.plants.models import Module
from pvportal.sweeps.models import Upload
from pvportal.uploads.settling import answers, matching
from pvportal.uploads.settling.strings import questions_of


@dataclass
class Name:
    """Describes one name in the files.

    If it is joined to a known string, that is `known`, and `module` is None. Otherwise `module` is its own
    string, and `known` the one that it looks like.
    A `short` name, such as String4, may be any of `candidates`.
    """

    text: str
    module: Module | None = None
    known: Module | None = None
    is_open: bool = False
    short: bool = False
    candidates: list[Module] = field(default_factory=list)

    @property
    def key(self) -> str:
        return str(self.module.id) if self.module else f"n{crc32(self.text.encode()):x}"

    @property
    def joined_to(self) -> Module | None:
        return None if self.module else self.known

    @property
    def proposal(self) -> Module | None:
        """Return the known string that it means if the form is accepted unchanged."""
        return self.known if self.is_open else self.joined_to


def names_of(upload: Upload) -> list[Name]:
    """Return the short names, then the new ones, then the rest. A plant's first upload has none."""
    found: dict[str, Name] = {}
    for row in questions_of(upload).filter(match__isnull=False).select_related("module", "match"):
        known = None if row.short_name else row.match
        found[row.module.name] = Name(
            row.module.name, row.module, known, not row.match_refused, row.short_name
        )
    for use in upload.given_names.select_related("alias__module"):
        found[use.alias.name] = Name(use.alias.name, known=use.alias.module)
    if upload.state != Upload.State.UNDONE and (here := answers.by_name(upload, answers.MEANS_HERE)):
        called = aliases.modules_called(upload.plant, set(here.values()))
        found |= {name: Name(name, known=called[to], short=True) for name, to in here.items() if to in called}
    if found or upload.plant.modules.exclude(matching.measured_in(upload)).exists():
        for module in matching.new_modules(upload).exclude(name__in=(Module.MIXED, Module.UNNAMED)):
            found.setdefault(module.name, Name(module.name, module))
    longer = matching.longer_names(upload.plant, [name.text for name in found.values() if name.short])
    for text, candidates in longer.items():
        found[text].candidates = candidates
    ordered = natsorted(found.values(), key=lambda name: name.text, alg=ns.IGNORECASE)
    return sorted(ordered, key=lambda name: (not name.short, name.known is not None))
