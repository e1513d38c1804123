"""A small simulated plant with one module of each kind, and ways to read what its pages answer."""

import csv
import io
from datetime import timedelta
from functools import cache

from django.urls import reverse

from pvportal.jobs import queue
from pvportal.pipeline.steps import work_off
from pvportal.plants.models import MaintenanceEvent
from pvportal.sweeps.changes import modules_changed
from tests.support.plants import FIRST_NOON, make_plant, rows, upload

MARKUP = "=<b>Bold</b>"
REPAIRED_ON = 30


@cache
def _tables():
    def story(name, **faults):
        return rows(name, range(15)) + rows(name, range(21, 28), **faults)

    return (
        story("Healthy"),
        story("Ageing", added_rs=0.15),
        story("Severe", added_rs=0.4),
        story("Substring", lost_substrings=1),
        story(MARKUP, added_rs=0.15) + rows(MARKUP, range(31, 50, 2)),
    )


def build():
    plant = make_plant(timezone="Asia/Tokyo", yearly_yield=1000, price=0.2)
    upload(plant, *_tables())
    plant.modules.update(inverter="Inverter 1", combiner="East")
    plant.modules.filter(name="Severe").update(combiner="West")
    repaired = plant.modules.filter(name=MARKUP)
    time = FIRST_NOON + timedelta(days=REPAIRED_ON)
    MaintenanceEvent.objects.create(module=repaired.get(), kind="repair", time=time, note="<i>New</i> plug")
    refresh(plant, repaired)
    return plant


def refresh(plant, modules):
    with queue.without_waking():
        modules_changed(plant, modules)
    work_off(plant)


def url(plant, name, page="module"):
    return reverse(page, args=[plant.id, plant.modules.get(name=name).id])


def latest_sweep(plant, name):
    return plant.modules.get(name=name).sweeps.latest("time")


def text(response):
    assert response.status_code == 200
    return " ".join(response.text.replace("&nbsp;", " ").split())


def exported(client, address, **query):
    content = client.get(address, {**query, "export": "csv"}).getvalue()
    return list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))


def traces(figure, name):
    return [trace for trace in figure["data"] if trace["name"] == name]
