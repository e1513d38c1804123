from datetime import timedelta

import pytest
from django.apps import apps
from django.utils import timezone

from pvportal.alerts.models import Mail
from pvportal.alerts.subscriptions import subscribe
from pvportal.mending import archiving, merging, purging
from pvportal.mending.corrections import Refused
from pvportal.pipeline import folders
from pvportal.pipeline.steps import work_off
from pvportal.plants.access import role_in
from pvportal.plants.models import Plant, Role
from pvportal.uploads import intake, originals
from tests.alerts.helpers import see
from tests.mending.helpers import few, named, read_all_again
from tests.spectra.making import spectra, upload_spectra
from tests.support.plants import make_member, make_plant, upload


def days_pass(plant, days):
    plant.refresh_from_db()
    if plant.purge_after:
        Plant.objects.filter(id=plant.id).update(purge_after=plant.purge_after - timedelta(days=days))
    purging.start_due()


def test_no_mail_waits_while_archived_and_the_news_is_told_afterwards(plant):
    subscribe(plant, "owner@example.org")
    see(plant, {"A": 2})
    archiving.archive(plant, "someone")
    see(plant, {"A": 3})
    assert not Mail.objects.exists()
    archiving.bring_back(plant, "someone")
    assert Mail.objects.get().state == "waiting"
    assert [entry.action[:7] for entry in plant.audit_entries.filter(actor="someone")] == [
        "Brought",
        "Archive",
    ]


def test_an_archived_plant_takes_no_upload_and_watches_no_folder(plant, tmp_path):
    (tmp_path / "a.csv").write_text(few("A", [0]))
    Plant.objects.update(watched_folder=tmp_path)
    archiving.archive(plant, "someone")
    folders.scan_all()
    assert not plant.watched_files.exists()
    with pytest.raises(intake.UploadError, match="is archived"):
        upload(plant, few("A", [0]))


@pytest.mark.parametrize(
    ("change_of_mind", "archived"), [(archiving.bring_back, False), (archiving.cancel_deletion, True)]
)
def test_a_deleted_plant_can_be_had_back_for_thirty_days(plant, change_of_mind, archived):
    archiving.delete(plant, "someone")
    days_pass(plant, 29.9)
    change_of_mind(plant, "someone")
    days_pass(plant, 10)
    work_off(plant)
    assert bool(Plant.objects.get().archived) == archived


def test_then_all_of_it_goes_but_the_files_that_another_plant_has(plant):
    other = make_plant("Other")
    upload(other, few("Shared", [0]))
    derived = ("sweeps.Recipe", "auth.User")
    models = [model for model in apps.get_models() if model._meta.label not in derived]
    plant.delete()
    before = {model: model._default_manager.count() for model in models}

    plant = make_plant()
    member = make_member(plant, Role.MANAGER)
    subscribe(plant, member.email)
    upload(plant, few("Shared", [0]))
    own = originals.path_of(upload(plant, few("Gone for good", [1])).originals.get())
    upload_spectra(plant, spectra([0], "Shared"))
    see(plant, {"Shared": 2})
    merging.ask(*named(plant, "Gone for good", "Shared"), "someone")
    work_off(plant)
    archiving.delete(plant, "someone")
    assert abs(plant.purge_after - timezone.now() - timedelta(days=30)) < timedelta(minutes=5)
    days_pass(plant, 30)
    with pytest.raises(Refused, match="too late"):
        archiving.bring_back(plant, "someone")
    assert role_in(member, Plant.objects.get(id=plant.id)) is None
    work_off(plant)
    assert {model: model._default_manager.count() for model in models} == before
    assert not own.exists()
    assert read_all_again(other) == {"Shared": 1}


def test_a_refusal_gives_the_day_of_removal_by_the_plants_clock(plant, client):
    client.force_login(make_member(plant, Role.MANAGER))
    archiving.delete(plant, "someone")
    Plant.objects.update(timezone="America/Denver", purge_after="2099-01-19T03:00Z")
    assert "18 Jan 2099" in client.post(f"/plants/{plant.id}/settings/").text
