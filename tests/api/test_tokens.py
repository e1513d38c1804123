from datetime import UTC, datetime, timedelta

import pytest
from django.core.exceptions import PermissionDenied

from pvportal.api import tokens
from pvportal.api.models import Token
from pvportal.plants.models import Membership, Role
from tests.api.caller import Caller, simulated
from tests.support.plants import make_member, make_plant


def test_only_a_hash_of_the_secret_is_stored(api):
    assert api.get().json()["name"] == api.plant.name
    assert api.secret[4:-4] not in str([*Token.objects.values(), *api.plant.audit_entries.values()])


def test_neither_a_session_nor_a_wrong_token_opens_the_api(api, client):
    client.force_login(api.maker)
    for headers in ({}, {"Authorization": f"Bearer {api.secret}0"}, {"Authorization": api.secret}):
        refused = client.get(api.root, headers=headers)
        assert (refused.status_code, refused["WWW-Authenticate"]) == (401, "Bearer")
        assert "token" in refused.json()["detail"]


def test_a_token_holds_in_one_plant_even_if_its_maker_runs_others(api):
    other = make_plant("Other")
    Membership.objects.create(plant=other, user=api.maker, role=Role.MANAGER)
    api.root = f"/api/v1/plants/{other.id}/"
    assert (api.get().status_code, api.post_sweeps(simulated()).status_code) == (404, 404)


def test_a_viewers_token_cannot_post(plant):
    viewer = Caller(plant, Role.VIEWER)
    for refused in (viewer.post_sweeps(simulated()), viewer.post_files()):
        assert refused.status_code == 403
        assert "operator" in refused.json()["detail"]


def test_a_token_never_outranks_its_maker(api):
    api.maker.memberships.update(role=Role.VIEWER)
    assert (api.get().status_code, api.post_sweeps(simulated()).status_code) == (200, 403)
    with pytest.raises(PermissionDenied):
        tokens.issue(api.plant, api.maker, "More", Role.OPERATOR)


def test_a_token_ends_for_good_with_its_makers_membership(api):
    api.maker.memberships.all().delete()
    assert api.get().status_code == 401
    Membership.objects.create(plant=api.plant, user=api.maker, role=Role.MANAGER)
    assert api.get().status_code == 401


def test_a_token_stops_with_its_makers_account(api):
    api.maker.is_active = False
    api.maker.save()
    assert api.get().status_code == 401


def test_only_the_plants_manager_revokes_a_token(api, client):
    other, token = make_plant("Other"), Token.objects.get()
    for user, plant, status, still in (
        (make_member(api.plant, Role.OPERATOR), api.plant, 403, 200),
        (make_member(other, Role.MANAGER), other, 404, 200),
        (make_member(api.plant, Role.MANAGER), api.plant, 302, 401),
    ):
        client.force_login(user)
        assert client.post(f"/plants/{plant.id}/settings/tokens/{token.id}/revoke/").status_code == status
        assert api.get().status_code == still


def test_reloading_the_page_makes_no_second_token(plant, client):
    client.force_login(make_member(plant, Role.MANAGER))
    made, again = (
        client.post(f"/plants/{plant.id}/settings/tokens/", {"name": "L", "role": 2}) for _ in "12"
    )
    assert "no-store" in made["Cache-Control"]
    assert tokens.find(made.context["secret"]) == Token.objects.get()
    assert again.context["secret"] is None


def test_the_last_use_is_shown_day_first_in_the_plants_zone(db, client):
    api = Caller(make_plant(timezone="Europe/Helsinki"))
    Token.objects.update(minute=datetime(2026, 6, 1, 12, 5, tzinfo=UTC))
    client.force_login(api.maker)
    assert "1 Jun 2026, 15:05" in client.get(f"/plants/{api.plant.id}/settings/tokens/").text


def test_the_rate_limit_is_kept_in_the_database_for_each_token_and_minute(api, settings, monkeypatch):
    settings.API_REQUESTS_PER_MINUTE, now = 3, datetime(2026, 6, 1, 12, 0, 45, tzinfo=UTC)
    monkeypatch.setattr("django.utils.timezone.now", lambda: now)
    # As if another web process had taken two requests.
    Token.objects.update(minute=now.replace(second=0), requests=2)
    allowed, refused = api.get(), api.get()
    assert (allowed.status_code, refused.status_code, refused["Retry-After"]) == (200, 429, "15")
    assert "3 requests a minute" in refused.json()["detail"]
    assert Caller(api.plant).get().status_code == 200
    now += timedelta(seconds=15)
    assert [api.get().status_code for _ in range(4)] == [200, 200, 200, 429]
    # A web process whose clock is behind does not start the count over.
    now -= timedelta(seconds=1)
    assert api.get().status_code == 429
