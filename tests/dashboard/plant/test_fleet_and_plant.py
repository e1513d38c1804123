import numpy as np
import pytest
from django.contrib.auth.models import User
from django.urls import reverse

from fitting.simulate import EXAMPLE_DATASHEET, build_module, sweep
from pvportal.health import listing
from pvportal.health.models import Verdict
from pvportal.jobs import queue
from pvportal.jobs.models import Kind
from pvportal.plants.models import Membership, Plant, Role
from tests.dashboard.example_plant import MARKUP, exported, text, url
from tests.operating.logs import export, logged, readings
from tests.support.plants import make_member, make_plant, rows, upload, upload_files


def listed(client, plant, **query):
    return [row.module.name for row in client.get(plant.get_absolute_url(), query).context["rows"]]


def test_the_fleet_counts_states_losses_and_alerts_of_ones_own_plants(operator, plant):
    make_plant("Another firm's")
    (row,) = exported(operator, "/")
    counts = [
        row[name] for name in ("Modules", "Severe", "Ageing", "Needs a look", "Watch", "OK", "Open alerts")
    ]
    assert counts == ["5", "1", "1", "1", "0", "2", "3"]
    assert [row[f"Attention: {level}"] for level in ("severe", "warning", "none")] == ["2", "1", "2"]
    flagged = Verdict.objects.filter(plant=plant, module__name__in=["Ageing", "Severe", "Substring"])
    watts = sum(verdict.loss_watts for verdict in flagged)
    assert float(row["Power lost (W)"]) == pytest.approx(watts)
    assert float(row["Cost a year"]) == pytest.approx(watts * 0.2)
    assert row["Latest sweep"] == "2026-05-20T21:20:00+09:00"
    page = text(operator.get("/"))
    assert "3 of 5 modules need attention" in page
    assert "Another firm" not in page


def test_the_fleet_puts_hazards_first_and_then_money(operator, plant):
    def add(name, watts, price, hazard=False):
        other = Plant.objects.create(name=name, yearly_yield=1000, price=price)
        Membership.objects.create(plant=other, user=plant.memberships.get().user, role=Role.VIEWER)
        module = other.modules.create(name="S1")
        Verdict.objects.create(
            module=module, plant=other, severity=0, attention=2, hazard=hazard, loss_watts=watts
        )

    def order():
        return [row["Plant"] for row in exported(operator, "/")]

    add("Cheap power", 9000, 0.01)
    add("Dear power", 3000, 0.2)
    add("Hot joint", 2000, 0.1, hazard=True)
    assert order() == ["Hot joint", "Roof", "Dear power", "Cheap power"]
    assert "4 can overheat" in text(operator.get("/"))
    Plant.objects.filter(name="Cheap power").update(currency="KWD")
    assert order() == ["Hot joint", "Roof", "Cheap power", "Dear power"]
    assert "EUR and 90 KWD</strong> a year" in text(operator.get("/"))


def test_a_hazard_is_marked_and_comes_before_a_severe_loss_in_every_ranking(operator, plant):
    plant.verdicts.exclude(module__name="Ageing").update(hazard=False)
    names = listed(operator, plant)
    assert names[:3] == ["Ageing", "Substring", "Severe"]
    by_key = listing.with_place(listing.with_attention(plant.modules.all())).order_by("place")
    assert [module.name for module in by_key][:3] == names[:3]
    resorted = operator.get(plant.get_absolute_url(), {"sort": "name"}).context
    assert [row.module.name for row in resorted["urgent"]] == names[:3]
    (row,) = exported(operator, plant.get_absolute_url(), state="hazard")
    assert list(row.values())[:4] == ["Ageing", "warning", "True", "High series resistance"]
    marked = [name for name in names if "</span> Hazard<" in text(operator.get(url(plant, name)))]
    assert marked == ["Ageing"]


def test_the_table_finds_a_serial_number(operator, plant):
    plant.modules.get(name="Healthy").serial_numbers.create(number="AB-123456")
    assert listed(operator, plant, q="ab123456") == ["Healthy"]
    assert "Serial number AB-123456" in text(operator.get(url(plant, "Healthy")))


def test_a_string_is_called_one_before_its_count_is_given(client, db):
    plant = Plant.objects.create(name="Uncounted")
    curve = sweep(build_module(EXAMPLE_DATASHEET), 900, 45, np.random.default_rng(0), series=20)
    upload(
        plant, *(f"S1,2026-06-01T12:00Z,{v},{i}\n" for v, i in zip(curve.voltage, curve.current, strict=True))
    )
    upload(plant, rows("Panel", [0]))
    upload_files(plant, {"export.csv": export(logged({"INV1": 1}, 2))})
    readings(plant)
    nouns = {module.name: module.noun for module in plant.modules.all()}
    assert nouns == {"S1": "string", "INV1-PV1": "string", "Panel": "module"}
    client.force_login(make_member(plant, Role.VIEWER))
    assert "<title>Strings" in text(client.get(plant.get_absolute_url()))
    plant.modules.update(size_confirmed=True)
    assert "<title>Modules" in text(client.get(plant.get_absolute_url()))


def test_a_finding_needs_attention_and_its_loss_is_measured(operator, plant):
    assert listed(operator, plant, state="attention") == ["Substring", "Severe", "Ageing"]
    (row,) = exported(operator, plant.get_absolute_url(), state="finding")
    assert (row["Findings"], float(row["Power lost (W)"])) == (
        "low_voltage",
        pytest.approx(280 / 3, rel=0.03),
    )
    page = text(operator.get(plant.get_absolute_url()))
    # The siblings stand in for sensors, so the total is more than a lower bound.
    assert '<span class="unit">at least' not in page
    assert "Inspect it as soon as you can" in page


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ({"q": "sever"}, ["Severe"]),
        ({"q": "east age"}, ["Ageing"]),
        ({"q": "%"}, []),
        ({"finding": "series_resistance"}, ["Severe", "Ageing"]),
        ({"combiner": "West"}, ["Severe"]),
        ({"combiner": "(none)"}, []),
        ({"state": "attention", "sort": "name"}, ["Ageing", "Severe", "Substring"]),
        ({"state": "attention", "sort": "loss"}, ["Ageing", "Severe", "Substring"]),
    ],
)
def test_the_table_and_its_export_follow_the_filters(operator, plant, query, names):
    assert listed(operator, plant, **query) == names
    assert [row["Module"] for row in exported(operator, plant.get_absolute_url(), **query)] == names


@pytest.mark.parametrize("bad", [{"state": "fine"}, {"sort": "id"}, {"q": "\0"}, {"finding": "x"}])
def test_a_bad_filter_is_named_and_the_others_still_apply(operator, plant, bad):
    query = {"combiner": "West", "page": "last but one", **bad}
    assert "was ignored" in text(operator.get(plant.get_absolute_url(), query))
    assert listed(operator, plant, **query) == ["Severe"]


def test_names_stay_text(operator, plant):
    assert MARKUP not in text(operator.get(plant.get_absolute_url()))
    assert exported(operator, plant.get_absolute_url(), q="bold")[0]["Module"] == f"'{MARKUP}"


def test_the_map_groups_by_combiner_and_the_distribution_holds_every_module(operator, plant):
    context = operator.get(plant.get_absolute_url()).context
    ((inverter, (east, west)),) = context["map"].sections
    assert (inverter, east.name, len(east.tiles)) == ("Inverter 1", "East", 4)
    (tile,) = west.tiles
    assert (tile.url, tile.heat, tile.standing.key) == (url(plant, "Severe"), 4, "severe")
    bars = context["distribution"].bars
    assert [(bar.label, bar.count) for bar in bars if bar.count] == [
        ("about 0 %", 2),
        ("about 4 %", 1),
        ("about 12 %", 1),
        ("about 34 %", 1),
    ]


def test_a_first_visit_ranks_modules_against_their_siblings(client, db):
    plant = make_plant("Field")
    upload(plant, *(rows(f"S{n}", [0], per_day=1, added_rs=0.2 * (n == 7)) for n in range(12)))
    client.force_login(make_member(plant, Role.VIEWER))
    assert listed(client, plant)[0] == "S7"
    page = text(client.get(plant.get_absolute_url()))
    assert "1 of 12 modules needs attention" in page
    assert "Rs against similar modules" in page
    assert "Power lost (%)" in page
    worst, *sound = (
        row["Rs against similar modules (%)"] for row in exported(client, plant.get_absolute_url())
    )
    assert float(worst) > 50 > max(map(float, sound))
    assert f"+{float(worst):.0f} % against the median of 12 modules, and the highest" in text(
        client.get(url(plant, "S7"))
    )


def test_a_plant_whose_first_files_are_being_read_is_not_told_how_to_begin(client, db):
    plant = Plant.objects.create(name="New")
    client.force_login(make_member(plant, Role.MANAGER))
    with queue.without_waking():
        queue.request(Kind.READ, [1], plant.id)
    page = text(client.get("/"))
    assert "being worked on" in page and "how to begin" not in page


def test_a_module_that_is_not_judged_is_not_said_to_lose_nothing(operator, plant):
    plant.verdicts.filter(module__name="Healthy").update(attention=1, loss_watts=0, loss_percent=0)
    assert "no measurement shows it yet" in text(operator.get(url(plant, "Healthy")))
    (row,) = exported(operator, plant.get_absolute_url(), state="unknown", q="Healthy")
    assert row["Power lost (W)"] == row["Power lost (%)"] == ""


def test_empty_pages_lead_to_the_next_step(client, db):
    client.force_login(User.objects.create_user("new@example.org"))
    assert "Ask a plant's manager" in text(client.get("/"))
    plant = Plant.objects.create(name="Bare")
    client.force_login(make_member(plant, Role.MANAGER))
    assert "See how to begin" in text(client.get("/"))
    assert reverse("type-new", args=[plant.id]) in text(client.get(plant.get_absolute_url()))
    plant.modules.create(name="Unswept")
    assert listed(client, plant) == ["Unswept"]
    assert "No sweeps yet" in text(client.get(url(plant, "Unswept")))
    assert "has no type" in text(client.get(url(plant, "Unswept", "planner")))
    assert "No sweep of this module" in text(client.get(url(plant, "Unswept", "module-sweeps")))
    for feed in ("history", "change", "power", "conditions", "parameters", "curves"):
        assert all(
            figure["empty"] for figure in client.get(url(plant, "Unswept", f"module-{feed}")).json().values()
        )
