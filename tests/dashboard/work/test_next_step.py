"""Whatever names a string's next step, or ranks the strings, says the same."""

import html
import io
import json
from datetime import timedelta

import pytest
from django.core.management import call_command
from django.urls import reverse

from fitting.simulate import Faults
from fitting.verdicts import Attention
from fitting.verdicts.records import Assessment, Fault, State
from pvportal.alerts import repair_log, steps
from pvportal.alerts.assigning import assign
from pvportal.alerts.mail import news
from pvportal.alerts.models import Alert
from pvportal.jobs import queue
from pvportal.pipeline.steps import work_off
from pvportal.plants.models import Module, Role
from tests.alerts.helpers import body, send
from tests.support.plants import make_member, make_plant
from tests.visits.making import FIRST, WORN, visit_plant

pytestmark = pytest.mark.django_db


def printed(*arguments):
    out = io.StringIO()
    call_command(*arguments, stdout=out, stderr=io.StringIO())
    return out.getvalue()


@pytest.mark.parametrize("fault", [WORN, {"faults": Faults(lost_substrings=6)}], ids=["joint", "diode"])
def test_one_next_step_before_a_repair_while_it_waits_and_after_it_failed(client, settings, smtp, fault):
    settings.MAIL_CONFIGURED, settings.EMAIL_HOST, settings.EMAIL_PORT = True, "127.0.0.1", smtp.port
    plant = make_plant()
    visit_plant(plant)
    visit_plant(plant, 365, odd={5: fault})
    module, visit = plant.modules.get(name="String5"), plant.visits.first()
    client.force_login(user := make_member(plant, Role.OPERATOR))

    def the_step():
        step = json.loads(printed("work", "--json"))["next_step"]
        alerts = module.alerts.filter(active=True)
        alerts.update(assignee=None)
        assign(plant, alerts, user, "chief")
        send()
        pages = {
            plant.get_absolute_url(): '<p class="help">',
            module.get_absolute_url(): "Next step:</strong> ",
            reverse("work"): '<span class="step">',
            alerts[0].get_absolute_url(): "What to do.</strong> ",
            reverse("visit-on-site", args=[plant.id, visit.id]): "",
        }
        for address, before in pages.items():
            assert before + step in html.unescape(client.get(address).text).replace("<ol><li>", ""), address
        assert f"What to do: {step}" in " ".join(body(smtp.messages[-1]).split())
        assert printed("status", "--plant", plant.name).splitlines()[1].endswith(step)
        return step

    before = the_step()
    with queue.without_waking():
        repair_log.log(module, user, time=FIRST + timedelta(days=366))
    waiting = the_step()
    work_off(plant)
    assert the_step() == waiting != before and "whether the repair worked" in waiting
    visit_plant(plant, 367, odd={5: fault})
    assert module.alerts.filter(repair=Alert.Repair.FAILED).exists()
    assert the_step() == before


def test_the_repair_of_what_only_an_inverter_showed_needs_no_tracer():
    fault = Fault("rs", Attention.WATCH, None, "", "", "Check it.", source="operating")
    step = steps.next_step(Module(), Assessment(State.LEARNING, faults=(fault,)), repaired=True)
    assert step.startswith("Upload the inverter's readings")


def test_a_hazard_is_checked_before_a_larger_loss_and_an_open_circuit_before_both():
    dirt = Fault("power", Attention.SEVERE, None, "Low power", "", "Clean it.")
    diode = Fault("low_voltage", Attention.WARNING, None, "Low voltage", "", "Test the diodes.", hazard=True)
    dead = Fault("low_current", Attention.WATCH, None, "No current", "", "Check the fuses.")
    for faults in ((dirt, diode), (dirt, diode, dead)):
        assert steps.next_step(Module(), Assessment(State.OK, faults=faults), False) == faults[-1].advice


def test_pages_rank_as_the_work_list_while_scripts_keep_their_order(client):
    plant = make_plant()
    dirt = {number: {"faults": Faults(soiling=number / 15)} for number in (2, 3)}
    visit_plant(plant)
    for minute in (0, 60):
        visit_plant(plant, 365, odd={5: WORN, **dirt}, minute=minute)
    # As if it were a longer string, which loses more watts with a smaller share.
    plant.verdicts.filter(module__name="String2").update(loss_watts=9000)
    client.force_login(make_member(plant, Role.VIEWER))
    page = client.get(plant.get_absolute_url()).context
    crew = client.get(reverse("visit-on-site", args=[plant.id, plant.visits.first().id])).context
    assert (
        [item.entry.lead.module.name for item in client.get("/work/").context["items"]]
        == [row.module.name for row in page["urgent"]]
        == [row.module.name for row in page["rows"][:3]]
        == [row.module.name for row, *_ in (*crew["hazards"], *crew["failed"])]
        == ["String5", "String2", "String3"]
    )
    status = map(json.loads, printed("status", "--plant", plant.name, "--json").splitlines())
    by_attention = client.get(plant.get_absolute_url(), {"sort": "-state"}).context["rows"]
    assert (
        [row["module"] for row in status][:3]
        == [row.module.name for row in by_attention[:3]]
        == ["String5", "String3", "String2"]
    )


def test_the_crews_list_points_to_failed_strings_below_its_sweeps(client):
    plant = make_plant()
    plant.modules.create(name="Spare")
    for minute in (0, 60):
        visit_plant(plant, odd={2: {"faults": Faults(soiling=0.2)}}, minute=minute)
    client.force_login(make_member(plant, Role.VIEWER))
    page = client.get(reverse("visit-on-site", args=[plant.id, plant.visits.get().id])).text
    assert page.index('"#inspect">1 failed string to') < page.index("Spare") < page.index('id="inspect"')


def test_low_power_is_not_named_as_the_cause_of_what_another_fault_explains(client):
    plant = make_plant()
    visit_plant(plant)
    for minute in (0, 60):
        visit_plant(plant, 365, odd={2: {"faults": Faults(soiling=0.2)}}, minute=minute)
    assert {alert.key for alert in plant.alerts.all()} == {"power", "low_current"}
    client.force_login(make_member(plant, Role.VIEWER))
    [item], [row] = (
        client.get("/work/").context["items"],
        client.get(plant.get_absolute_url()).context["urgent"],
    )
    assert [item.entry.cause] == list(row.reasons) == ["Low current"]
    assert item.standing == row.standing
    assert news.gist(news.assigned(plant.alerts.all())).startswith("Assigned to you: String2: Low current")
