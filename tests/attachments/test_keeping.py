"""What becomes of attachments when their entry, string or plant changes."""

from datetime import timedelta

import pytest

from pvportal.attachments import keeping
from pvportal.backup import archive
from pvportal.inventory import maintenance
from pvportal.mending import purging
from pvportal.plants.models import Plant
from pvportal.uploads import originals
from tests.attachments.making import attach, photo
from tests.mending.helpers import merge, named, undo
from tests.support.plants import FIRST_NOON, make_plant


def stored():
    return {path.name.removesuffix(".gz") for path in originals.folder().glob("*/*")}


def attached(plant):
    rows = plant.modules.exclude(attachments=None)
    return set(rows.values_list("name", "attachments__name", "attachments__event__module__name"))


def test_a_corrected_entry_keeps_its_photos_and_a_deleted_one_leaves_them(plant, module):
    maintenance.log(plant, plant.modules.all(), "repair", FIRST_NOON)
    attach(module, event=module.events.get())
    maintenance.correct(module.events.get(), "replacement", FIRST_NOON + timedelta(1), "", "someone", None)
    assert module.events.get().attachments.count() == 1
    maintenance.remove(module.events.get(), "someone")
    assert module.attachments.get().event is None


def test_photos_follow_a_merge_and_its_undo_with_their_entries(plant, django_capture_on_commit_callbacks):
    a, b = (plant.modules.create(name=name) for name in "AB")
    maintenance.log(plant, plant.modules.all(), "repair", FIRST_NOON)
    maintenance.log(plant, plant.modules.filter(name="A"), "cleaning", FIRST_NOON)
    attach(a, photo("blue"), "repair.jpg", event=a.events.get(kind="repair"))
    for each in (a, b):
        attach(each, photo(), "both.jpg")
    before = attached(plant)
    with django_capture_on_commit_callbacks(execute=True):
        merged = merge(plant)
    assert attached(plant) == {("B", "repair.jpg", "B"), ("B", "both.jpg", None)}
    assert len(stored()) == 2
    attach(*named(plant, "B"), photo("green"), "later.jpg", event=b.events.get(kind="cleaning"))
    undo(merged)
    assert attached(plant) == before | {("A", "later.jpg", "A")}


def test_a_file_goes_with_the_last_that_needs_it(plant, module, django_capture_on_commit_callbacks):
    elsewhere = attach(make_plant("Other").modules.create(name="S1"))
    attach(module)
    attach(module, photo("blue"))
    Plant.objects.filter(id=plant.id).update(purging=True)
    purging.purge(plant.id)
    assert stored() == {elsewhere.sha256}
    with django_capture_on_commit_callbacks(execute=True):
        keeping.delete(elsewhere, "someone")
    assert stored() == set()
    assert elsewhere.module.plant.audit_entries.first().action == "Deleted “photo.jpg” from S1"


@pytest.mark.django_db(transaction=True)
def test_a_backup_has_the_file_or_says_that_it_is_missing(module, tmp_path):
    kept, lost = attach(module), attach(module, photo("blue"))
    originals.path_of(lost.original).unlink()
    manifest = archive.write(tmp_path / "backup.zip")
    assert manifest["missing"] == [lost.sha256]
    assert any(kept.sha256 in name for name in manifest["sha256"])
