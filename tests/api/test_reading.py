import pytest

from pvportal.health import listing
from pvportal.health.models import Period
from pvportal.plants.models import Role
from pvportal.sweeps.models import Fit
from tests.api.caller import Caller
from tests.support.plants import history, make_plant, rows, upload


@pytest.fixture
def api(plant):
    return Caller(plant, Role.VIEWER)


def test_verdicts_and_alerts_name_the_ageing_module(api):
    upload(api.plant, history("well"), history("worn", added_rs=0.15))
    api.plant.modules.create(name="new")
    verdicts = {each["module"]: each for each in api.everything("verdicts/", limit=2)}
    assert {name: each["state"] for name, each in verdicts.items()} == {
        "well": "ok",
        "worn": "ageing",
        "new": "learning",
    }
    assert verdicts["worn"]["delta_rs"] == pytest.approx(0.15, abs=0.02)
    assert listing.status_of(listing.worst_first(api.plant)[0]).items() <= verdicts["worn"].items()
    assert list(verdicts) == [module.name for module in listing.worst_first(api.plant)]
    assert api.everything("verdicts/", attention="warning") == [verdicts["worn"]]
    assert api.everything("verdicts/", state="ageing") == [verdicts["worn"]]
    assert api.everything("verdicts/", state="learning") == [verdicts["new"]]
    (alert,) = api.everything("alerts/", state="open")
    assert (alert["module"], alert["severity"], alert["active"]) == ("worn", "warning", True)
    assert api.everything("alerts/", state="resolved") == []
    assert api.everything("alerts/", module_id=verdicts["well"]["module_id"]) == []
    assert api.everything("alerts/", changed_since=alert["changed"]) == [alert]
    assert Caller(make_plant("Other")).everything("alerts/") == []


def test_paging_gives_each_fit_once_while_more_arrive(api):
    upload(api.plant, rows("A", [1]), rows("B", [1]), rows("A", [0]))
    known = set(Fit.objects.values_list("sweep_id", flat=True))
    first = api.get("fits/", limit=4).json()
    upload(api.plant, rows("A", [2]))
    rest = api.everything("fits/", limit=4, cursor=first["next_cursor"])
    seen = [fit["sweep_id"] for fit in first["items"] + rest]
    assert len(seen) == len(set(seen))
    assert len(known) == 9
    assert known <= set(seen)


def test_fits_are_filtered_and_state_the_cables_share(api):
    api.plant.modules.create(name="A", cable_resistance=0.05)
    upload(api.plant, rows("A", [0, 1, 2]), rows("B", [1]))
    module = api.everything("modules/")[0]
    assert api.get(f"modules/{module['id']}/").json() == module
    day = {"since": "2026-04-02T00:00:00Z", "before": "2026-04-03T03:00:00+03:00"}
    fits = api.everything("fits/", module_id=module["id"], **day)
    assert [(fit["time"][:10], fit["cable_rs"]) for fit in fits] == [("2026-04-02", 0.05)] * 3
    assert fits[0]["rs"] == Fit.objects.get(pk=fits[0]["sweep_id"]).rs
    assert api.everything("fits/", accepted=False) == []
    Period.objects.filter(module_id=module["id"]).update(recipe=None)
    assert len(api.everything("fits/")) == 3


def test_another_plants_objects_are_out_of_reach_by_id(api):
    other = make_plant("Other")
    theirs, module = upload(other, rows("A", [0])), other.modules.get()
    for path in (f"uploads/{theirs.id}/", f"uploads/{theirs.id}/remarks/", f"modules/{module.id}/"):
        assert api.get(path).status_code == 404
    assert api.everything("fits/", module_id=module.id) == []
    assert [api.everything(path) for path in ("fits/", "modules/", "verdicts/", "uploads/")] == [[]] * 4


def test_a_page_costs_a_fixed_number_of_queries(api, django_assert_max_num_queries):
    upload(api.plant, *(rows(f"M{n}", [0]) for n in range(8)))
    for path in ("fits/", "modules/", "verdicts/", "alerts/"):
        with django_assert_max_num_queries(5):
            assert api.get(path).status_code == 200


def test_a_misspelt_filter_is_refused_instead_of_giving_everything(api):
    refused = api.get("verdicts/", status="ageing")
    assert refused.status_code == 422
    assert (
        refused.json()["detail"]
        == "query: There is no parameter “status”. There are: cursor, limit, state, attention"
    )
