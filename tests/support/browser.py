"""Checks that every browser test shares."""

from axe_playwright_python.sync_playwright import Axe

PASSWORD = "a long enough password"


def assert_accessible(page):
    violations = Axe().run(page).response["violations"]
    serious = [v for v in violations if v["impact"] in ("serious", "critical")]
    assert not [(v["id"], [node["html"] for node in v["nodes"][:3]]) for v in serious], page.url


def sign_in(page, url, email, password=PASSWORD):
    page.goto(f"{url}/login/")
    page.get_by_label("Email").fill(email)
    page.get_by_label("Password").fill(password)
    page.get_by_role("button", name="Sign in").click()
    _wait_until_signed_in(page)


def create_first_account(page, portal, email="manager@example.org"):
    page.goto(portal.one_time_link())
    page.get_by_label("Email").fill(email)
    page.get_by_label("Password", exact=True).fill(PASSWORD)
    page.get_by_label("Password again").fill(PASSWORD)
    page.get_by_role("button", name="Create the account").click()
    _wait_until_signed_in(page)


def _wait_until_signed_in(page):
    page.get_by_role("button", name="Sign out").wait_for()
    page.wait_for_load_state()
