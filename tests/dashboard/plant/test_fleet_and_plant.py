import pytest
from django.contrib.auth.models import User
from django.urls import reverse

from pvportal.health.models import Verdict
from pvportal.plants.models import Plant, Role
from tests.dashboard.example_plant import MARKUP, exported, text, url
from tests.support.plants import make_member, make_plant, rows, upload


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
    assert "against the median of 12, and the highest" in text(client.get(url(plant, "S7")))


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
