import pytest
from django.conf import settings
from django.db.models import F

from pvportal.pipeline import folders
from pvportal.pipeline.steps import work_off
from pvportal.sweeps.models import Sweep, WatchedFile
from tests.support.plants import HEADING, make_plant, rows


@pytest.fixture
def plant(db, tmp_path):
    return make_plant(watched_folder=str(tmp_path))


def scan(plant, after_settling=False):
    if after_settling:
        WatchedFile.objects.update(unchanged_since=F("unchanged_since") - folders.SETTLE)
    folders.scan(plant)
    work_off(plant)
    return Sweep.objects.count()


def test_a_file_is_taken_once_it_has_stopped_growing_and_only_once(plant, tmp_path):
    file = tmp_path / "Dach Süd 100%.csv"
    file.write_text(HEADING + rows("A", [0])[:500])
    assert scan(plant) == 0
    file.write_text(HEADING + rows("A", [0]))
    assert scan(plant, after_settling=True) == 0
    assert scan(plant, after_settling=True) == 3
    assert scan(plant, after_settling=True) == 3
    assert plant.uploads.get().title == file.name
    assert file.exists()


def test_a_file_that_grows_later_gives_only_its_new_sweeps(plant, tmp_path):
    for days in ([0], [0, 1]):
        (tmp_path / "log.csv").write_text(HEADING + rows("A", days))
        scan(plant)
        scan(plant, after_settling=True)
    assert list(plant.uploads.values_list("stored", "duplicates")) == [(3, 3), (3, 0)]


def test_files_that_arrive_together_make_one_upload(plant, tmp_path):
    (tmp_path / "a.csv").write_text(HEADING + rows("A", [0]))
    scan(plant)
    (tmp_path / "b.csv").write_text(HEADING + rows("A", [1]))
    assert scan(plant, after_settling=True) == 0
    assert scan(plant, after_settling=True) == 6
    assert plant.uploads.count() == 1


def test_links_and_unfinished_downloads_are_left_alone(plant, tmp_path):
    (tmp_path / "a.csv.part").write_text(HEADING + rows("A", [0]))
    (tmp_path / "link.csv").symlink_to(tmp_path / "a.csv.part")
    scan(plant)
    assert not WatchedFile.objects.exists()


def test_a_file_past_the_limit_is_reported_and_holds_nothing_up(plant, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as sparse:
        sparse.truncate(2**30 + 2**27)
    (tmp_path / "small.csv").write_text(HEADING + rows("A", [0]))
    scan(plant)
    assert scan(plant, after_settling=True) == 3
    assert "may be 1 GB" in plant.uploads.get(state="failed").remarks.get().text


def test_a_folder_that_cannot_be_watched_says_why(tmp_path):
    assert "full path" in folders.fault_of("relative")
    assert "No such file" in folders.fault_of(str(tmp_path / "absent"))
    assert "own data folder" in folders.fault_of(str(settings.DATA_DIR.parent))
