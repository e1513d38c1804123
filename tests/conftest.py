import gc
import os
import uuid
from urllib.parse import urlsplit

import psycopg
import pytest
from playwright.sync_api import expect

from pvportal.cli import collect_less_often
from tests.needs import program
from tests.support.portal import Portal
from tests.support.servers import Postgres, Redis, Smtp

_QUIET_BROWSER = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]

# A test is slow if it uses one of these fixtures, directly or through another.
_SLOW_FIXTURES = {"browser", "live_server", "migrated", "portal", "postgres", "redis"}


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out servers, browsers and long simulations")


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(config, items):
    """Marks the slow tests before pytest selects by `-m`."""
    for item in items:
        if item.get_closest_marker("own_servers") or _SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker("slow")
    yield
    if config.getoption("quick"):
        config.hook.pytest_deselected(items=[item for item in items if item.get_closest_marker("slow")])
        items[:] = [item for item in items if not item.get_closest_marker("slow")]


def pytest_collection_finish():
    # All that is imported by now stays, so searching it for cycles only costs time.
    gc.freeze()
    collect_less_often()


@pytest.fixture
def smtp():
    server = Smtp().start()
    yield server
    server.stop()


@pytest.fixture
def redis():
    server = Redis().start()
    yield server
    server.stop()


@pytest.fixture
def postgres():
    server = Postgres().start()
    yield server
    server.remove()


def new_database(template):
    server, name = os.environ["TEST_DATABASE_URL"], f"portal_{uuid.uuid4().hex}"
    with psycopg.connect(server, autocommit=True) as database:
        database.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
    return urlsplit(server)._replace(path=f"/{name}").geturl()


@pytest.fixture(scope="session")
def migrated(tmp_path_factory):
    """An installation with empty tables. Making them takes seconds, so portals start from a copy."""
    variables = {"DATABASE_URL": new_database("template1")} if os.environ.get("TEST_DATABASE_URL") else {}
    installation = Portal(tmp_path_factory.mktemp("migrated"), **variables)
    installation.run("migrate")
    return installation


@pytest.fixture
def portal(request, tmp_path):
    """Embedded; or, in the suite's second set-up, on a database and a Redis of its own."""
    source = None if request.node.get_closest_marker("first_start") else request.getfixturevalue("migrated")
    installation = Portal(tmp_path)
    if os.environ.get("TEST_DATABASE_URL"):
        template = urlsplit(source.env["DATABASE_URL"]).path[1:] if source else "template1"
        redis = request.getfixturevalue("redis")
        installation.env |= {"DATABASE_URL": new_database(template), "REDIS_URL": redis.url}
    elif source:
        installation.data.mkdir(mode=0o700)
        with source.connect() as original, installation.connect() as copy:
            original.backup(copy)
    yield installation
    installation.stop()
    if installation.log.exists():
        print(installation.log.read_text())


@pytest.fixture(scope="session")
def browser_type_launch_args(browser_type_launch_args):
    path = program("chromium", "chromium-browser", "google-chrome")
    return {**browser_type_launch_args, "executable_path": path, "args": _QUIET_BROWSER}


@pytest.fixture
def page(page):
    """Fails the test on any console error, and on any request that would leave this machine."""
    faults = []

    def stay_here(route):
        faults.append(f"request to {route.request.url}")
        route.abort()

    page.context.route(lambda url: urlsplit(url).hostname not in ("127.0.0.1", "localhost"), stay_here)
    page.on("console", lambda message: message.type == "error" and faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    # Speed is not tested, so a check waits as long as an action does.
    page.set_default_timeout(60_000)
    expect.set_options(timeout=60_000)
    yield page
    assert faults == []
