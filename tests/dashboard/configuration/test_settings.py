import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from pvportal.plants.models import MaintenanceEvent, Plant, Role
from pvportal.sweeps.models import Fit, OutdatedSpan
from tests.readers.test_pan import pan
from tests.support.plants import make_member, rows, upload

MODERN = {
    "name": "540",
    "isc": 13.847,
    "voc": 49.5,
    "imp": 12.965,
    "vmp": 41.65,
    "cells_in_series": 72,
    "alpha_isc": 0.038,
    "alpha_unit": "percent",
    "beta_voc": -0.282,
    "beta_unit": "percent",
    "threshold_unit": "percent",
}


def test_coefficients_in_percent_are_converted(plant, post):
    post("settings/types/new/", **MODERN)
    made = plant.module_types.get(name="540")
    assert (made.alpha_isc, made.beta_voc) == pytest.approx((0.00526, -0.1396), rel=1e-3)


def test_percent_taken_for_amperes_and_volts_is_questioned(plant, post):
    page = post("settings/types/new/", **{**MODERN, "alpha_unit": "whole", "beta_unit": "whole"})
    assert page.count("Is it in %/K?") == 2
    assert plant.module_types.count() == 1


def test_half_cut_cells_are_noticed(post):
    assert "72 are in series" in post("settings/types/new/", **{**MODERN, "cells_in_series": 144})


def test_a_type_from_the_cec_list_fills_the_form(plant, client):
    found = client.get(f"/plants/{plant.id}/settings/types/catalogue/", {"q": "cs5p 220m"}).context["found"]
    form = client.get(f"/plants/{plant.id}/settings/types/new/?{found[0][2]}").context["form"]
    assert (form["voc"].value(), form["beta_unit"].value()) == ("59.4", "whole")


def test_the_optional_values_are_typed_in_percent_and_shown_so_again(plant, post, client):
    typed = {"gamma_pmp": -0.35, "technology": "heterojunction", "bifaciality": 85, "tolerance": 3}
    post("settings/types/new/", **MODERN, **typed)
    made = plant.module_types.get(name="540")
    assert (made.gamma_pmp, made.bifaciality, made.tolerance) == pytest.approx((-1.89, 0.85, 0.03), rel=1e-3)
    form = client.get(f"/plants/{plant.id}/settings/types/{made.id}/").context["form"]
    assert {name: form[name].value() for name in typed} == typed


def test_saving_a_type_untouched_keeps_its_stored_values(plant, post, client):
    plant.module_types.update(gamma_pmp=-1.234567, technology="Mono-c-Si")
    before = plant.module_types.get()
    form = client.get(f"/plants/{plant.id}/settings/types/{before.id}/").context["form"]
    shown = {field.name: field.value() for field in form if field.value() is not None}
    assert "Saved." in post(f"settings/types/{before.id}/", **shown)
    assert plant.module_types.get().datasheet == before.datasheet


@pytest.mark.parametrize(
    ("typed", "cause"),
    [({"gamma_pmp": -1.89}, "Check the sign and the unit"), ({"bifaciality": 0.7}, "70 for 0.7")],
)
def test_an_optional_value_in_the_wrong_unit_is_refused(post, typed, cause):
    assert cause in post("settings/types/new/", **MODERN, **typed)


def test_a_pan_file_fills_the_form(plant, client, post):
    file = SimpleUploadedFile("m.PAN", pan().encode())
    path = f"/plants/{plant.id}/settings/types/new/"
    form = client.post(path, {"action": "file", "file": file}, follow=True).context["form"]
    post("settings/types/new/", **{each.name: each.value() for each in form if each.value() is not None})
    made = plant.module_types.get(name="Example Solar EX-550")
    assert (made.beta_voc, made.bifaciality, made.gamma_pmp) == pytest.approx((-0.128, 0.7, -1.87), rel=1e-3)
    binary = SimpleUploadedFile("old.PAN", bytes(range(256)))
    assert "binary format of old PVsyst" in post("settings/types/new/", action="file", file=binary)


@pytest.mark.parametrize(
    ("path", "values"),
    [
        ("", {"commissioned": "2019-05-01", "warranty_first_year": 2, "warranty_per_year": 0.5}),
        ("verdicts/", {"loss_watch": 3, "loss_warning": 8, "loss_severe": 20}),
    ],
)
def test_the_warranty_and_the_limits_on_power_have_all_modules_assessed_again(plant, client, path, values):
    modules = {plant.modules.create(name=name).id for name in "AB"}
    path = f"/plants/{plant.id}/settings/{path}"
    shown = {each.name: each.value() for each in client.get(path).context["form"] if each.value()}
    client.post(path, shown | values)
    assert Plant.objects.filter(**values).exists()
    assert set(OutdatedSpan.objects.values_list("module", flat=True)) == modules


def test_a_type_added_later_gives_earlier_sweeps_their_irradiance(plant, post):
    values = plant.module_types.values().get()
    plant.module_types.all().delete()
    upload(plant, rows("A", [0]))
    assert not Fit.objects.filter(irradiance__isnull=False).exists()
    given = {name: value for name, value in values.items() if value is not None}
    post("settings/types/new/", **given, alpha_unit="whole", beta_unit="whole", adopt="on")
    assert Fit.objects.filter(irradiance__range=(780, 1020)).count() == 3


def test_a_new_method_refits_and_is_logged(plant, post):
    upload(plant, rows("A", [0]))
    post("settings/method/", method="lappalainen", objective="i", window="power:100")
    assert {fit.recipe.settings.method for fit in Fit.objects.all()} == {"lappalainen"}
    assert "from kalliojarvi to lappalainen" in plant.audit_entries.first().action


@pytest.mark.parametrize(
    ("path", "data", "cause"),
    [
        ("method/", {"method": "phang", "objective": "i", "window": "power:10"}, "needs the whole sweep"),
        ("method/", {"method": "spr", "objective": "i", "window": "power:100"}, "not one of the available"),
        ("verdicts/", {"threshold_watch": 5}, "Give all three"),
        (
            "verdicts/",
            {"threshold_watch": 9, "threshold_ageing": 5, "threshold_severe": 20},
            "rise from watch",
        ),
    ],
)
def test_bad_settings_are_refused_with_the_cause(plant, post, path, data, cause):
    assert cause in post(f"settings/{path}", **data)
    assert not plant.audit_entries.exists()


def test_a_cable_is_given_by_length_and_cross_section(plant, post):
    module = plant.modules.create(name="A")
    post(
        f"modules/{module.id}/settings/",
        series=20,
        parallel=1,
        threshold_unit="ohm",
        cable_length=50,
        cable_section=4,
    )
    module.refresh_from_db()
    assert module.cable_resistance == pytest.approx(0.43, abs=0.005)
    assert module.size_confirmed


def test_an_entry_for_the_whole_plant_is_confirmed_first_and_removed_in_one_go(plant, post):
    upload(plant, rows("A", [0, 2]), rows("B", [0, 2]))
    path = f"modules/{plant.modules.first().id}/settings/"
    entry = {"action": "log", "kind": "tracer", "time": "2026-04-02T08:00", "everywhere": "on"}
    for confirmed in ("", "inspection"):
        assert "for all 2 modules of this plant?" in post(path, **entry, confirmed=confirmed)
    assert not MaintenanceEvent.objects.exists()
    assert "Remove from all 2" in post(path, **entry, confirmed="tracer")
    assert [module.periods.count() for module in plant.modules.all()] == [2, 2]
    post(path, action="log", kind="cleaning", time=entry["time"])
    post(path, action="remove-everywhere", id=plant.modules.first().events.get(kind="tracer").id)
    assert [module.periods.count() for module in plant.modules.all()] == [1, 1]
    assert MaintenanceEvent.objects.get().kind == "cleaning"


def test_a_second_repair_with_no_sweep_since_the_first_is_questioned(plant, post):
    upload(plant, rows("A", [0, 2]))
    module, other = plant.modules.get(), plant.module_types.get()
    other.id, other.name = None, "Other"
    other.save()

    def log(day, **more):
        time = f"2026-04-{day:02}T08:00"
        return post(f"modules/{module.id}/settings/", action="log", kind="replacement", time=time, **more)

    log(9, note="Cracked", new_type=other.id)
    assert "Is this the replacement already logged for 9 Apr 2026" in log(2)
    log(10, same_work="same")
    assert [(e.time.day, e.note, e.former_type) for e in module.events.all()] == [
        (10, "Cracked", module.module_type)
    ]
    assert plant.modules.get().module_type == other
    log(11, same_work="further")
    assert module.events.count() == 2


def test_a_module_list_takes_the_good_rows_and_names_the_bad(plant, post):
    text = "Name;Inverter;Module type;Modules in series\nS1;I1;;20\nS2;I1;Unknown;20\nS3;I2;;many\n"
    page = post("settings/modules/", file=SimpleUploadedFile("list.csv", text.encode()))
    assert list(plant.modules.values_list("name", "inverter", "series")) == [("I1-S1", "I1", 20)]
    assert "Row 3: the plant has no module type “Unknown”" in page
    assert "Row 4: Modules in series: “many”" in page


@pytest.mark.parametrize("kind", ["csv", "xlsx"])
def test_the_exported_module_list_can_be_sent_back(plant, post, client, kind):
    values = {
        "name": "S1",
        "inverter": "I1",
        "combiner": "C2",
        "series": 20,
        "parallel": 2,
        "cable_resistance": 0.4,
        "orientation": "-20° East",
    }
    plant.modules.create(**values, module_type=plant.module_types.get())
    exported = client.get(f"/plants/{plant.id}/settings/modules/", {"export": kind}).getvalue()
    plant.modules.update(
        inverter="", combiner="", orientation="", series=1, parallel=1, cable_resistance=None
    )
    page = post("settings/modules/", file=SimpleUploadedFile(f"list.{kind}", exported))
    assert plant.modules.values(*values).get() == values
    assert "not used" not in page


def test_only_an_administrator_chooses_a_folder_on_the_server(plant, post, tmp_path):
    assert "Only an administrator" in post("settings/imports/", watched_folder=str(tmp_path))
    plant.refresh_from_db()
    assert plant.watched_folder == ""


def test_a_manager_changes_others_but_not_themselves(plant, post):
    own, other = plant.memberships.get(), make_member(plant, Role.VIEWER).memberships.get()
    post("settings/people/", action="role", id=other.id, role=2)
    post("settings/people/", action="remove", id=own.id)
    assert sorted(plant.memberships.values_list("role", flat=True)) == [2, 3]


def test_a_member_is_not_invited_again(plant, post):
    own = plant.memberships.get().user.username
    assert "belong to this plant already" in post("settings/people/", action="invite", email=own, role=1)
    assert not plant.invitations.exists()


def test_numbers_that_would_overflow_are_refused(plant, post):
    module = f"modules/{plant.modules.create(name='A').id}/settings/"
    for path, name in (
        ("settings/", "yearly_yield"),
        ("settings/", "price"),
        ("settings/verdicts/", "threshold_severe"),
        ("settings/types/new/", "threshold_severe"),
        (module, "cable_resistance"),
    ):
        assert "less than or equal to" in post(path, **{name: "1e308"}), name


def test_a_new_time_zone_says_what_becomes_of_earlier_uploads(plant, post):
    plant.uploads.create(title="a.csv", state="read")
    assert "have it read again" in post("settings/", name=plant.name, timezone="Asia/Tokyo", currency="EUR")


def test_a_viewer_gets_no_field_to_type_in(plant, client):
    client.force_login(make_member(plant, Role.VIEWER))
    for page in ("", "verdicts/", "method/"):
        assert '<fieldset class="plain" disabled>' in client.get(f"/plants/{plant.id}/settings/{page}").text


def test_only_a_module_without_measurements_can_be_deleted(plant, post):
    upload(plant, rows("A", [0]))
    plant.modules.create(name="Misspelt")
    for module in plant.modules.all():
        post(f"modules/{module.id}/settings/", action="delete")
    assert [module.name for module in plant.modules.all()] == ["A"]


def test_a_remembered_answer_is_shown_as_it_was_offered(plant, post, client):
    done = upload(plant, rows("A", [0]).replace("2026-04-01T", "01/04/2026 ").replace("Z,", ","))
    post(f"uploads/{done.id}/again/", q0="dmy")
    words = dict(done.questions[0]["choices"])["dmy"]
    assert f"<strong>{words}</strong>" in client.get(f"/plants/{plant.id}/settings/imports/").text


def test_an_untouched_module_list_changes_nothing(plant, post, client):
    upload(plant, rows("=A1", [0]))
    exported = client.get(f"/plants/{plant.id}/settings/modules/", {"export": "csv"}).getvalue()
    assert "0 added, 0 changed" in post("settings/modules/", file=SimpleUploadedFile("list.csv", exported))
    assert list(plant.modules.values_list("name", "size_confirmed")) == [("=A1", False)]
