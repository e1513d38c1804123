"""A database of each release, made by that release's migrations and filled with its rows, still works."""

import json

import pytest

from tests.releases.make_fixture import FOLDER, inside


@pytest.mark.parametrize("release", sorted({"0.1.0", *(path.stem for path in FOLDER.glob("*.zip"))}))
@pytest.mark.first_start
def test_a_releases_database_works_after_all_migrations(portal, release):
    portal.run("restore", FOLDER / f"{release}.zip")
    then, now = map(json.loads, (FOLDER / f"{release}.jsonl").read_text().splitlines()), portal.status("Roof")
    for verdict in then:
        assert verdict.items() <= now.pop(verdict["module"]).items()
    assert now == {}
    inside(portal, "carry_on")
