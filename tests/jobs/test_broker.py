"""The broker, as the settings of a real process set it up."""

import socket
import sqlite3
import subprocess
import sys
import threading
from contextlib import closing

import pytest

from pvportal.jobs import broker, queue
from pvportal.jobs.models import Job
from tests.needs import ROOT, program
from tests.support.portal import Portal
from tests.support.servers import Redis

pytestmark = pytest.mark.own_servers

_WAKE = "from pvportal.jobs import broker; broker.reset_embedded_broker(); broker.wake('quick')"


def wake(folder, **variables):
    """What a new process logs when it wakes a worker."""
    environment = Portal(folder, **variables).env
    done = subprocess.run(
        [sys.executable, "-c", _WAKE], env=environment, cwd=ROOT, capture_output=True, text=True, timeout=120
    )
    assert done.returncode == 0, done.stderr
    return done.stderr


@pytest.fixture(scope="module")
def tls_redis(tmp_path_factory):
    """Its certificate is self-signed, for the name localhost alone."""
    folder, server = tmp_path_factory.mktemp("tls"), Redis()
    key, server.certificate = folder / "key.pem", folder / "certificate.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -addext subjectAltName=DNS:localhost"
    command = [program("openssl"), *request.split(), "-keyout", key, "-out", server.certificate]
    subprocess.run(command, check=True, capture_output=True)
    server.start(
        *("--port", 0, "--tls-port", server.port, "--tls-auth-clients", "no", "--requirepass", "a;b"),
        *("--tls-cert-file", server.certificate, "--tls-key-file", key),
    )
    yield server
    server.stop()


@pytest.mark.parametrize(
    ("host", "options", "refusal"),
    [
        ("localhost", "", "self-signed"),
        ("127.0.0.1", "?ssl_ca_certs={}", "mismatch"),
        ("localhost", "?ssl_ca_certs={}", None),
        ("127.0.0.1", "?ssl_ca_certs={}&ssl_check_hostname=false", None),
        ("127.0.0.1", "?ssl_cert_reqs=CERT_NONE", None),
    ],
)
def test_rediss_verifies_the_certificate_unless_its_url_says_not_to(
    tls_redis, tmp_path, host, options, refusal
):
    url = f"rediss://:a;b@{host}:{tls_redis.port}/0{options.format(tls_redis.certificate)}"
    log = wake(tmp_path, REDIS_URL=url)
    assert ("CERTIFICATE_VERIFY_FAILED" in log and refusal in log) if refusal else "out of reach" not in log


def test_a_worker_gives_up_on_a_redis_that_accepts_and_then_stalls(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as stalled:
        assert "Timeout" in wake(tmp_path, REDIS_URL=f"redis://127.0.0.1:{stalled.getsockname()[1]}/0")


def test_a_request_does_not_wait_for_the_broker_at_all(transactional_db, monkeypatch):
    reached, released, returned = (threading.Event() for _ in range(3))

    def stall(lane):
        reached.set()
        released.wait(60)
        returned.set()

    monkeypatch.setattr(broker, "wake", stall)
    try:
        for subject in range(20):
            queue.request("read", [subject], 1)
        assert reached.wait(60) and not returned.is_set()
        assert Job.objects.count() == 20
    finally:
        released.set()


def test_the_embedded_broker_stays_in_a_data_folder_with_any_name(tmp_path):
    data = tmp_path / "50%25 off? a;b #1"
    assert wake(tmp_path, PVPORTAL_DATA_DIR=str(data)) == ""
    assert list(tmp_path.iterdir()) == [data]
    with closing(sqlite3.connect(data / "broker.sqlite3")) as database:
        assert database.execute("SELECT count(*) FROM kombu_message").fetchall() == [(1,)]
