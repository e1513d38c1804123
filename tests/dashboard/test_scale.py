from datetime import timedelta
from urllib.parse import parse_qsl, urlsplit

import numpy as np
import pytest
from django.core.cache import cache
from django.db import connection
from django.test.utils import CaptureQueriesContext

from pvportal.dashboard import thinning
from pvportal.dashboard.plant import plant_map
from pvportal.dashboard.plant.module_table import with_urgency
from pvportal.health.models import Verdict, VerdictDetail
from pvportal.jobs import bulk, queue
from pvportal.jobs.models import Job, Kind
from pvportal.plants.models import AuditEntry, Membership, Module, Plant, Role
from pvportal.sweeps.models import Fit, Sweep
from tests.dashboard.example_plant import latest_sweep, traces, url
from tests.support.plants import history, make_plant, upload

pytestmark = pytest.mark.slow

PAGES = ("module", "module-sweeps", "planner", "module-history", "module-change", "module-conditions")


def queries(client, address):
    with CaptureQueriesContext(connection) as made:
        assert client.get(address).status_code == 200
    return [query["sql"] for query in made]


def copies(row, changes):
    values = {field.attname: getattr(row, field.attname) for field in row._meta.concrete_fields}
    return type(row).objects.bulk_create(type(row)(**values | change) for change in changes)


def log_more(original, count):
    """Copies of a sweep, one for each minute before it."""
    times = [original.time - timedelta(minutes=n + 1) for n in range(count)]
    sweeps = copies(original, ({"id": None, "digest": n, "time": time} for n, time in enumerate(times)))
    return copies(original.fit, ({"sweep_id": sweep.id, "time": sweep.time} for sweep in sweeps))


def test_query_counts_do_not_grow_with_plants_modules_or_sweeps(operator, plant):
    sweep = latest_sweep(plant, "Ageing")
    addresses = [
        "/",
        plant.get_absolute_url(),
        sweep.get_absolute_url(),
        f"{plant.get_absolute_url()}?export=csv",
    ]
    addresses += [url(plant, "Ageing", page) for page in PAGES]
    before = [len(queries(operator, address)) for address in addresses]

    other = make_plant("Second")
    Membership.objects.create(plant=other, user=plant.memberships.get().user, role=Role.VIEWER)
    upload(other, history("Elsewhere", 0.2))
    names = ({"id": None, "name": f"Copy {n}", "combiner": f"Box {n % 9}"} for n in range(600))
    ids = [module.id for module in copies(sweep.module, names)]
    copies(sweep.module.verdict, ({"module_id": id} for id in ids))
    copies(sweep.module.verdict.detail, ({"verdict_id": id} for id in ids))
    log_more(sweep, 300)

    assert [len(queries(operator, address)) for address in addresses] == before
    assert max(before) <= 14


def test_the_main_pages_do_not_scan_sweeps(operator, plant):
    def of_sweeps(address):
        tables = (Sweep._meta.db_table, Fit._meta.db_table)
        return [sql for sql in queries(operator, address) if any(table in sql for table in tables)]

    assert of_sweeps("/") == of_sweeps(plant.get_absolute_url()) == of_sweeps(url(plant, "Ageing")) == []
    (recent,) = of_sweeps(url(plant, "Ageing") + "?tab=sweeps")
    assert recent.endswith("LIMIT 5")


def test_a_long_history_is_thinned_but_keeps_an_outlier(operator, plant):
    odd = log_more(latest_sweep(plant, "Healthy"), thinning.MOST_POINTS + 100)[1234]
    Fit.objects.filter(sweep_id=odd.sweep_id).update(rs=odd.rs + 0.05)
    figure = operator.get(url(plant, "Healthy", "module-history")).json()["rs"]
    (trace,) = traces(figure, "Sweeps")
    assert len(trace["x"]) <= thinning.MOST_POINTS
    assert trace["customdata"][np.argmax(trace["y"])] == odd.sweep_id
    assert (
        f"{len(trace['x']):,} of {Fit.objects.filter(module_id=odd.module_id, usable=True).count():,}"
        in figure["note"]
    )


def test_thinning_keeps_lone_outliers_bursts_and_sparse_years():
    noise = np.random.default_rng(1)
    x = np.concatenate((np.arange(5) * 100.0, np.linspace(500, 900, 500_000)))
    rs, other = 0.001 * x + noise.normal(0, 0.002, len(x)), noise.normal(0, 1, len(x))
    lone, burst = noise.choice(len(x), 60, replace=False)[20:], np.arange(300_000, 300_150)
    rs[lone] += noise.choice((-0.03, 0.03), len(lone))
    rs[burst] += 0.05
    other[777], other[1000:9000] = 9, np.nan
    kept = thinning.thin(x, [rs, other])
    assert len(kept) <= thinning.MOST_POINTS
    assert {*range(5), *lone, *burst, 777} <= set(kept)


@pytest.mark.parametrize(
    ("per_inverter", "per_combiner", "unit"),
    [
        (500, 25, "combiner"),
        (100, 5, "inverter"),
        (10_000, 10_000, "run of 100 modules"),
        (1, 1, "run of 100 modules"),
    ],
)
def test_the_map_of_a_large_plant_is_small_and_still_shows_one_fault(db, per_inverter, per_combiner, unit):
    plant = Plant.objects.create(name="Large")
    places = ({"inverter": f"I{n // per_inverter}", "combiner": f"C{n // per_combiner}"} for n in range(3000))
    bulk.create(Module(plant=plant, name=f"S{n:05}", **place) for n, place in enumerate(places))
    module = plant.modules.get(name="S01321")
    Verdict.objects.create(module=module, plant=plant, state="severe", severity=4, attention=4)
    drawn = plant_map.draw(plant.id, with_urgency(plant), {})
    assert drawn.unit == unit
    assert drawn.tiles <= plant_map.MOST_TILES
    tiles = (tile for _, lines in drawn.sections for line in lines for tile in line.tiles)
    (bad,) = (tile for tile in tiles if tile.standing.needs_attention)
    assert (bad.heat, bad.standing.key) == (4, "severe")


def test_a_tile_of_a_plant_without_places_opens_its_own_modules(operator, plant):
    large = Plant.objects.create(name="Large")
    Membership.objects.create(plant=large, user=plant.memberships.get().user, role=Role.VIEWER)
    Module.objects.bulk_create(Module(plant=large, name=f"S&{n}") for n in range(650))
    ((_, (line,)),) = operator.get(large.get_absolute_url()).context["map"].sections
    query = dict(parse_qsl(urlsplit(line.tiles[2].url).query))
    inside = operator.get(large.get_absolute_url(), query).context
    assert (inside["map"].unit, inside["map"].tiles, inside["page"].paginator.count) == ("module", 100, 100)


def test_a_large_plants_map_is_reused_until_something_on_it_changes(operator, plant):
    cache.clear()
    large = Plant.objects.create(name="Large")
    Membership.objects.create(plant=large, user=plant.memberships.get().user, role=Role.VIEWER)
    bulk.create(Module(plant=large, name=f"S{n}", inverter=f"I{n % 2}") for n in range(600))
    module = large.modules.get(name="S1")
    Verdict.objects.create(module=module, plant=large, state="ok", severity=1, attention=0, sweeps=1)
    VerdictDetail.objects.create(verdict_id=module.id, assessment_json="")

    def flagged_on_the_map(query=""):
        return 'class="tile heat-4"' in operator.get(large.get_absolute_url() + query).text

    with queue.without_waking():
        queue.request(Kind.COMPARE, [large.id], large.id)
    assert not flagged_on_the_map()
    large.verdicts.update(attention=4)
    assert (flagged_on_the_map(), flagged_on_the_map("?inverter=I0")) == (True, False)
    Job.objects.filter(plant_id=large.id).delete()
    assert flagged_on_the_map()
    large.verdicts.update(attention=3)
    assert not flagged_on_the_map()

    address = large.get_absolute_url()
    drawn_anew, reused = (len(queries(operator, f"{address}?inverter=I0")) for _ in range(2))
    assert reused < drawn_anew
    large.modules.filter(name="S2").update(inverter="Moved")
    AuditEntry.record(large, "A manager", "Edited S2")
    assert "?inverter=Moved" in operator.get(address).text
