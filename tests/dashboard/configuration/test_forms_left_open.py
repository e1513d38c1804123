"""A form saves only what was changed in it, or reports the conflict."""

from html import unescape

import pytest
from django import forms
from django.urls import get_resolver

from pvportal.plants.models import Plant
from pvportal.web.editing import ChangesOnly
from tests.support.forms import form_with, forms_in


@pytest.fixture
def module(plant):
    return plant.modules.create(name="A1", module_type=plant.module_types.get(), combiner="Old")


@pytest.fixture
def open_form(client, plant, module):
    return form_with(client, f"/plants/{plant.id}/modules/{module.id}/settings/", "series")


def test_a_bulk_edit_outlasts_a_form_that_was_open(client, plant, module, post, open_form):
    post(
        "modules/edit/",
        modules=module.id,
        orientation="East",
        series=20,
        cable_resistance=0.25,
        clear="combiner",
    )
    assert open_form.send(client, inverter="North").status_code == 302
    saved = plant.modules.values_list("orientation", "series", "cable_resistance", "combiner", "inverter")
    assert saved.get() == ("East", 20, 0.25, "", "North")
    assert plant.audit_entries.first().action == "Changed A1: Inverter from empty to North"


def test_a_field_changed_on_both_sides_is_reported_and_can_be_overruled(client, plant, open_form):
    plant.modules.update(series=20, orientation="East", inverter="North")
    page = open_form.send(client, series=18, inverter="North", combiner="New")
    assert unescape(page.text).count("Someone changed this") == 1 and "changed this to “20”" in page.text
    assert plant.modules.values_list("series", "combiner").get() == (20, "Old")
    next(form for form in forms_in(page) if "series" in form.controls).send(client)
    assert plant.modules.values_list("series", "combiner", "orientation").get() == (18, "New", "East")


def test_a_threshold_is_not_saved_in_a_unit_that_changed_meanwhile(client, plant):
    form = form_with(client, f"/plants/{plant.id}/settings/verdicts/", "threshold_watch")
    Plant.objects.update(threshold_unit=form.controls["threshold_unit"][-1])
    assert "Someone changed this" in form.send(client, threshold_watch=11).text


@pytest.mark.parametrize("tab", ["", "verdicts/", "method/", "visits/", "types/{}/"])
def test_an_untouched_form_changes_nothing(client, plant, tab):
    address = f"/plants/{plant.id}/settings/{tab.format(plant.module_types.get().id)}"
    form = forms_in(client.get(address))[-1]
    Plant.objects.update(price=0.3, recent_days=9, method="phang")
    plant.module_types.update(tolerance=0.03, gamma_pmp=-0.812345)
    before = list(Plant.objects.values()), list(plant.module_types.values())
    assert form.send(client).status_code == 302
    assert (list(Plant.objects.values()), list(plant.module_types.values())) == before


def test_every_form_of_a_model_saves_only_its_changes():
    def descendants(kind):
        return [each for child in kind.__subclasses__() for each in (child, *descendants(child))]

    assert get_resolver().url_patterns
    ours = [kind for kind in descendants(forms.ModelForm) if kind.__module__.startswith("pvportal.")]
    assert len(ours) > 8 and [kind for kind in ours if not issubclass(kind, ChangesOnly)] == []


def test_a_cables_length_does_not_override_typed_ohms(client, plant, module, post, open_form):
    size = {"cable_length": 50, "cable_section": 4}
    assert (
        "The length and cross-section give 0.43" in open_form.send(client, cable_resistance=0.1, **size).text
    )
    assert "The length and" in post("modules/edit/", modules=module.id, cable_resistance=0.1, **size)
    assert plant.modules.get().cable_resistance is None
    open_form.send(client, **size)
    assert plant.modules.get().cable_resistance == pytest.approx(0.43, abs=0.01)
