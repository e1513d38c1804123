import csv

import pytest
from django.urls import reverse
from playwright.sync_api import expect

from pvportal.plants.models import Role
from pvportal.spectra.models import Spectrum, SpectrumFit
from tests.dashboard.test_scale import queries
from tests.spectra.making import BASELINE, LATER, spectra, upload_spectra
from tests.support.browser import assert_accessible, sign_in
from tests.support.plants import make_member, make_plant


@pytest.fixture
def module(db, client):
    plant = make_plant()
    odd = (
        spectra([25], shaded=True),
        spectra([26], drift=0.2),
        "module,f,Re,Im\nA1,1,2,0\nA1,2,2,0\nA1,3,2,0\n",
    )
    upload_spectra(plant, spectra(BASELINE), spectra(LATER, added=0.12), *odd)
    client.force_login(make_member(plant, Role.VIEWER))
    return plant.modules.get()


def url(module, name):
    return reverse(name, args=[module.plant_id, module.id])


def exported(client, address):
    return list(csv.DictReader(client.get(address).getvalue().decode("utf-8-sig").splitlines()))


def test_a_module_without_sweeps_shows_its_spectra(client, module):
    page = client.get(module.get_absolute_url()).text
    for words in (
        "above its baseline",
        "1 of the latest 6 usable spectra show two",
        "Not compared: 2 not usable",
    ):
        assert words in page
    traces = client.get(url(module, "module-spectra-charts")).json()["history"]["data"]
    assert {trace["name"]: len(trace["x"]) for trace in traces} == {
        "Baseline at its irradiance": 12,
        "R0": 12,
        "Two arcs": 1,
    }
    rows = exported(client, url(module, "module-spectra") + "?export=csv")
    assert [row["Arcs"] for row in rows[1:3]] == ["2", "1"]
    assert "Kramers–Kronig" in rows[0]["Reason"]
    assert float(rows[2]["R0 per module (Ω)"]) - float(rows[2]["Baseline R0 (Ω)"]) == pytest.approx(
        0.12, abs=0.01
    )


def test_the_filters_of_the_modules_page_choose_among_the_spectra(client, module):
    def drawn(**query):
        traces = client.get(url(module, "module-spectra-charts"), query).json()["history"].get("data", [])
        return {pk for trace in traces for pk in trace.get("customdata", [])}

    fits = list(SpectrumFit.objects.filter(pk__in=drawn()).order_by("irradiance"))
    light, day = fits[6].irradiance, max(fit.spectrum.time for fit in fits).date()
    assert drawn(light=light) == {fit.pk for fit in fits if fit.irradiance >= light} != drawn()
    assert drawn(start=day) == {fit.pk for fit in fits if fit.spectrum.time.date() == day}


def test_every_kind_of_spectrum_has_a_page_and_exports(client, module):
    SpectrumFit.objects.order_by("spectrum__id")[:1].get().delete()
    pages = [client.get(each.get_absolute_url()).text for each in Spectrum.objects.order_by("id")]
    assert "waiting to be fitted" in pages[0]
    expected = ("shows one semicircle", "sign of mismatch", "probably drifted", "3 usable frequencies")
    for page, words in zip(pages[-4:], expected, strict=True):
        assert words in page
    address = Spectrum.objects.get(fit__arcs=2, fit__refusal="").get_absolute_url() + "?export=csv&table="
    assert [len(exported(client, address + table)) for table in ("points", "circuits", "parameters")] == [
        38,
        4,
        8,
    ]


def test_query_counts_do_not_grow_with_spectra(client, module):
    addresses = [url(module, name) for name in ("module", "module-spectra", "module-spectra-charts")]
    addresses.append(Spectrum.objects.first().get_absolute_url())
    before = [len(queries(client, address)) for address in addresses]
    upload_spectra(module.plant, spectra(range(30, 40)))
    assert [len(queries(client, address)) for address in addresses] == before


@pytest.mark.own_servers
def test_from_the_module_to_a_spectrum_in_a_browser(page, live_server, module):
    sign_in(page, live_server.url, module.plant.memberships.get().user.email)
    page.get_by_role("button", name="Sign in").wait_for(state="detached")
    page.goto(live_server.url + module.get_absolute_url())
    expect(page.locator("[data-state=drawn]")).to_have_count(3)
    assert_accessible(page)
    page.get_by_role("link", name="List and export 15 spectra").click()
    page.locator("tbody a").nth(1).click()
    expect(page.locator("[data-state=drawn]")).to_have_count(5)
    assert_accessible(page)
