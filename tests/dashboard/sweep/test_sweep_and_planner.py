import numpy as np
import pytest

from fitting.records import FitSettings
from fitting.simulate import EXAMPLE_DATASHEET, Tracer, build_module, sweep
from fitting.verdicts import Prior
from pvportal.dashboard.planner.window_trials import Trials
from pvportal.pipeline.steps import work_off
from pvportal.plants.models import Role
from pvportal.sweeps.models import Fit, Sweep
from tests.dashboard.example_plant import exported, latest_sweep, text, traces, url
from tests.support.plants import make_member, rows, upload


def figures(client, shown):
    return client.get(shown.get_absolute_url()).context["figures"]


def test_the_page_shows_the_stored_fit_beside_every_other_method(operator, plant):
    shown = latest_sweep(plant, "Ageing")
    methods = exported(operator, shown.get_absolute_url(), table="methods")
    assert len({(row["Method"], row["Objective"]) for row in methods}) == 16
    (used,) = (row for row in methods if row["In use"] == "True")
    assert float(used["Rs (Ω)"]) == pytest.approx(shown.fit.rs, abs=1e-12)
    assert len(exported(operator, shown.get_absolute_url(), table="points")) == 60
    page = text(operator.get(shown.get_absolute_url()))
    assert ">usable for Rs<" in page
    assert shown.original.sha256 in page


def test_every_raw_point_is_drawn_and_the_expected_curve_is_the_healthy_one(operator, plant):
    shown = latest_sweep(plant, "Severe")
    power = figures(operator, shown)["power"]
    assert sum(len(t["x"]) for name in ("Raw points", "Dropped") for t in traces(power, name)) == 60
    fitted, expected = (max(traces(power, name)[0]["y"]) for name in ("Fitted", "Expected"))
    assert fitted == pytest.approx(shown.fit.pmp, rel=0.01)
    assert expected - fitted == pytest.approx(0.4 * shown.fit.imp**2, rel=0.1)


def test_a_lost_substring_is_refused_and_not_explained_away_as_heat(operator, plant):
    shown = latest_sweep(plant, "Substring")
    assert ">not usable for Rs<" in text(operator.get(shown.get_absolute_url()))
    (expected,) = traces(figures(operator, shown)["current"], "Expected")
    assert shown.fit.voc / max(expected["x"]) == pytest.approx(2 / 3, abs=0.04)


def test_a_wrong_count_in_series_is_named_and_shown_as_no_weather(operator, plant):
    plant.modules.create(name="String", size_confirmed=True, module_type=plant.module_types.get())
    lines = (line.rsplit(",", 2) for line in rows("String", [0], per_day=1).splitlines())
    upload(plant, "".join(f"{start},{10 * float(volts)},{amperes}\n" for start, volts, amperes in lines))
    page = text(operator.get(latest_sweep(plant, "String").get_absolute_url()))
    assert "Are there about 10 modules in series?" in page
    assert "Cell temperature" not in page


def test_a_string_is_drawn_at_its_terminals(operator, plant):
    plant.modules.create(name="String", series=10, size_confirmed=True, module_type=plant.module_types.get())
    lines = (line.rsplit(",", 2) for line in rows("String", [0], per_day=1).splitlines())
    upload(plant, "".join(f"{start},{10 * float(volts)},{amperes}\n" for start, volts, amperes in lines))
    shown = latest_sweep(plant, "String")
    figure = figures(operator, shown)["current"]
    for name in ("Raw points", "Representative", "Fitted", "Expected"):
        assert max(traces(figure, name)[0]["x"]) == pytest.approx(shown.fit.voc, rel=0.02)


def test_excluding_needs_a_note_reaches_the_verdict_and_can_be_undone(operator, plant):
    shown = latest_sweep(plant, "Healthy")
    address, before = shown.get_absolute_url(), shown.module.verdict.accepted

    def counting():
        work_off(plant)
        return plant.modules.get(name="Healthy").verdict.accepted

    assert "Say why" in text(operator.post(address, {"note": " "}))
    assert counting() == before
    assert "&lt;Loose&gt; lead" in text(operator.post(address, {"note": "<Loose> lead"}, follow=True))
    assert counting() == before - 1
    assert len(exported(operator, url(plant, "Healthy", "module-sweeps"), show="excluded")) == 1
    operator.post(address, {"restore": ""})
    assert counting() == before


def test_a_viewer_cannot_exclude(client, plant):
    client.force_login(make_member(plant, Role.VIEWER))
    address = latest_sweep(plant, "Healthy").get_absolute_url()
    assert "Exclude this sweep" not in text(client.get(address))
    assert client.post(address, {"note": "No"}).status_code == 403


def test_a_sweep_that_is_not_fitted_or_was_set_aside_shows_only_its_points(operator, plant):
    waiting, aside = latest_sweep(plant, "Healthy"), latest_sweep(plant, "Ageing")
    Fit.objects.filter(sweep=waiting).delete()
    Sweep.objects.filter(id=aside.id).update(set_aside=True, exclusion="It stopped the worker.")
    for shown, words in ((waiting, "waiting to be fitted"), (aside, "was set aside")):
        assert words in text(operator.get(shown.get_absolute_url()))
        assert [trace["name"] for trace in figures(operator, shown)["current"]["data"]] == ["Raw points"]


def test_sweeps_link_to_those_before_and_after(operator, plant):
    first, second, third = plant.modules.get(name="Healthy").sweeps.order_by("time")[:3]
    context = operator.get(second.get_absolute_url()).context
    assert (context["previous"], context["next"]) == (first.id, third.id)
    assert operator.get(first.get_absolute_url()).context["previous"] is None


def test_narrower_windows_give_up_less_power_and_scatter_more(operator, plant):
    table = exported(operator, url(plant, "Healthy", "planner"), window="power:50,20")
    by_window = {row["Window"]: row for row in table}
    chosen = [by_window[name] for name in ("power:100", "power:50", "power:50,20", "power:20")]
    given_up = [float(row["Power given up (%)"]) for row in chosen]
    assert given_up == sorted(given_up, reverse=True)
    assert 40 < given_up[0] < 50
    assert float(chosen[0]["Bias (Ω)"]) == 0
    assert float(chosen[-1]["Scatter (Ω)"]) > 2 * float(chosen[0]["Scatter (Ω)"])


def test_a_smaller_rise_takes_more_sweeps_until_it_is_out_of_reach(operator, plant):
    address = url(plant, "Healthy", "planner")
    large, small = (exported(operator, address, rise=rise, per_day=1)[2] for rise in (40, 4))
    assert int(large["Sweeps to detect"]) == 1 < int(small["Sweeps to detect"])
    assert "too small to detect" in text(operator.get(address, {"rise": 0.1}))
    page = text(operator.get(address, {"rise": "-1", "window": "narrow"}))
    assert page.count("was ignored") == 2
    assert "A rise of 10 %" in page


def test_the_planner_asks_for_more_sweeps(operator, plant):
    upload(plant, rows("New", [0]))
    assert "Not enough whole sweeps" in text(operator.get(url(plant, "New", "planner")))


def test_scatter_leaves_out_what_changes_from_day_to_day():
    module, noise = build_module(EXAMPLE_DATASHEET), np.random.default_rng(1)
    curves = [sweep(module, 900, 45, noise, tracer=Tracer(points=200)) for _ in range(40)]
    days = np.repeat(range(4), 10)

    def scatter(ohm_a_day):
        aged = [
            type(curve)(curve.voltage - curve.current * ohm_a_day * day, curve.current)
            for curve, day in zip(curves, days, strict=True)
        ]
        return (
            Trials(aged, days, EXAMPLE_DATASHEET, FitSettings(), None, None, Prior()).of("power:50").scatter
        )

    assert scatter(0.05) == pytest.approx(scatter(0), rel=0.5)
    assert 0 < scatter(0.05) < 0.01
