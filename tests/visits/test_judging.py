import io
import json
import re
import zipfile
from datetime import UTC, datetime
from statistics import median

import pytest
from django.core.management import CommandError, call_command

from fitting.simulate import Faults
from fitting.simulate.faults import Shade
from pvportal.dashboard.reports.visit.contents import Contents
from pvportal.jobs import queue
from pvportal.mending import merging, undoing
from pvportal.pipeline.steps import work_off
from pvportal.plants import module_types
from pvportal.plants.models import Plant
from pvportal.readers import read_datasheet
from pvportal.sweeps import changes
from pvportal.uploads import intake
from pvportal.visits import finding, listing
from pvportal.visits.models import VisitSettings
from tests.api.caller import Caller
from tests.needs import shared_data
from tests.support.plants import make_plant, rows, upload, upload_files
from tests.visits.making import HEADING, WORN, not_passed, visit_plant

pytestmark = [pytest.mark.django_db, pytest.mark.slow]


@pytest.fixture(autouse=True)
def _no_workers():
    with queue.without_waking():
        yield


def printed(plant, *options):
    out = io.StringIO()
    call_command("visit", "--plant", plant.name, *options, stdout=out)
    return [json.loads(line) if "--json" in options else line for line in out.getvalue().splitlines()]


def sample(name):
    lines = [HEADING]
    with zipfile.ZipFile(shared_data(f"visit/{name}.zip")) as archive:
        for file in archive.infolist():
            string = "-".join(str(int(number)) for number in re.findall(r"\d+", file.filename))
            start = f"{string},{datetime(*file.date_time, tzinfo=UTC).isoformat()},20"
            lines += [f"{start},{line}\n" for line in archive.read(file).decode().splitlines()[1:]]
    return {f"{name}.csv": "".join(lines)}


def test_the_sample_visits_name_the_bad_strings_with_their_causes_and_watts():
    plant = Plant.objects.create(name="Farm")
    module_types.from_datasheet(plant, read_datasheet(shared_data("visit/datasheet.json")))
    upload_files(plant, sample("first"))
    first = printed(plant, "--json")
    causes = {"2-3-2": ["steps"], "1-2-4": ["series_resistance"], "2-1-7": ["low_voltage"]}
    assert {row["module"]: row["findings"] for row in first[:3]} == causes
    assert [row["result"] for row in first] == ["fail"] * 3 + ["pass"] * 57
    for row in first[:3]:
        beside = [other["pmp"] for other in first[3:] if other["module"][:3] == row["module"][:3]]
        assert row["power_lost"] == pytest.approx(6607 * (1 - row["pmp"] / median(beside)), rel=0.15)

    upload_files(plant, sample("second"))
    failed = {row["module"]: row for row in printed(plant, "--json") if row["result"] != "pass"}
    assert failed.keys() == {*causes, "1-3-9"}
    assert failed["1-3-9"]["rs_change"] == pytest.approx(0.8, abs=0.1)
    assert printed(plant, "--json", "--date", "2025-06-10") == first


def test_an_old_visit_is_judged_as_of_its_days_whatever_the_order_of_arrival():
    plant = make_plant()
    visit_plant(plant, 365, odd={3: WORN})
    visit_plant(plant, 0)
    later, earlier = listing.visits_of(plant)
    assert (not_passed(earlier), not_passed(later)) == ({}, {"String3": "fail"})
    assert later.results.get(module__name="String3").power_change == pytest.approx(-0.11, abs=0.02)
    assert [row.module.name for row in listing.worst_first(earlier)] == [f"String{n}" for n in range(1, 13)]

    api = Caller(plant)
    assert [visit["results"]["fail"] for visit in api.get("visits/").json()["items"]] == [1, 0]
    worst = api.get(f"visits/{later.id}/results/").json()["items"][0]
    assert printed(plant, "--json")[0].items() <= worst.items()
    with pytest.raises(CommandError, match="began on: 2026-06-10, 2025-06-10"):
        printed(plant, "--date", "2020-01-01")


def test_a_risen_rs_does_not_pass_even_when_it_cannot_be_read_again():
    plant, risen = make_plant(), {"faults": Faults(added_rs=0.1)}
    visit_plant(plant, 0, range(1, 3))
    visit_plant(plant, 365, range(1, 3), {1: risen})
    visit_plant(plant, 500, range(1, 3), {1: {"faults": Faults(added_rs=0.1, soiling=0.35)}})
    assert [not_passed(v) for v in listing.visits_of(plant)] == [
        {"String1": "fail"},
        {"String1": "fail"},
        {},
    ]


def test_sweeping_again_clears_the_crews_list():
    plant = make_plant()
    plant.modules.create(name="String13")
    visit_plant(plant, 0, set(range(1, 13)) - {4}, {7: {"light_change": 0.08}})
    visit = plant.visits.get()
    assert printed(plant)[0].endswith("1 repeat, 10 pass") and printed(plant)[-1] == "Not swept: String13"
    assert listing.gaps_in_numbering(visit) == ["String4"]
    visit_plant(plant, 1, [4, 7, 13])
    visit = plant.visits.get()
    assert (not_passed(visit), list(listing.missed(visit)), visit.strings) == ({}, [], 13)

    best = visit.results.get(module__name="String7")
    changes.set_exclusion(best.module.sweeps.get(id=best.sweep_id), "wrong string", "someone")
    work_off(plant)
    assert (best.sweeps, not_passed(visit)) == (2, {"String7": "repeat"})


def test_a_logger_makes_no_visits_and_is_not_missed_at_one():
    plant = make_plant()
    upload(plant, rows("Daily", range(7), 1), rows("Busy", [20], 14))
    with pytest.raises(CommandError, match="has no visit"):
        printed(plant)
    visit_plant(plant, 297, range(1, 4))
    visit = listing.visits_of(plant).get()
    assert (visit.strings, list(listing.missed(visit))) == (3, [])


def test_visits_follow_joins_splits_merges_undo_and_the_time_zone():
    plant = make_plant()

    def now():
        work_off(plant)
        return [(visit.name, str(visit.first_day), visit.strings) for visit in listing.visits_of(plant)]

    visit_plant(plant, 0, range(1, 4))
    second = visit_plant(plant, 30, range(1, 3), name="S{}")
    later, earlier = listing.visits_of(plant)
    plant.visits.filter(id=later.id).update(name="Summer")
    finding.join(earlier, later, "someone")
    assert now() == [("Summer", "2025-06-10", 5)]
    merged = merging.ask(plant.modules.get(name="S1"), plant.modules.get(name="String1"), "someone")
    assert now() == [("Summer", "2025-06-10", 4)]
    merged.refresh_from_db()
    undoing.ask(merged, "someone")
    assert now() == [("Summer", "2025-06-10", 5)]
    finding.split(plant.visits.get(), later.first_day, "someone")
    assert now() == [("", "2025-07-10", 2), ("Summer", "2025-06-10", 3)]
    second.refresh_from_db()
    intake.undo(second, "someone")
    assert now() == [("Summer", "2025-06-10", 3)]
    Plant.objects.update(timezone="Pacific/Kiritimati")
    changes.modules_changed(plant, plant.modules.all())
    assert now() == [("Summer", "2025-06-11", 3)]


@pytest.mark.parametrize(("soiling", "expected"), [(0.15, {"String5": "fail"}), (0.0, {})])
def test_a_second_sweep_between_two_neighbours_settles_a_low_current(db, soiling, expected):
    plant = make_plant()
    visit_plant(plant, odd={5: {"faults": Faults(soiling=0.15)}})
    assert not_passed(plant.visits.get()) == {"String5": "repeat"}
    visit_plant(plant, day=1, strings=(4, 5, 6), odd={5: {"faults": Faults(soiling=soiling)}})
    visit = plant.visits.get()
    assert not_passed(visit) == expected
    assert visit.results.get(module__name="String5").performance == pytest.approx(1 - soiling, abs=0.02)


def test_steps_are_not_said_to_cost_nothing_without_a_type(db):
    plant = make_plant()
    plant.module_types.all().delete()
    visit_plant(plant, odd={9: {"faults": Faults(shade=(Shade(0.5, cells=6, substrings=6),))}})
    reason = plant.visits.get().results.get(module__name="String9").reason
    assert "weaker than the rest" in reason and "0.0 % of the power" not in reason
    plant.visits.get().results.update(series=1)
    conditions = Contents(plant.visits.get(), VisitSettings.of(plant), "").conditions
    assert dict(conditions)["Array tested"] == "12 strings of unknown type"
