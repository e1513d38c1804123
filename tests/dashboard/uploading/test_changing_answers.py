"""An answer that is changed or undone leaves the plant as if the slip had never been made."""

import json
from dataclasses import asdict, replace
from datetime import date, timedelta

import pytest

from fitting.simulate import EXAMPLE_DATASHEET
from pvportal.mending import editing
from pvportal.pipeline.steps import work_off
from pvportal.plants import module_types
from pvportal.plants.models import Role
from pvportal.readers import ANY_LAYOUT, Question
from pvportal.sweeps.models import Sweep
from pvportal.uploads import intake
from pvportal.uploads.settling import accepting
from pvportal.visits import listing
from tests.dashboard.uploading.screens import Screen, screen_for
from tests.support.bare_files import MORNING, bare_file, bare_files, saved_in_a_zip, upload_zip
from tests.support.plants import make_member, make_plant, upload_files

FIRST, SECOND = "Inv1/CB1/String{}.csv", "INV1-CB1-S0{}.csv"
NEXT_YEAR = MORNING.replace(year=2026)
OTHER_SHEET = replace(EXAMPLE_DATASHEET, name="Other", voc=EXAMPLE_DATASHEET.voc + 0.5)


@pytest.fixture
def plant(db, client):
    plant = make_plant()
    client.force_login(make_member(plant, Role.OPERATOR))
    return plant


def state(plant):
    """All that answers decide."""
    work_off(plant)
    return {
        "strings": {
            module.name: (
                (module.series, module.size_confirmed, str(module.module_type)),
                sorted(str(sweep.time) for sweep in module.sweeps.all()),
                sorted(alias.name for alias in module.aliases.all()),
                sorted(module.alerts.filter(active=True).values_list("key", flat=True)),
            )
            for module in plant.modules.all()
        },
        "visits": [(visit.days, visit.counts) for visit in listing.visits_of(plant)],
        "types": [kind.name for kind in plant.module_types.all()],
        "open": accepting.unsettled_upload(plant) is not None,
    }


def send(plant, pattern=FIRST, start=MORNING, noise="", **answers):
    """Three strings, the second of which lacks three modules."""
    names = {n: pattern.format(n) for n in (1, 2, 3)}
    files = {name: bare_file(name + noise, 17 if n == 2 else 20) for n, name in names.items()}
    return upload_zip(plant, saved_in_a_zip(files, start), **answers)


def settled(client, upload, changes=()):
    Screen(client, upload).accept(changes)
    return upload


def field(client, upload, start):
    (name,) = (n for n in Screen(client, upload).fields if n.startswith(start) and "-of-" not in n)
    return name


def undo(upload):
    upload.refresh_from_db()
    intake.undo(upload, "someone")
    work_off(upload.plant)


def test_new_strings_can_be_made_known_ones_and_new_again_and_are_gone_with_their_upload(plant, client):
    settled(client, send(plant))
    before = state(plant)
    second = settled(client, send(plant, SECOND, NEXT_YEAR), {"names": "new"})
    as_new = state(settled(client, second).plant)
    assert len(as_new["strings"]) == 6 and plant.alerts.filter(module__name="INV1-CB1-S02").exists()
    assert Screen(client, second).fields["names"] == "new"

    settled(client, second, {"names": "match"})
    right = make_plant("Right")
    send(right, time="files", series="20")
    send(right, SECOND, NEXT_YEAR, time="files", names="match")
    assert state(plant) == state(right)

    settled(client, settled(client, second, {"names": "new"}))
    assert state(plant) == as_new
    undo(second)
    assert state(plant) == before


def test_undoing_every_upload_leaves_no_string_and_reading_again_brings_the_answers_back(plant, client):
    first = settled(client, send(plant))
    second = settled(client, send(plant, SECOND, NEXT_YEAR))
    both = state(plant)
    undo(first)
    assert {row[0][:2] for row in state(plant)["strings"].values()} == {(20, True)}
    assert Screen(client, second).fields[field(client, second, "count-")] == "20"
    undo(second)
    assert not plant.modules.exists()
    for upload in (first, second):
        client.post(f"{upload.get_absolute_url()}again/")
        work_off(plant)
    assert state(plant) == both


def test_a_later_upload_follows_a_changed_name_and_keeps_one_that_is_undone(plant, client):
    send(plant, time="files", series="20")
    second = send(plant, SECOND, NEXT_YEAR, time="files", names="match")
    third = send(plant, SECOND, NEXT_YEAR + timedelta(days=60), noise="later", time="files")
    row = next(name for name in Screen(client, second).fields if name.startswith("means-"))
    settled(client, second, {row.replace("means", "own"): "on"})
    assert plant.modules.get(name="INV1-CB1-S01").sweeps.count() == 2
    undo(second)
    assert sorted(plant.aliases.values_list("name", flat=True)) == ["INV1-CB1-S02", "INV1-CB1-S03"]
    undo(third)
    assert (plant.modules.count(), plant.aliases.count()) == (3, 0)


def test_a_count_and_a_type_can_be_changed_and_taken_back(plant, client):
    other = module_types.from_datasheet(plant, OTHER_SHEET)
    usual = plant.module_types.exclude(id=other.id).get()
    upload = send(plant)
    screen = Screen(client, upload).press({"type-0": other.id})
    screen.accept({name: "19" for name in screen.fields if name.startswith(f"count-{other.id}-")})
    assert set(plant.modules.values_list("series", "module_type")) == {(19, other.id)}

    screen = Screen(client, upload).press({f"type-{other.id}": usual.id})
    screen.accept({f"count-{usual.id}-19-given": "20"})
    right = make_plant("Right")
    send(right, time="files", series="20")
    assert state(plant)["strings"] == state(right)["strings"]

    settled(client, upload, {field(client, upload, "count-"): ""})
    assert accepting.is_open(upload) and set(plant.modules.values_list("series", flat=True)) == {1}


def test_answers_that_came_with_the_upload_are_changed_like_any_other(plant, client):
    upload = send(plant, time="2025-05-01", series="19")
    second = send(plant, SECOND, NEXT_YEAR, time="files", names="match", series="20")
    settled(client, upload, {"date-answer-2025-05-01": "2025-06-10", field(client, upload, "count-"): "20"})
    intake.read_again(second, "someone", {Question(ANY_LAYOUT, "names", "", remember=False): "new"})
    right = make_plant("Right")
    send(right, time="2025-06-10", series="20")
    send(right, SECOND, NEXT_YEAR, time="files", names="new", series="20")
    assert state(plant) == state(right)


def test_undoing_an_upload_takes_its_answers_from_strings_that_came_before_it(plant):
    first = send(plant, time="files")
    undo(send(plant, start=NEXT_YEAR, noise="later", time="files", series="19"))
    assert set(plant.modules.values_list("series", "size_confirmed")) == {(1, False)}
    assert accepting.unsettled_upload(plant) == first.id


def test_a_count_that_a_person_has_set_outlasts_the_upload(plant, client):
    send(plant, time="files")
    later = send(plant, start=NEXT_YEAR, noise="later", time="files", series="20")
    editing.edit(plant, plant.modules.all(), {"series": 20}, "someone")
    undo(later)
    assert set(plant.modules.values_list("series", flat=True)) == {20}


def test_a_datasheet_dropped_with_dated_sweeps_is_applied_and_leaves_with_them(plant, client):
    before = state(plant)
    files = {"type.json": json.dumps(asdict(OTHER_SHEET)), "A7_2025-06-10_12-00.csv": bare_file("A7", 1)}
    upload = upload_files(plant, files)
    assert upload.title == "A7_2025-06-10_12-00.csv and 1 more"
    assert str(plant.modules.get().module_type) == "Other" and not accepting.is_open(upload)
    assert "Other (from type.json)" in Screen(client, upload).text and not upload.skipped
    undo(upload)
    assert state(plant) == before


def test_a_type_that_is_only_proposed_is_not_shown_as_chosen(plant, client):
    module_types.from_datasheet(plant, OTHER_SHEET)
    upload = upload_files(plant, {"A7_2025-06-10_12-00.csv": bare_file("A7", 1)})
    assert Screen(client, upload).fields["type-0"] == ""


def named_visit(plant, client):
    upload = settled(client, send(plant))
    plant.visits.update(name="Summer")
    client.post(f"{plant.visits.get().get_absolute_url()}report/", {"action": "issue", "remarks": "Windy"})
    return upload, plant.visits.get().id


def visits(plant):
    return list(listing.visits_of(plant).values_list("id", "name", "remarks", "first_day"))


def test_a_visit_keeps_its_name_when_its_date_is_corrected_and_its_report_says_so(plant, client):
    upload, visit_id = named_visit(plant, client)
    issued, listed = plant.issued_reports.get(), f"/plants/{plant.id}/visits/"
    assert "Out of date" not in client.get(listed).text
    settled(client, upload, {field(client, upload, "date-"): "2025-03-02"})
    assert visits(plant) == [(visit_id, "Summer", "Windy", date(2025, 3, 2))]
    assert "changed from 10 Jun 2025 to 2 Mar 2025" in client.get(listed).text
    assert bytes(plant.issued_reports.get().pdf) == bytes(issued.pdf)
    undo(upload)
    assert "have since been removed" in client.get(listed).text
    send(plant, time="2025-08-01", series="20")
    assert visits(plant) == [(visit_id, "Summer", "Windy", date(2025, 8, 1))]


def test_the_same_files_with_another_date_move_the_visit(plant, client):
    first, visit_id = named_visit(plant, client)
    again = send(plant)
    assert "came in another upload too, dated 2025-06-10" in Screen(client, again).text
    settled(client, again, {field(client, again, "date-"): "2025-03-02"})
    assert (visits(plant), Sweep.objects.count()) == ([(visit_id, "Summer", "Windy", date(2025, 3, 2))], 3)
    settled(client, first, {field(client, first, "date-"): "2025-04-03"})
    assert (visits(plant), Sweep.objects.count()) == ([(visit_id, "Summer", "Windy", date(2025, 4, 3))], 3)
    undo(first)
    assert visits(plant) == [(visit_id, "Summer", "Windy", date(2025, 3, 2))]


def test_a_dead_string_may_give_the_same_points_at_two_visits(plant):
    dead = saved_in_a_zip({"S1.csv": "Voltage,Current\n" + "".join(f"{v},0\n" for v in range(0, 700, 20))})
    send(plant, "S{}.csv", time="2025-01-10", series="20")
    for day in ("2025-06-10", "2026-06-10"):
        upload_zip(plant, dead, time=day)
    assert plant.modules.get(name="S1").sweeps.count() == 3


def test_a_date_in_the_future_is_questioned(plant, client):
    screen = screen_for(client, plant, strings=2)
    asked = screen.press({"accept": "yes", "date-file_time-2025-06-10": "2062-06-10"})
    assert "2062-06-10 is in the future" in asked.text
    assert not Sweep.objects.filter(time__isnull=False).exists()
    page = client.get(asked.accept({"future": "2062-06-10"}))
    assert "Some sweeps are dated in the future, up to 10 Jun 2062" in page.text
    assert any("in the future" in remark.text for remark in screen.upload.remarks.all())


def test_a_file_without_its_folders_is_offered_the_strings_that_it_may_be(plant, client):
    files = {**bare_files("Inv1/CB1/String{}.csv", 4), **bare_files("Inv1/CB2/String{}.csv", 4)}
    upload_zip(plant, saved_in_a_zip(files), time="files", series="20")
    del files["Inv1/CB2/String4.csv"]
    files = {name: bare_file(f"{name} again") for name in files}
    upload_zip(plant, saved_in_a_zip(files, NEXT_YEAR), time="files")
    known = {module.combiner: module for module in plant.modules.filter(name__endswith="4")}

    def from_a_phone(noise):
        upload = upload_zip(plant, saved_in_a_zip({"String4.csv": bare_file(noise)}, NEXT_YEAR))
        return Screen(client, upload), f"pick-{plant.modules.get(name='String4').id}"

    screen, pick = from_a_phone("a")
    offer = screen.text.partition("String4 is new. Or is it one of these 2?")[2]
    assert offer.index("Inv1-CB2-String4") < offer.index("To sweep again") < offer.index("Inv1-CB1-String4")
    assert "Choose which string String4 is" in client.get(screen.accept()).text
    assert accepting.is_open(screen.upload)
    Screen(client, screen.upload).accept({pick: known["CB2"].id})
    assert (plant.modules.count(), known["CB2"].sweeps.count(), plant.aliases.count()) == (8, 2, 0)

    other, pick = from_a_phone("b")
    other.accept({pick: known["CB2"].id})
    settled(client, other.upload, {field(client, other.upload, "pick-"): known["CB1"].id})
    assert [known[each].sweeps.count() for each in ("CB1", "CB2")] == [3, 2]
    assert not accepting.is_open(other.upload)


def scan(*noises):
    """One sweep of the string S1 for each noise, all at one moment."""
    rows = (f"S1,2026-06-12 12:05:00,{n},{row}" for n in noises for row in bare_file(n, 1).splitlines()[1:])
    return "string,timestamp,sweep,voltage,current\n" + "\n".join(rows)


@pytest.mark.parametrize(
    ("uploads", "answer", "sweeps"),
    [
        ([{"a.csv": scan("1")}, {"b.csv": scan("2")}], "files", {"S1": 1, "b-S1": 1}),
        ([{"a.csv": scan("1", "2")}], "order", {"S1": 1, "S1 (2)": 1}),
        ([{"a.csv": scan("1"), "b.csv": scan("2")}], "one", {"S1": 2}),
    ],
)
def test_different_sweeps_of_one_name_at_one_moment_are_questioned(plant, client, uploads, answer, sweeps):
    *_, last = [upload_files(plant, files) for files in uploads]
    screen = Screen(client, last)
    assert accepting.is_open(last) and "S1 has 2 different sweeps at 2026-06-12 12:05:00" in screen.text
    assert f'value="{answer}"' in screen.text
    screen.accept({"q0": answer})
    assert {module.name: module.sweeps.count() for module in plant.modules.all()} == sweeps
    assert not accepting.open_questions(last)
