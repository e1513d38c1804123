import re
from datetime import date
from html import unescape

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from pvportal.jobs.models import Job, Kind
from pvportal.plants import aliases
from tests.support.plants import make_plant


@pytest.fixture
def modules(plant):
    return [
        plant.modules.create(name=name, inverter=name[0], cable_resistance=1) for name in ("A1", "A2", "B1")
    ]


def ids(modules):
    return ",".join(str(module.id) for module in modules)


def test_only_what_is_filled_in_changes_and_only_in_the_chosen(plant, post, modules):
    kind, foreign = plant.module_types.get(), make_plant("Other").modules.create(name="X")
    chosen = ids([*modules[:2], foreign])
    post("modules/edit/", modules=chosen, series=20, module_type=kind.id, clear="cable_resistance")
    columns = ("inverter", "series", "size_confirmed", "module_type", "cable_resistance")
    assert list(plant.modules.order_by("name").values_list(*columns)) == [
        *[("A", 20, True, kind.id, None)] * 2,
        ("B", 1, False, None, 1),
    ]
    foreign.refresh_from_db()
    assert foreign.series == 1
    assert "Changed A1, A2: module type to" in plant.audit_entries.get().action


def test_the_table_leads_to_the_ticked_and_to_all_that_match_its_filter(plant, client, modules):
    table = client.get(f"/plants/{plant.id}/", {"inverter": "A"}).text
    link = unescape(re.search(r'href="([^"]+)">Edit all 2 that match', table)[1])
    assert client.get(link).context["names"] == "A1, A2"
    assert f'name="module" value="{modules[0].id}"' in table
    ticked = client.get(f"/plants/{plant.id}/modules/edit/", {"module": [modules[2].id, "x"]})
    assert ticked.context["names"] == "B1"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ({}, "Fill in what should change"),
        ({"inverter": "I", "clear": "inverter"}, "not both"),
        ({"cable_length": 10}, "both the length and the cross-section"),
        ({"series": 0}, "greater than or equal to 1"),
        ({"series": 2, "modules": ""}, "No module is chosen"),
    ],
)
def test_a_bad_edit_is_refused_with_its_cause(plant, post, modules, data, cause):
    assert cause in post("modules/edit/", **{"modules": ids(modules)} | data)
    assert not plant.audit_entries.exists()


@pytest.mark.parametrize("data", [{"orientation": "East"}, {"service": "retire"}])
def test_regrouping_siblings_has_the_whole_plant_compared_again(plant, client, modules, data):
    client.post(f"/plants/{plant.id}/modules/edit/", {"modules": ids(modules[:1]), **data})
    assert Job.objects.filter(kind=Kind.REFRESH).count() == 3


def test_retiring_keeps_an_earlier_date_and_can_be_undone(plant, post, modules):
    plant.modules.filter(name="A1").update(retired=date(2020, 1, 1))
    post("modules/edit/", modules=ids(modules), service="retire")
    assert plant.modules.filter(retired__year__gt=2020).count() == 2
    post("modules/edit/", modules=ids(modules), service="return")
    assert plant.modules.filter(retired=None).count() == 3


def test_a_module_list_knows_former_names_and_orientations(plant, post, modules):
    aliases.add(modules[0], "Old")
    text = "Name;Ausrichtung\nOld;Ost 20°\nA1;West\nA2;" + "x" * 61
    page = post("settings/modules/", file=SimpleUploadedFile("list.csv", text.encode()))
    assert (plant.modules.count(), plant.modules.get(name="A1").orientation) == (3, "Ost 20°")
    assert "Row 3: “A1” is listed twice" in page and "Row 4: the orientation is longer" in page
