"""The order of names: String2 comes before String10, whatever the case."""

from typing import Any

from django.db import models
from natsort import natsort_keygen

_parts = natsort_keygen()


def sort_key(name: str) -> str:
    """Stored in `Module.sort_key`, so a change here needs a migration."""
    return "".join(f"{part:010d}" if isinstance(part, int) else str(part) for part in _parts(name.casefold()))


class SortKeyField(models.TextField):
    """Is set from `name` by `save` and `bulk_create`. An `update` of the name must set it too."""

    def pre_save(self, model_instance: Any, add: bool) -> str:
        key = sort_key(model_instance.name)
        setattr(model_instance, self.attname, key)
        return key
