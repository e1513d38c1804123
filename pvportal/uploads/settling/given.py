"""Gives modules the settings that an upload's files and answers state, in a way that can be taken back.

Each setting is recorded as a `GivenValue`. When its upload is undone, the record passes to the module's next
upload; if there is none, the earlier setting is restored. A setting that a person made is never changed.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from django.db import transaction
from django.db.models import QuerySet

from pvportal.plants.models import Module
from pvportal.sweeps.models import GivenValue, OutdatedSpan, Upload
from pvportal.uploads import measurements, withdrawal
from pvportal.uploads.settling import answers, identities

SERIES, PARALLEL, TYPE = "series", "parallel", "module_type_id"
# What a file may tell of a module, where that is still unknown.
STATED_FIELDS = (TYPE, "inverter", "combiner", "cable_resistance")

# By a module's id and the name of its field. None stands for unknown.
Values = Mapping[tuple[int, str], Any]


def value_of(module: Module, field: str) -> Any:
    """Return the module's setting, or None if it is unknown."""
    if field == SERIES and module.series == 1 and not module.size_confirmed:
        return None
    if field == PARALLEL and module.parallel == 1:
        return None
    return None if (value := getattr(module, field)) == "" else value


def _own_values(upload: Upload) -> QuerySet[GivenValue]:
    return upload.given_values.exclude(field__in=identities.FIELDS)


def still_applied(upload: Upload) -> list[GivenValue]:
    """Return the upload's values that nobody has changed since."""
    rows = _own_values(upload).select_related("module")
    return [row for row in rows if value_of(row.module, row.field) == row.value]


def allow_change(upload: Upload, modules: Iterable[Module], field: str) -> None:
    """Let the upload's answer replace the value that these modules have from elsewhere."""
    held = {row.module_id for row in still_applied(upload) if row.field == field}
    known = [(module, value_of(module, field)) for module in modules if module.id not in held]
    GivenValue.objects.bulk_create(
        GivenValue(upload=upload, module=module, field=field, value=value, before=value)
        for module, value in known
        if value is not None
    )


@transaction.atomic
def give(upload: Upload, modules: Mapping[int, Module], stated: Values, answered: Values) -> None:
    """Apply the values to `modules`, which are all that the upload names, in memory and in the database.

    A `stated` value only fills a gap. An `answered` one also replaces what this upload gave before.
    """
    held = {(row.module_id, row.field): row for row in still_applied(upload)}
    kept, changes = [], {}
    for key in held.keys() | stated.keys() | answered.keys():
        module_id, field = key
        if module_id not in modules:
            continue
        now, row = value_of(modules[module_id], field), held.get(key)
        if row is None and now is not None:
            continue
        before = row.before if row else None
        value = answered.get(key, now if row else stated.get(key))
        if value is not None and value != before:
            kept.append(
                GivenValue(upload=upload, module_id=module_id, field=field, value=value, before=before)
            )
        if (wanted := before if value is None else value) != now:
            changes[key] = wanted
    _own_values(upload).delete()
    GivenValue.objects.bulk_create(kept, 500)
    _set(upload, changes)
    for (module_id, field), value in changes.items():
        vars(modules[module_id]).update(_columns(field, value))
    _pass_on_or_restore(upload, [row for row in held.values() if row.module_id not in modules])


def take_back(upload: Upload) -> None:
    give(upload, {}, {}, {})


def _columns(field: str, value: Any) -> dict[str, Any]:
    if field == SERIES:
        return {"series": value or 1, "size_confirmed": value is not None}
    if field == PARALLEL:
        return {"parallel": value or 1}
    return {field: "" if value is None and field in ("inverter", "combiner") else value}


def _set(upload: Upload, values: Values) -> None:
    """Save the values, and mark their modules to be fitted again when the upload closes."""
    types = set(upload.plant.module_types.values_list("id", flat=True)) if values else set()
    alike = defaultdict(list)
    for (module_id, field), value in sorted(values.items()):
        alike[field, None if field == TYPE and value not in types else value].append(module_id)
    for (field, value), ids in alike.items():
        for batch in measurements.batches(ids):
            Module.objects.filter(id__in=batch).update(**_columns(field, value))
    changed = {module_id for module_id, _ in values}
    OutdatedSpan.objects.bulk_create(OutdatedSpan(module_id=each, upload=upload) for each in changed)


def _pass_on_or_restore(upload: Upload, rows: list[GivenValue]) -> None:
    """Pass each value to the module's next upload, or else restore the earlier setting."""
    if not rows:
        return
    others = _other_uploads(upload, {row.module_id for row in rows})
    inherited, restored = [], {}
    to_ask: dict[int, set[int]] = defaultdict(set)
    to_answer: dict[int, set[int]] = defaultdict(set)
    for row in rows:
        own = others[row.module_id]
        if next_id := min((each for each in own if each > upload.id), default=None):
            row.pk, row.upload_id = None, next_id
            inherited.append(row)
        else:
            restored[row.module_id, row.field] = row.before
        if own and row.field in (SERIES, TYPE):
            (to_answer if next_id else to_ask)[next_id or max(own)].add(row.module_id)
    GivenValue.objects.bulk_create(inherited, 500)
    _set(upload, restored)
    # Reading applies the next upload's own answers, and asks again what has become unknown.
    for other in upload.plant.uploads.filter(id__in={*to_ask, *to_answer}, state=Upload.State.READ):
        if other.id in to_ask or answers.for_all(other, answers.SERIES):
            withdrawal.read_once_more(other, to_ask[other.id] | to_answer[other.id], clear_first=False)


def _other_uploads(upload: Upload, module_ids: Collection[int]) -> dict[int, set[int]]:
    """Map each module to the other uploads that have measurements of it, or are being read and may."""
    found: dict[int, set[int]] = defaultdict(set)
    reading = OutdatedSpan.objects.filter(upload__state=Upload.State.READING)
    sources: list[QuerySet[Any, Any]] = [reading.values_list("module", "upload")]
    sources += [rows.values_list("module", "original__upload") for rows in withdrawal.tables()]
    for batch in measurements.batches(sorted(module_ids)):
        for rows in sources:
            for module_id, upload_id in rows.filter(module__in=batch).distinct():
                if upload_id != upload.id:
                    found[module_id].add(upload_id)
    return found
