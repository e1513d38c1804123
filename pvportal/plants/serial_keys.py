"""A serial number as it is searched for: without what differs between a label and its typed copy."""

import re
import unicodedata
from typing import Any

from django.db import models

_LOOK_ALIKE = str.maketrans("OI", "01")


def serial_key(number: str) -> str:
    """Stored in `SerialNumber.key`, so a change here needs a migration."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", number).upper()).translate(_LOOK_ALIKE)


class SerialKeyField(models.TextField):
    """Is set from `number` by `save` and `bulk_create`."""

    def pre_save(self, model_instance: Any, add: bool) -> str:
        key = serial_key(model_instance.number)
        setattr(model_instance, self.attname, key)
        return key
