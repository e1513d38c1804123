from statistics import median

import numpy as np
import pytest
from django.urls import reverse

from fitting.operating import Estimate, InputObservation
from fitting.verdicts.operating import causes_of
from pvportal.operating import courses
from pvportal.operating.models import Year
from pvportal.plants.models import Role
from tests.dashboard.example_plant import exported, traces
from tests.operating.logs import day, export, faulty, logged, operation, readings
from tests.support.plants import make_member, make_plant, upload_files


@pytest.fixture
def plant(db, client):
    plant = make_plant()
    strings = [faulty(40, ohms=8), *(faulty(40) for _ in range(3))]
    upload_files(plant, {"export.csv": export(logged({"INV1": strings}, 70))})
    readings(plant)
    client.force_login(make_member(plant, Role.VIEWER))
    return plant


def test_a_hazard_is_marked_in_the_table_and_in_its_export(client, plant):
    address = reverse("operating", args=[plant.id])
    assert client.get(address).text.count("</span> Hazard<") == 1
    rows = exported(client, address)
    assert list(rows[0])[:3] == ["Name", "Attention", "Hazard"]
    assert [row["Name"] for row in rows if row["Hazard"] == "True"] == ["INV1-PV1"]


def test_a_filter_of_irradiance_says_so_where_there_is_no_sensor(client, plant):
    address = reverse("module-operating-charts", args=[plant.id, plant.modules.first().id])
    whole, filtered = (client.get(address, query).json()["rs"] for query in ({}, {"light": 900}))
    assert filtered["data"] == whole["data"]
    assert (whole["note"], "not applied" in filtered["note"]) == ("", True)


def test_a_minimum_chooses_the_hours_of_the_power_and_leaves_rs_whole(client, plant):
    address = reverse("module-operating-charts", args=[plant.id, plant.modules.get(name="INV1-PV1").id])
    whole, bright = (client.get(address, query).json() for query in ({}, {"amps": 7}))
    assert bright["rs"]["data"] == whole["rs"]["data"] and "does not apply" in bright["rs"]["note"]
    by_day, in_sun = (
        dict(zip(*map(each["power"]["data"][0].get, "xy"), strict=True)) for each in (whole, bright)
    )
    more_lost = {at: by_day[at] - in_sun[at] for at in in_sun}
    # A resistor costs most at noon, and a sound string loses nothing then.
    assert median(lost for at, lost in more_lost.items() if at >= str(day(40))) > 0.7
    assert abs(median(lost for at, lost in more_lost.items() if at < str(day(40)))) < 0.2


def test_a_wild_day_is_marked_on_the_edge_and_the_limits_stay_in_view(client, plant):
    own = operation(plant, "INV1-PV1")
    stored = Year.objects.get(module=own.module)
    values = np.frombuffer(stored.values, "<f2").reshape(len(courses.NAMES), -1).copy()
    values[courses.NAMES.index("delta_rs"), day(20).timetuple().tm_yday - 1] = 300
    Year.objects.filter(pk=stored.pk).update(values=values.tobytes())
    figure = client.get(reverse("module-operating-charts", args=[plant.id, own.module_id])).json()["rs"]
    limits = [line["y0"] for line in figure["layout"]["shapes"]]
    assert limits == pytest.approx([share * own.observation.baseline_rs for share in (0.1, 0.25, 0.75)])
    assert own.observation.delta_rs.high < figure["layout"]["yaxis"]["range"][1] < 15
    assert traces(figure, "Outside the chart")[0]["x"] == [str(day(20))]


def test_a_day_without_power_does_not_flatten_the_power_chart(client, plant):
    own = operation(plant, "INV1-PV1")
    stored = Year.objects.get(module=own.module)
    values = np.frombuffer(stored.values, "<f2").reshape(len(courses.NAMES), -1).copy()
    values[courses.NAMES.index("power"), day(20).timetuple().tm_yday - 1] = -1
    Year.objects.filter(pk=stored.pk).update(values=values.tobytes())
    figure = client.get(reverse("module-operating-charts", args=[plant.id, own.module_id])).json()["power"]
    assert -30 < figure["layout"]["yaxis"]["range"][0] < figure["data"][0]["y"][-1]
    assert traces(figure, "Outside the chart")[0]["text"] == ["-100.0 %"]


def test_a_loss_that_nothing_explains_is_not_given_to_a_small_cause():
    small, whole = Estimate(0.001, -0.005, 0.006), Estimate(0.026, 0.012, 0.039)
    seen = InputObservation(True, resistance_loss=small, loss_against_past=whole)
    assert causes_of(seen) == pytest.approx({"series_resistance": 0.001, "unknown": 0.025})
    assert sum(causes_of(seen, 0.08).values()) == pytest.approx(0.08)
