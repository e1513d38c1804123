"""Rows and original files that are slow to make, kept so that many tests can start from them."""

import shutil

from django.apps import apps
from django.db import connection, transaction

from pvportal.uploads import originals


class Snapshot:
    """What the portal's own tables and its folder of originals hold now. The files are copied to `folder`."""

    def __init__(self, folder):
        self._files = shutil.copytree(originals.folder(), folder / "originals")
        self._inserts = {}
        quote = connection.ops.quote_name
        with connection.cursor() as cursor:
            for model in apps.get_models(include_auto_created=True):
                if model._meta.app_config.name.startswith("pvportal") and not model._meta.proxy:
                    table = quote(model._meta.db_table)
                    cursor.execute(f"SELECT * FROM {table}")
                    places = ", ".join(["%s"] * len(cursor.description))
                    self._inserts[f"INSERT INTO {table} VALUES ({places})"] = cursor.fetchall()

    def restore(self):
        shutil.copytree(self._files, originals.folder(), dirs_exist_ok=True)
        with transaction.atomic(), connection.cursor() as cursor:
            for insert, rows in self._inserts.items():
                cursor.executemany(insert, rows)
