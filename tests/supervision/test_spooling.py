"""What the web server holds of a request before the portal has seen it."""

import socket
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
import requests

from pvportal.api import tokens
from pvportal.management import senders
from pvportal.plants.models import Role
from tests.support.plants import make_member, make_plant
from tests.support.servers import listens, wait_for
from tests.support.web import Operator

# Far more than the system buffers, so that the server has read most of it once it is sent.
BODY = b"x" * 40_000_000


def test_only_a_live_session_or_token_is_known(transactional_db, client):
    plant = make_plant()
    member = make_member(plant, Role.OPERATOR)
    client.force_login(member)
    real = [
        {"COOKIE": f"a=b; sessionid={client.session.session_key}"},
        {"AUTHORIZATION": f"Bearer {tokens.issue(plant, member, 'logger', Role.OPERATOR)}"},
    ]
    made_up = [
        {},
        {"COOKIE": f"sessionid={'a' * 32}"},
        {"AUTHORIZATION": "Bearer pvp_1"},
        {"COOKIE": "sessionid=\0" * 9},
    ]
    assert [senders.is_authenticated(headers) for headers in real + made_up] == [True] * 2 + [False] * 4
    member.is_active = False
    member.save()
    assert not any(map(senders.is_authenticated, real))


@pytest.mark.own_servers
def test_a_strangers_body_is_not_kept_and_a_members_is_kept_in_the_data_folder(portal):
    portal.log.write_text(
        "one-time link: " + portal.run("setup_link").stdout.replace(":8000", f":{portal.port}")
    )
    web = portal.start("web", "--port", portal.port)

    def spooled():
        links = []
        for descriptor in Path(f"/proc/{web.pid}/fd").iterdir():
            with suppress(OSError):
                if str(descriptor.readlink()).endswith("(deleted)") and descriptor.stat().st_size > 2**20:
                    links.append(descriptor.readlink())
        return links

    def send(headers, start):
        sender = socket.create_connection(("127.0.0.1", portal.port), timeout=60)
        sender.sendall(
            f"POST /plants/1/uploads/new/ HTTP/1.1\r\nHost: localhost\r\n{headers}\r\n\r\n".encode()
        )
        sender.sendall(start)
        return sender

    try:
        wait_for(lambda: listens(portal.port), "the web process")
        operator, length = Operator(portal), f"Content-Length: {len(BODY) + 1}"
        memory = psutil.Process(web.pid).memory_info().rss
        with send(length, BODY) as plain, send("Transfer-Encoding: chunked", b"3000000\r\n" + BODY):
            assert spooled() == []
            assert psutil.Process(web.pid).memory_info().rss - memory < len(BODY) / 2
            plain.sendall(b"x")
            assert b"Location: /login/" in plain.recv(4096)
        with send("Transfer-Encoding: chunked", b"1" * (2**16 + 1)) as endless:
            assert b" 400 " in endless.recv(100)
        api = requests.post(f"{portal.url}/api/v1/plants/1/uploads/", files={"files": BODY[:200_000]})
        assert (api.status_code, "token" in api.json()["detail"]) == (401, True)
        with send(f"{length}\r\nCookie: sessionid={operator.session.cookies['sessionid']}", BODY):
            (file,) = spooled()
            assert file.is_relative_to(portal.data)
    finally:
        web.kill()
        web.wait()
