"""Reads and fills the fields that say which known strings an upload's names mean."""

from collections.abc import Iterable
from typing import Any

from django.http import QueryDict

from pvportal.plants import aliases
from pvportal.plants.models import Module
from pvportal.sweeps.models import Upload
from pvportal.uploads.discovery import tidy_name
from pvportal.uploads.settling.accepting import Settlement
from pvportal.uploads.settling.names import Name, names_of
from pvportal.visits import listing

ROW_FIELDS = ("means", "own", "same", "pick")
_MOST_CANDIDATES = 12


class NameFields:
    """`meant` has the known string, if any, that the fields in `data` give each name."""

    def __init__(self, upload: Upload, data: QueryDict) -> None:
        self.names, self.errors = names_of(upload), list[str]()
        self._plant, self._data = upload.plant, data
        self._alike = [name for name in self.names if name.known and not name.short]
        self._at_first = "match" if not self._alike or any(name.proposal for name in self._alike) else "new"
        self._choice = data.get("names", self._at_first)
        called = aliases.modules_called(self._plant, set(map(self._typed, self.names)) - {""})
        self.meant = {name.text: self._meant_by(name, called) for name in self.names}
        for text, known in self.meant.items():
            if known and self.meant.get(known.name):
                self.errors.append(f"{text}: choose a known string, not another new name.")

    def _typed(self, name: Name) -> str:
        return tidy_name(self._data.get(f"means-{name.key}", ""))

    def _by_group(self, name: Name) -> Module | None:
        """Return the string that the name means unless its own row says otherwise."""
        if name.short or self._choice == self._at_first:
            return name.proposal
        return name.known if self._choice == "match" else None

    def _meant_by(self, name: Name, called: dict[str, Module]) -> Module | None:
        if f"own-{name.key}" in self._data:
            return None
        if typed := self._typed(name):
            if typed not in called:
                self.errors.append(f"{name.text}: there is no string called “{typed[:80]}”.")
            return known if (known := called.get(typed)) != name.module else None
        if (picked := self._data.get(f"pick-{name.key}")) is not None:
            return next(
                (each for each in (name.known, *name.candidates) if each and str(each.id) == picked), None
            )
        return name.known if f"same-{name.key}" in self._data else self._by_group(name)

    @property
    def matches(self) -> dict[int, int]:
        """Map each new module's id to that of the known string which it is to join."""
        meant = ((name.module, self.meant[name.text]) for name in self.names)
        return {module.id: known.id for module, known in meant if module and known}

    def add_to(self, settlement: Settlement) -> None:
        for name in self.names if "names" in self._data else ():
            known = self.meant[name.text]
            if not self._awaits_choice(name) and (name.is_open or known != name.joined_to):
                (settlement.short_names if name.short else settlement.names)[name.text] = known

    def _awaits_choice(self, name: Name) -> bool:
        """A short name has no default: taking it as a new string unasked would mostly be wrong."""
        return name.short and name.is_open and not (f"pick-{name.key}" in self._data or self._typed(name))

    @property
    def unchosen(self) -> list[str]:
        return [name.text for name in self.names if self._awaits_choice(name)]

    def context(self, page: Iterable[Name]) -> dict[str, Any]:
        shown = list(page)
        short = [name for name in shown if name.short]
        again = listing.to_sweep_again(self._plant) if short else set()
        return {
            "alike": self._alike,
            "names_choice": self._choice,
            "unmatched": sum(not (name.known or name.short) for name in self.names),
            "short_names": [
                (name, self.meant[name.text], self._awaits_choice(name), self._offered(name, again))
                for name in short
            ],
            "name_rows": [
                (name, self._by_group(name), self._typed(name), self._is_ticked(name)) for name in shown
            ],
        }

    def _is_ticked(self, name: Name) -> bool:
        return f"{'own' if self._by_group(name) else 'same'}-{name.key}" in self._data

    def _offered(self, name: Name, again: set[int]) -> list[tuple[Module, bool]]:
        """List (candidate, whether to sweep it again), those to sweep again first."""
        ordered = sorted(name.candidates, key=lambda each: (each.id not in again, each.sort_key))
        offered = dict.fromkeys(filter(None, (*ordered[:_MOST_CANDIDATES], self.meant[name.text])))
        return [(module, module.id in again) for module in offered]
