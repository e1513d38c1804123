"""Simulated files of kinds that were misread in the field, each with its right values."""

import json

import numpy as np
import pytest
from django.core.management import call_command

from fitting import datasheet_model
from pvportal.plants.models import Plant
from pvportal.readers import UnusedInputs, read, read_datasheet, sources_from_paths
from tests.needs import shared_data
from tests.readers.making import Outcome
from tests.support.plants import upload_files

SWEEPS = """dim_first_visit.csv down_then_up.csv inverter_order/scan_2026-06-17.csv
inverter_order/scan_2026-07-15.csv low_end_point.csv sagging_flat_leg.csv serial_and_input.csv
tail_past_voc.csv two_inverters unused_inputs.csv"""
DATASHEETS = ["cdte_odd_beta.PAN", "thin_film_no_beta.PAN"]


def right_values(name):
    everything = json.loads(shared_data("field/expected.json").read_text())
    assert set(everything) == {*SWEEPS.split(), *DATASHEETS}
    return everything[name]


@pytest.mark.parametrize("name", SWEEPS.split())
def test_each_file_gives_its_sweeps(name):
    right = right_values(name)
    outcome = Outcome(UnusedInputs().filter(read(sources_from_paths([shared_data(f"field/{name}")]))))
    assert (len(outcome.sweeps), outcome.problems) == (right["sweeps"], [])
    assert outcome.lengths == right.get("points", outcome.lengths)
    assert outcome.times == right.get("time", outcome.times)
    if "pmp" in right:
        powers = [(sweep.voltage * sweep.current).max() for sweep in outcome.sweeps]
        assert powers == pytest.approx(np.ravel(right["pmp"]), rel=0.005)
    if name == "unused_inputs.csv":
        # Its values name the inputs alone. A string's name always has its inverter in front.
        assert outcome.modules == [f"Inv1-{each}" for each in right["module"]]
        assert "Inv1-PV1, Inv1-PV3, Inv1-PV5, Inv1-PV7" in outcome.said
    else:
        assert outcome.modules == right.get("module", outcome.modules)


@pytest.mark.parametrize("name", DATASHEETS)
@pytest.mark.django_db
def test_each_datasheet_is_used_with_an_estimate_and_says_so(name):
    right, path = right_values(name), shared_data(f"field/{name}")
    sheet = read_datasheet(path)
    for key in right.keys() - {"kind", "sweeps"}:
        assert getattr(sheet, key) == right[key]
    assert datasheet_model(sheet)
    done = upload_files(Plant.objects.create(name="Roof"), {name: path.read_text()})
    assert "muPmpReq" in done.remarks.get(text__contains="muVocSpec").text


def last_visit(capsys, files, *options):
    """Ingest each file by itself, and return the results of the last visit by string."""
    for file in files:
        call_command("ingest", str(file), "--plant", "Farm", "--answer", "series=20", *options)
    capsys.readouterr()
    call_command("visit", "--plant", "Farm", "--json")
    return {row["module"]: row["result"] for row in map(json.loads, capsys.readouterr().out.splitlines())}


@pytest.mark.django_db
def test_two_inverters_stay_apart_and_the_bad_string_fails(capsys):
    results = last_visit(capsys, sorted(shared_data("field/two_inverters").iterdir()))
    assert len(results) == right_values("two_inverters")["strings"]
    assert {name: result for name, result in results.items() if result != "pass"} == {"INV7-PV4": "fail"}


@pytest.mark.django_db
def test_the_order_of_inverters_makes_no_new_strings(capsys):
    results = last_visit(capsys, sorted(shared_data("field/inverter_order").iterdir()))
    assert sorted(results) == right_values("inverter_order/scan_2026-06-17.csv")["module"]
    assert Plant.objects.get().modules.count() == 4


@pytest.mark.django_db
def test_a_dim_first_visit_fails_no_string_later(capsys):
    right = right_values("dim_first_visit.csv")["visit"]
    results = last_visit(capsys, [shared_data("field/dim_first_visit.csv")])
    assert list(results.values()) == ["pass"] * right["pass"]
    call_command("visit", "--plant", "Farm")
    said = capsys.readouterr().out
    assert str(Plant.objects.get().visits.latest("first_day").first_day) == right["date"]
    assert "too little current" not in said.lower()
    call_command("status", "--plant", "Farm", "--json")
    assert {json.loads(row)["attention"] for row in capsys.readouterr().out.splitlines()} == {"none"}
