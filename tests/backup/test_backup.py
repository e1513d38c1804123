"""Backups, upgrades and the move to PostgreSQL, through the commands as an operator runs them."""

import json
import os
import shutil
import sqlite3
import zipfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import psycopg
import pytest
from django.core.management import CommandError, call_command
from django.db import connection

from pvportal.backup import archive, tables
from pvportal.plants.models import Plant
from pvportal.uploads import originals
from tests.releases.make_fixture import FOLDER, inside, populated
from tests.support.plants import make_plant, rows, upload
from tests.support.portal import Portal


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """An embedded installation, its rows and its backup. Tests change only copies of it."""
    installation = populated(tmp_path_factory.mktemp("source"))
    installation.contents = contents(installation)
    installation.run("backup", "nightly/")
    (installation.backup,) = (installation.folder / "nightly").iterdir()
    return installation


@pytest.fixture
def embedded(source, tmp_path):
    shutil.copytree(source.data, tmp_path / "embedded" / "data")
    return Portal(tmp_path / "embedded")


def contents(installation):
    return json.loads(inside(installation, "print_contents"))


def kept_files(installation):
    paths = [installation.data / "secret-key", *installation.data.glob("originals/*/*")]
    return {path.name: path.read_bytes() for path in paths}


def connected(installation):
    if url := installation.env.get("DATABASE_URL"):
        return psycopg.connect(url)
    other = sqlite3.connect(installation.data / "pvportal.sqlite3")
    other.execute("SELECT count(*) FROM plants_plant").fetchall()
    return closing(other)


def altered(backup, path, member, change):
    with zipfile.ZipFile(backup) as old, zipfile.ZipFile(path, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == member else old.read(name))
    return path


def with_manifest(backup, path, change):
    def rewrite(content):
        change(manifest := json.loads(content))
        return json.dumps(manifest)

    return altered(backup, path, "manifest.json", rewrite)


@pytest.mark.first_start
def test_a_restore_brings_everything_back_and_overwrites_nothing_by_surprise(source, portal, tmp_path):
    assert source.backup.stat().st_mode & 0o077 == 0
    portal.run("restore", source.backup)
    assert contents(portal) == source.contents
    assert kept_files(portal) == kept_files(source)

    portal.query("UPDATE plants_plant SET name = 'Newer' WHERE name = 'Roof' RETURNING id")
    assert "--replace" in portal.run("restore", source.backup, expect=1).stderr
    with connected(portal):
        assert "Stop the portal" in portal.run("restore", source.backup, "--replace", expect=1).stderr
    short = with_manifest(
        source.backup, tmp_path / "short.zip", lambda m: m["tables"]["sweeps_fit"].update(count=1)
    )
    assert "sweeps_fit should have 1 rows" in portal.run("restore", short, "--replace", expect=1).stderr
    assert portal.count("plants_plant WHERE name = 'Newer'") == 1

    # What a restore replaces is a backup too, and SQLite takes it whichever database wrote it.
    former = portal.run("restore", source.backup, "--replace").stdout.split("is kept in ")[1].strip()
    assert portal.count("plants_plant WHERE name = 'Roof'") == 1
    (tmp_path / "other").mkdir()
    other = Portal(tmp_path / "other")
    assert "uploaded files are in neither" in other.run("restore", former).stderr
    roof, *rest = source.contents["plants.Plant"]
    assert contents(other) == {**source.contents, "plants.Plant": [{**roof, "name": "Newer"}, *rest]}


@pytest.mark.own_servers
def test_a_damaged_embedded_database_is_set_aside(source, embedded):
    (embedded.data / "pvportal.sqlite3").write_bytes(b"not a database" * 1000)
    embedded.run("restore", source.backup, "--replace")
    assert embedded.count("sweeps_sweep") == source.count("sweeps_sweep")
    assert next(embedded.data.glob("backups/damaged-*.sqlite3")).read_bytes().startswith(b"not a database")


@pytest.mark.own_servers
def test_a_damaged_or_newer_backup_is_refused_before_anything_changes(source, tmp_path):
    good, cut = source.backup, tmp_path / "cut.zip"
    cut.write_bytes(good.read_bytes()[:-100])
    edited = altered(
        good, tmp_path / "edited.zip", "tables/plants_plant.jsonl", lambda b: b.replace(b"Roof", b"Rook")
    )
    newer = with_manifest(
        good, tmp_path / "newer.zip", lambda m: m["migrations"].append(["plants", "9999_later"])
    )
    for path, words in (
        (cut, "is damaged"),
        (edited, "plants_plant.jsonl does not match its checksum"),
        (newer, "from a newer release"),
        (with_manifest(good, tmp_path / "format.zip", lambda m: m.update(format=99)), "from a newer release"),
        (tmp_path / "absent.zip", "No such file"),
    ):
        # Without the `db` fixture, any use of the database would fail this test.
        with pytest.raises(CommandError, match=words):
            call_command("restore", path, "--replace")


def test_a_snapshot_is_of_one_instant_and_holds_up_no_writer(transactional_db):
    def add_plant():
        make_plant("Later")
        connection.close()

    make_plant("Earlier")
    with tables.snapshot(connection) as (_, found), ThreadPoolExecutor() as pool:
        pool.submit(add_plant).result(30)
        seen = {table.name: len(list(table.rows())) for table in found}
    assert (seen["plants_plant"], seen["plants_moduletype"], Plant.objects.count()) == (1, 1, 2)


def test_a_backup_says_when_it_is_not_what_one_hopes(transactional_db, tmp_path, capsys):
    path = tmp_path / "backup.zip"
    with pytest.raises(CommandError, match="has no data"):
        call_command("backup", path)
    lost = upload(make_plant(), rows("lost", [0])).originals.get()
    originals.path_of(lost).unlink()
    with pytest.raises(CommandError, match=f"lacks 1 of the uploaded files, such as {lost.sha256}"):
        call_command("backup", path)
    with pytest.raises(CommandError, match="exists already"):
        call_command("backup", path)
    call_command("restore", path, "--check")
    assert "is intact" in capsys.readouterr().out


def test_a_file_that_is_cut_short_never_gets_its_name(tmp_path):
    with pytest.raises(OSError, match="full"), archive.whole_or_not(tmp_path / "backup.zip") as file:
        file.write(b"half")
        raise OSError("full")
    assert list(tmp_path.iterdir()) == []


def test_the_next_backup_removes_the_draft_of_a_killed_one_and_no_other(transactional_db, tmp_path):
    if (child := os.fork()) == 0:
        with archive.whole_or_not(tmp_path / "killed.zip"):
            os._exit(0)
    os.waitpid(child, 0)
    assert len(list(tmp_path.iterdir())) == 1
    (tmp_path / "film.1.part").touch()
    with archive.whole_or_not(tmp_path / "slow.zip"):
        archive.write(tmp_path / "next.zip", with_originals=False)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["film.1.part", "next.zip", "slow.zip"]


@pytest.mark.first_start
def test_an_interrupted_upgrade_is_backed_up_once_and_no_id_is_used_twice(portal, tmp_path):
    counted = with_manifest(
        FOLDER / "0.1.0.zip", tmp_path / "old.zip", lambda m: m["tables"]["plants_module"].update(last_id=900)
    )
    portal.run("restore", counted)
    portal.run("migrate", "plants")
    portal.run("migrate")
    assert len(list(portal.data.glob("backups/*"))) == (0 if "DATABASE_URL" in portal.env else 1)
    portal.run("backup", tmp_path / "new.zip")
    with archive.read(tmp_path / "new.zip") as backup:
        assert backup.manifest["tables"]["plants_module"]["last_id"] == 900


@pytest.mark.own_servers
def test_an_upgrade_is_backed_up_first_and_a_newer_database_is_left_alone(source, embedded):
    assert not (source.data / "backups").exists()
    embedded.query("DROP TABLE django_session")
    embedded.query("DELETE FROM django_migrations WHERE app = 'sessions'")
    assert embedded.status("Roof")["worn"]["state"] == "ageing"
    (backup,) = embedded.data.glob("backups/before-upgrade-*.zip")
    with archive.read(backup) as before:
        assert "django_session" not in before.manifest["tables"]
    embedded.run("restore", backup, "--replace")
    assert (embedded.count("django_session"), embedded.count("sweeps_fit")) == (0, source.count("sweeps_fit"))

    embedded.query(
        "INSERT INTO django_migrations (app, name, applied) VALUES ('plants', '9999_later', '2030-01-01')"
    )
    refusal = embedded.run("status", "--plant", "Roof", expect=1).stderr
    assert "from a newer release" in refusal
    assert "Traceback" not in refusal


@pytest.mark.own_servers
def test_an_embedded_installation_moves_to_postgresql_and_carries_on(source, embedded, postgres):
    portal = Portal(embedded.folder, DATABASE_URL=postgres.url)
    with connected(embedded):
        assert "Stop the portal" in portal.run("move_to_postgres", expect=1).stderr
    portal.run("move_to_postgres")
    assert contents(portal) == source.contents
    inside(portal, "carry_on")
    assert not (embedded.data / "pvportal.sqlite3").exists()
    next(embedded.data.glob("backups/before-move-*.sqlite3")).rename(embedded.data / "pvportal.sqlite3")
    assert "has data already" in portal.run("move_to_postgres", expect=1).stderr
