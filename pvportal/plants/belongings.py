"""Finds the rows that refer to a module, from the models, so that no list of them has to be kept.

By default such a row follows a merge, returns when the merge is undone, is in the plant's ZIP, and keeps
its module when the module's uploads are undone. A model says otherwise with a class attribute:

    is_derived = True       It is recomputed, so it is simply deleted with its module.
    follows_merge = False   It describes this one module, as its settings do. So does any one-to-one row.
    claims_module = False   It does not keep a module that only uploads have named.
    same_if = ("a", "b")    Two rows with the same values of these fields are kept once by a merge.
"""

import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from django.core import serializers
from django.db import IntegrityError, transaction
from django.db.models import CASCADE, Exists, Model, OuterRef, Q, QuerySet, UniqueConstraint

from pvportal.plants.models import Module

# A foreign key, or a one-to-one field.
Link = Any

_BATCH = 500


def is_derived(model: type[Model]) -> bool:
    return getattr(model, "is_derived", False)


def links_to(model: type[Model]) -> list[Link]:
    """Return every key that points at the model."""
    fields: Any = model._meta.get_fields(include_hidden=True)
    return [each.field for each in fields if each.auto_created and (each.one_to_many or each.one_to_one)]


def stored_links(model: type[Model] = Module) -> list[Link]:
    """Return the keys that point at the model from rows which cannot be recomputed."""
    return [link for link in links_to(model) if not is_derived(link.model)]


def rows_of(link: Link, **lookups: Any) -> QuerySet[Any]:
    """Return the rows of the link's model. `lookups` apply to what the link points at."""
    rows: QuerySet[Any] = link.model._base_manager.all()
    return rows.filter(**{f"{link.name}__{name}": value for name, value in lookups.items()})


def _label(link: Link) -> str:
    return f"{link.model._meta.label}.{link.name}"


def is_owned(link: Link) -> bool:
    return link.remote_field.on_delete is CASCADE


def following_links() -> list[Link]:
    """Return the keys that a merge points at the remaining module."""
    links = stored_links()
    return [link for link in links if not link.one_to_one and getattr(link.model, "follows_merge", True)]


def unclaimed(modules: QuerySet[Module]) -> QuerySet[Module]:
    """Keep the modules for which nobody has entered anything, such as a log entry or another name."""
    claims = (
        rows_of(link, id=OuterRef("id"))
        for link in following_links()
        if is_owned(link) and getattr(link.model, "claims_module", True)
    )
    return modules.filter(*(~Exists(rows) for rows in claims))


def _clashes(link: Link, target: Module) -> Iterator[Q]:
    """Yield the conditions under which a row cannot be given to `target`."""
    options = link.model._meta
    rules = [(c.fields, c.condition or Q()) for c in options.constraints if isinstance(c, UniqueConstraint)]
    rules += [(fields, Q()) for fields in options.unique_together]
    if fields := getattr(link.model, "same_if", ()):
        rules.append(((link.name, *fields), Q()))
        # In SQL, an empty value equals no other.
        for empty in (name for name in fields if options.get_field(name).null):
            rules.append(((link.name, *(name for name in fields if name != empty)), Q(**{empty: None})))
    for fields, condition in rules:
        if link.name in fields:
            same = {name: OuterRef(name) for name in fields if name != link.name}
            yield condition & Q(Exists(rows_of(link, id=target.id).filter(condition, **same)))
    # A row that links two modules must not link one to itself.
    for other in links_to(Module):
        if other.model is link.model and other is not link:
            yield Q(**{other.name: target})


def hand_over(source: Module, target: Module) -> dict[str, list[Any]]:
    """Give the source's rows to the target, except those it has already. Return what `hand_back` needs."""
    handed = {}
    for link in following_links():
        rows = rows_of(link, id=source.id)
        if ids := list(rows.values_list("pk", flat=True)):
            handed[_label(link)] = ids
            for clash in _clashes(link, target):
                rows = rows.exclude(clash)
            rows.update(**{link.name: target})
    return handed


def hand_back(handed: dict[str, list[Any]], source: Module, target: Module) -> None:
    for link in stored_links():
        ids = handed.get(_label(link), [])
        # A link that could not be handed over was emptied when the source was deleted.
        rows = rows_of(link).filter(Q(**{link.name: target}) | Q(**{link.name: None}))
        for offset in range(0, len(ids), _BATCH):
            rows.filter(pk__in=ids[offset : offset + _BATCH]).update(**{link.name: source})


def _with_dependants(rows: QuerySet[Any]) -> Iterator[Model]:
    if found := list(rows):
        yield from found
        for link in filter(is_owned, stored_links(rows.model)):
            yield from _with_dependants(rows_of(link, pk__in=rows.values("pk")))


def snapshot(modules: QuerySet[Module]) -> str:
    """Serialize the modules, and all that deleting them would lose."""
    # Django's own JSON would round times to milliseconds.
    return json.dumps(serializers.serialize("python", _with_dependants(modules)), default=str)


def rows_in(snapshot: str) -> list[Any]:
    return [each.object for each in serializers.deserialize("json", snapshot, ignorenonexistent=True)]


def restore(snapshot: str) -> dict[int, int]:
    """Insert a snapshot's rows again, under their old ids where those are free.

    A row whose name has been taken, or whose owner is gone, is left out. Returns the ids of the modules
    that are back, by the ids that they had.
    """
    rows = rows_in(snapshot)
    new_ids: dict[tuple[type[Model], Any], Any] = dict.fromkeys((type(row), row.pk) for row in rows)
    for row in rows:
        model, old_id = type(row), row.pk
        if _relink(row, new_ids):
            if model._base_manager.filter(pk=row.pk).exists() and not model._meta.pk.is_relation:
                row.pk = None
            with suppress(IntegrityError), transaction.atomic():
                row.save(force_insert=True)
                new_ids[model, old_id] = row.pk
    return {old: new for (model, old), new in new_ids.items() if model is Module and new}


def _relink(row: Any, new_ids: dict[tuple[type[Model], Any], Any]) -> bool:
    """Point the row's keys at rows that exist. Return False if it cannot stand without one that is gone."""
    for link in (field for field in row._meta.concrete_fields if field.is_relation):
        model, old_id = link.related_model, getattr(row, link.attname)
        if (model, old_id) in new_ids:
            new_id = new_ids[model, old_id]
        else:
            new_id = old_id if old_id and model._base_manager.filter(pk=old_id).exists() else None
        if old_id and new_id is None and (is_owned(link) or not link.null):
            return False
        setattr(row, link.attname, new_id)
    return True
