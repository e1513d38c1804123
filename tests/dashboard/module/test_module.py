import re
from collections import defaultdict
from datetime import date
from statistics import fmean, median

import pytest

from fitting.simulate import Faults, Shade
from pvportal.charts.history import history_since
from pvportal.health import periods
from pvportal.health.models import Day, Period
from pvportal.health.rs_days import RsDays
from pvportal.plants.models import MaintenanceEvent, Plant, Role
from pvportal.sweeps.models import Fit, Recipe
from pvportal.visits.models import VisitSettings
from tests.dashboard.example_plant import MARKUP, exported, latest_sweep, refresh, text, traces, url
from tests.dashboard.reports.test_reports import text_of
from tests.support.plants import make_member, make_plant, rows, upload, upload_files
from tests.visits.making import visit_plant

FEEDS = [f"module-{name}" for name in ("history", "change", "conditions", "parameters", "curves")]


def history(client, plant, name, **query):
    return client.get(url(plant, name, "module-history"), query).json()["rs"]


def drawn(figure, name="Sweeps"):
    return [value for trace in traces(figure, name) for value in trace["y"]]


def test_the_verdict_comes_with_its_interval_cost_and_next_step(operator, plant):
    page = text(operator.get(url(plant, "Ageing")))
    verdict = plant.modules.get(name="Ageing").verdict
    for words in (
        "High series resistance. Risk of overheating.",
        f"Rs is {verdict.delta_rs:.3f} Ω",
        f"interval +{verdict.delta_rs_low:.3f} to +{verdict.delta_rs_high:.3f}",
        "Cost a year",
        f"{verdict.loss_watts * 0.2:.2f} EUR",
        "Plan an inspection",
        "Likely causes",
        plant.modules.get(name="Ageing").alerts.get().get_absolute_url(),
    ):
        assert words in page
    indicators = {row["Indicator"]: row for row in exported(operator, url(plant, "Ageing"))}
    assert float(indicators["Series resistance (Ω)"]["Now"]) == pytest.approx(verdict.rs)


def test_the_history_shows_the_added_resistor_against_baseline_and_thresholds(operator, plant):
    figure, verdict = history(operator, plant, "Ageing"), plant.modules.get(name="Ageing").verdict
    values = drawn(figure)
    assert len(values) == verdict.accepted
    assert median(values[-15:]) - median(values[:30]) == pytest.approx(0.15, abs=0.005)
    band = drawn(figure, "Baseline, 95 %")
    assert min(band) < verdict.baseline_rs < max(band)
    limits = [shape["y0"] for shape in figure["layout"]["shapes"]]
    assert limits == pytest.approx([verdict.baseline_rs * factor for factor in (1.1, 1.25, 1.75)])
    assert traces(figure, "Sweeps")[0]["x"][0] == "2026-04-01 20:00:00"


def test_filters_choose_by_local_day_and_irradiance(operator, plant):
    one_day = history(operator, plant, "Healthy", start="2026-04-02", end="2026-04-02")
    assert {time[:10] for time in traces(one_day, "Sweeps")[0]["x"]} == {"2026-04-02"}
    bright = Fit.objects.filter(module__name="Healthy", usable=True, irradiance__gte=900)
    (trace,) = traces(history(operator, plant, "Healthy", light=900), "Sweeps")
    assert set(trace["customdata"]) == {fit.sweep_id for fit in bright}
    assert len(exported(operator, url(plant, "Healthy", "module-sweeps"), light=900, show="counting")) == len(
        bright
    )
    assert "No sweep matches" in history(operator, plant, "Healthy", light=1900)["empty"]


def test_the_daily_line_and_its_export_are_made_of_the_sweeps_that_pass(operator, plant):
    figure, by_day = history(operator, plant, "Ageing", light=960), defaultdict(list)
    (sweeps,) = traces(figure, "Sweeps")
    for time, rs in zip(sweeps["x"], sweeps["y"], strict=True):
        by_day[time[:10]].append(rs)
    means = {day: fmean(values) for day, values in by_day.items()}
    assert 3 < len(means) < len(drawn(history(operator, plant, "Ageing"), "Daily mean"))
    assert drawn(figure, "Daily mean") == pytest.approx(list(means.values()), abs=1e-5)
    days = exported(operator, url(plant, "Ageing"), table="days", light=960)
    assert {
        row["Day"]: float(row["Baseline Rs (Ω)"]) + float(row["ΔRs (Ω)"]) for row in days
    } == pytest.approx(means, abs=1e-5)
    power = operator.get(url(plant, "Ageing", "module-power"), {"light": 960}).json()["power"]
    assert traces(power, "Chosen sweeps of the day")[0]["x"] == list(means)


def test_a_days_power_is_of_the_sweeps_that_pass(operator, plant):
    bright = latest_sweep(plant, "Healthy")
    Fit.objects.filter(sweep=bright).update(irradiance=1400, performance=0.5)
    (day,) = exported(operator, url(plant, "Healthy"), table="days", light=1300)
    assert float(day["Performance (%)"]) == 50
    whole, all_pass = (exported(operator, url(plant, "Healthy"), table="days", light=n) for n in ("", 1))
    assert [day["Performance (%)"] for day in all_pass] == [day["Performance (%)"] for day in whole]


@pytest.mark.parametrize(("sensor", "curve", "shown"), [(744, 310, True), (-3, 900, True), (300, 310, False)])
def test_an_unusable_sweep_is_bright_if_its_sensor_or_its_curve_says_so(
    operator, plant, sensor, curve, shown
):
    odd = latest_sweep(plant, "Healthy")
    Fit.objects.filter(sweep=odd).update(usable=False, measured_irradiance=sensor, irradiance=curve)
    unusable = traces(history(operator, plant, "Healthy", light=700, refused="on"), "Unusable")
    assert [trace["customdata"] for trace in unusable] == [[odd.id]] * shown


def test_only_the_open_tab_is_sent(operator, plant):
    address, words = url(plant, "Ageing"), "Baseline, limits and method"
    assert words not in text(operator.get(address))
    assert words in text(operator.get(address, {"tab": "physics"}))
    assert "Where the" in text(operator.get(address, {"tab": "nonsense"}))
    alone = text(operator.get(address, {"tab": "physics", "light": 900}, headers={"HX-Request": "true"}))
    assert words in alone and "Next step" not in alone
    assert 'conditions.json?light=900"' in alone


def test_a_sound_module_below_its_warranty_is_not_told_that_there_is_nothing_to_do(client, db):
    plant = make_plant("New", commissioned=date(2026, 1, 1), warranty_first_year=0.5, warranty_per_year=0.1)
    upload(plant, rows("Weak", range(3), added_rs=0.16))
    client.force_login(make_member(plant, Role.VIEWER))
    verdict = plant.verdicts.get()
    assert (verdict.attention, verdict.warranty_met) == (0, False)
    page = text(client.get(url(plant, "Weak")))
    assert "less power than the warranty promises" in page and "You can make a warranty claim" in page


def test_a_result_by_a_visits_own_limits_is_explained_and_has_a_next_step(client, db):
    plant = make_plant("Strict")
    VisitSettings.objects.create(plant=plant, sibling_limit=1, nameplate_limit=1)
    visit_plant(plant, odd={3: {"faults": Faults(soiling=0.035)}})
    client.force_login(make_member(plant, Role.VIEWER))
    module = plant.modules.get(name="String3")
    at_visit = module.visit_results.get()
    assert module.verdict.attention == 0 and not at_visit.passed
    response = client.get(module.get_absolute_url())
    assert "because visits have their own limits" in text(response)
    assert response.context["answer"].next_step == at_visit.next_step != "Nothing to do."


def test_refused_sweeps_appear_on_request_with_their_reason(operator, plant):
    def refused(**query):
        figure = history(operator, plant, "Substring", **query)
        return [why for trace in figure["data"] if "Unusable" in trace["name"] for why in trace["text"]]

    assert refused() == []
    assert len([why for why in refused(refused="on") if "open-circuit voltage" in why]) == 21


def test_a_wild_refused_fit_is_drawn_at_the_edge_and_leaves_the_scale_alone(operator, plant):
    dusk = latest_sweep(plant, "Healthy")
    Fit.objects.filter(sweep=dusk).update(usable=False, refusal="low_light", rs=2500)
    figure = history(operator, plant, "Healthy", refused="on")
    assert traces(figure, "Unusable, far above")[0]["customdata"] == [dusk.id]
    assert max(value for trace in figure["data"] for value in trace["y"]) < 1


def test_the_cable_is_left_out_of_charts_and_tables(operator, plant):
    before = drawn(history(operator, plant, "Healthy", as_fitted="on"))
    healthy = plant.modules.filter(name="Healthy")
    healthy.update(cable_resistance=0.05)
    refresh(plant, healthy)
    after = drawn(history(operator, plant, "Healthy", as_fitted="on"))
    assert after == pytest.approx([rs - 0.05 for rs in before], abs=1e-5)
    newest = exported(operator, url(plant, "Healthy", "module-sweeps"), show="counting")[0]
    assert float(newest["Rs without cable (Ω)"]) == pytest.approx(after[-1], abs=1e-5)


def test_fits_of_another_recipe_are_not_drawn(operator, plant):
    other = Recipe.objects.create(digest="other", contents={})
    stale = latest_sweep(plant, "Healthy")
    Fit.objects.filter(sweep=stale).update(recipe=other)
    assert stale.id not in traces(history(operator, plant, "Healthy"), "Sweeps")[0]["customdata"]
    Period.objects.filter(module=stale.module).update(recipe=None)
    assert drawn(history(operator, plant, "Healthy")) == []
    assert "being fitted" in text(operator.get(url(plant, "Healthy")))


def test_a_repair_keeps_the_earlier_period_and_its_note_stays_text(operator, plant):
    figure = history(operator, plant, MARKUP)
    assert len(traces(figure, "Baseline, 95 %")) == 2
    assert traces(figure, "Maintenance")[0]["text"] == ["Repair<br>&lt;i&gt;New&lt;/i&gt; plug"]
    page = text(operator.get(url(plant, MARKUP), {"tab": "log"}))
    link = re.search(r'href="([^"]+)">Evidence sheet from before it', page)[1]
    before, now = (text_of(operator.get(each).getvalue()) for each in (link, link.partition("?")[0]))
    assert "High series resistance" in before and "before the repair of" in before
    assert "No fault found" in now
    assert "<i>New" not in page


def test_chosen_siblings_are_drawn_against_their_own_baselines(operator, plant):
    figure = operator.get(url(plant, "Healthy", "module-change"), {"sibling": ["Severe", MARKUP, ""]}).json()[
        "change"
    ]
    severe = plant.modules.get(name="Severe").verdict
    assert drawn(figure, "Severe")[-1] == pytest.approx(severe.delta_percent, abs=2)
    assert max(map(abs, drawn(figure, "Healthy"))) < 3
    assert traces(figure, "=&lt;b&gt;Bold&lt;/b&gt;")


def test_the_power_chart_shows_the_fall_against_the_nameplate(operator, plant):
    figure = operator.get(url(plant, "Substring", "module-power")).json()["power"]
    watts = drawn(figure, "Best sweeps of the day")
    assert (watts[0], watts[-1]) == pytest.approx((280, 280 * 2 / 3), rel=0.02)
    assert drawn(figure, "Nameplate") == pytest.approx([280, 280], abs=0.2)


def test_the_curves_at_stc_differ_by_the_power_lost(operator, plant):
    figure = operator.get(url(plant, "Severe", "module-curves")).json()["power"]
    lost = max(drawn(figure, "Baseline")) - max(drawn(figure, "Now"))
    assert lost == pytest.approx(plant.modules.get(name="Severe").verdict.assessment.loss.watts, abs=0.1)
    assert lost == pytest.approx(plant.modules.get(name="Severe").verdict.loss_watts, rel=0.05)


@pytest.mark.parametrize(
    "bad",
    [
        {"start": "yesterday"},
        {"end": "9999-12-31"},
        {"start": "0001-01-01"},
        {"start": "2026-05-01", "end": "2026-04-01"},
        {"light": "nan"},
        {"sibling": "Nobody"},
        {"sibling": "\0"},
        {"sibling": list("abcdefg")},
    ],
)
def test_a_bad_filter_is_named_and_the_feeds_still_answer(operator, plant, bad):
    assert "was ignored" in text(operator.get(url(plant, MARKUP), bad))
    for page in ("module-history", "module-change", "module-sweeps"):
        assert operator.get(url(plant, MARKUP, page), bad).status_code == 200


def test_every_axis_has_its_unit(operator, plant):
    figures = [
        figure for feed in FEEDS for figure in operator.get(url(plant, "Ageing", feed)).json().values()
    ]
    titles = [figure["layout"][axis]["title"]["text"] for figure in figures for axis in ("xaxis", "yaxis")]
    assert len(titles) == 24
    assert all(title.endswith(")") for title in titles)


def test_a_module_or_sweep_cannot_be_reached_through_another_plant(client, plant):
    other = make_plant("Other")
    client.force_login(make_member(other, Role.MANAGER))
    addresses = [url(plant, "Healthy", page) for page in ("module", "planner", "module-sweeps", *FEEDS)]
    for address in (*addresses, latest_sweep(plant, "Healthy").get_absolute_url()):
        assert client.get(address).status_code == 404
        assert client.get(address.replace(f"/plants/{plant.id}/", f"/plants/{other.id}/")).status_code == 404


def test_a_module_without_a_datasheet_has_every_page(client, db):
    plant = Plant.objects.create(name="No type")
    upload(plant, rows("A", [0, 1, 20]))
    client.force_login(make_member(plant, Role.VIEWER))
    assert "The module has no type" in text(client.get(url(plant, "A")))
    assert len(drawn(history(client, plant, "A"))) == 9
    assert "irradiance of these sweeps is not known" in history(client, plant, "A", light=700)["empty"]
    assert (
        "is not known" in client.get(url(plant, "A", "module-power"), {"light": 700}).json()["power"]["empty"]
    )
    assert all(client.get(url(plant, "A", feed)).status_code == 200 for feed in FEEDS)
    assert "Needs a datasheet" in text(client.get(latest_sweep(plant, "A").get_absolute_url()))


def test_sweeps_without_a_time_are_drawn_but_get_no_verdict(client, db):
    plant = make_plant("Laboratory")
    points = (line.split(",", 2)[2] for line in rows("A", [0], per_day=1).splitlines(keepends=True))
    upload_files(plant, {"curve.csv": "voltage_v,current_a\n" + "".join(points)})
    client.force_login(make_member(plant, Role.VIEWER))
    module = plant.modules.get()
    assert "Its sweeps have no date" in text(client.get(module.get_absolute_url()))
    assert len(drawn(history(client, plant, module.name))) == 1
    assert "Sweep without a time" in text(client.get(module.sweeps.get().get_absolute_url()))


def test_charts_count_the_days_that_the_verdict_counts(client, db):
    plant = Plant.objects.create(name="No type")
    dull = rows("A", [0], 1, soiling=0.7) + rows("A", [60], 1, soiling=0.5, added_rs=0.3)
    upload(plant, dull, rows("A", [20, 40, 80], 1))
    client.force_login(make_member(plant, Role.VIEWER))
    figure, module = history(client, plant, "A"), plant.modules.get()
    assert (module.verdict.accepted, module.verdict.state) == (5, "ok")
    assert [time[:10] for each in figure["data"] if "dull light" in each["name"] for time in each["x"]] == [
        "2026-04-01",
        "2026-05-31",
    ]
    line = drawn(figure, "Daily mean")
    assert line == pytest.approx(drawn(figure)) and len(line) == len(module.verdict.sparkline) == 3
    assert [line[-1]] == drawn(figure, "Now, 95 %") == pytest.approx([module.verdict.rs], abs=1e-5)
    days = exported(client, url(plant, "A"), table="days")
    assert [(day["Left out of the Rs verdict"], day["ΔRs (Ω)"]) for day in days][3] == ("dull light", "")
    printed = history_since(list(module.periods.all())).chart(500, 160, 8).marks
    assert [len(mark.points) for mark in printed if mark.kind == "dots"] == [2, 3]
    assert "Grey days are left out: dull light" in [mark.text for mark in printed]


@pytest.mark.parametrize("kind", ["repair", "replacement", "accepted"])
def test_charts_find_the_judgements_days_again_after_work(db, kind):
    plant = Plant.objects.create(name="No type")
    upload(plant, rows("A", [0, 20], 1), rows("A", [40, 60], 1, added_rs=0.02))
    MaintenanceEvent.objects.create(
        module=plant.modules.get(), kind=kind, time=plant.midnight(date(2026, 5, 1))
    )
    refresh(plant, plant.modules.all())
    every = list(plant.modules.get().periods.all())
    packed = [bytes(each) for each in Day.objects.order_by("day").values_list("packed", flat=True)]
    work = periods.work_until_end(
        every[-1], periods.events_of([every[-1].module_id])[every[-1].module_id], packed
    )
    days = RsDays(every).up_to(every[-1])
    assert days == periods.assess_fits(every[-1], packed, work, None)[1]
    assert days[0].left_out == ("" if kind == "repair" else "before the baseline")


def test_a_rise_that_is_not_proven_says_so_wherever_it_stands(client, db):
    plant = Plant.objects.create(name="No type")
    upload(plant, rows("A", [0], 1), rows("A", [40], 1, added_rs=0.05))
    client.force_login(make_member(plant, Role.VIEWER))
    verdict = plant.verdicts.get()
    assert verdict.state == "ok" and verdict.delta_percent > 10
    page = text(client.get(url(plant, "A")))
    assert "Not proven;" in page and "reaches below it" in page
    assert re.search(r"\+\d+ %\S* <span[^>]*>not proven", text(client.get(plant.get_absolute_url())))


def test_an_rs_from_before_the_latest_sweep_has_its_date(client, db):
    plant = make_plant()
    upload(plant, rows("A", [0], 1), rows("A", [40], 1, shade=(Shade(0.4, 20),)))
    client.force_login(make_member(plant, Role.VIEWER))
    page = text(client.get(url(plant, "A")))
    assert "so far, on 1 Apr 2026" in page and "No sweep after 1 Apr 2026 was usable" in page
