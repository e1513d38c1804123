"""Reads and checks the environment variables that configure an installation."""

import ipaddress
import os
import re
import secrets
import tomllib
from contextlib import suppress
from email.errors import MessageError
from email.headerregistry import Address
from email.utils import parseaddr
from importlib import metadata, util
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, parse_qsl, unquote, urlencode, urlsplit

import environ
from filelock import FileLock

from pvportal.addresses import ascii_host, on_the_wire
from pvportal.invocation import INSTALLED, PACKAGE

ASSETS = PACKAGE if INSTALLED else PACKAGE.parent
DEMO = os.environ.get("PVPORTAL_DEMO") == "1"


class SetupError(Exception):
    """The environment does not describe a usable installation."""


def release() -> str:
    if INSTALLED:
        return metadata.version("pvportal")
    return str(tomllib.loads((ASSETS / "pyproject.toml").read_text("utf-8"))["project"]["version"])


def whole_number(name: str, default: int) -> int:
    value = os.environ.get(name, "").strip() or str(default)
    if not value.isdecimal() or not 0 < int(value) < 2**31:
        raise SetupError(f"{name} should be a whole number above zero, such as {default}.")
    return int(value)


def service_url(name: str, schemes: tuple[str, ...], example: str) -> SplitResult | None:
    """The URL in a variable. The demo ignores them all, to stay apart from real data and real people."""
    value = "" if DEMO else os.environ.get(name, "").strip()
    if not value:
        return None
    try:
        url = urlsplit(value)
        if url.scheme in schemes and url.port != 0 and (url.hostname or name == "DATABASE_URL"):
            return url
    except ValueError:
        pass
    # The value may hold a password, so it is not repeated.
    raise SetupError(f"{name} should look like {example}.")


def _ascii_host(name: str, url: SplitResult) -> str:
    try:
        return ascii_host(url.hostname or "")
    except UnicodeError:
        raise SetupError(f"{name} has a host name that cannot exist.") from None


def public_url() -> SplitResult | None:
    """As a browser sends it in Host and Origin, which Django compares letter by letter."""
    url = service_url("PVPORTAL_URL", ("http", "https"), "https://pv.example.org")
    if url is None:
        return None
    host = _ascii_host("PVPORTAL_URL", url)
    if re.fullmatch(r"[0-9a-f]*:[0-9a-f:.]+", host):
        host = f"[{ipaddress.ip_address(host).compressed}]"
    elif not re.fullmatch(r"[a-z0-9-]+(\.[a-z0-9-]+)*\.?", host):
        raise SetupError(
            "PVPORTAL_URL should have an IP address, or a host name of letters, digits, hyphens and dots. "
            "An underscore or a space cannot be part of it."
        )
    port = "" if url.port in (None, {"http": 80, "https": 443}[url.scheme]) else f":{url.port}"
    return urlsplit(f"{url.scheme}://{host}{port}")


def local_url() -> str:
    """Return the portal's address when it has no public one: where `serve` listens."""
    # No setting: `serve` passes it to its processes.
    host = os.environ.get("PVPORTAL_SERVED_AT", "127.0.0.1")
    port = whole_number("PVPORTAL_PORT", 8000)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def host_of(url: SplitResult) -> str:
    """As ALLOWED_HOSTS needs it."""
    host = url.hostname or ""
    return f"[{host}]" if ":" in host else host.rstrip(".")


def mail_sender(public: SplitResult | None) -> str:
    value = os.environ.get("PVPORTAL_MAIL_FROM", "").strip()
    if not value:
        host = host_of(public) if public else "localhost"
        return f"pvportal@{'localhost' if host.startswith('[') else host}"
    name, address = parseaddr(value)
    # The parser makes the best of anything, so what it found must be all that was written.
    whole = value == address or (value.endswith(f"<{address}>") and value.count("<") == 1)
    if whole and value.isprintable() and "@" in address:
        with suppress(ValueError, IndexError, MessageError):
            sender = Address(name, addr_spec=on_the_wire(address))
            if sender.addr_spec.isascii():
                return str(sender)
    raise SetupError("PVPORTAL_MAIL_FROM should look like pv@example.org or Solar portal <pv@example.org>.")


def redis_url() -> str | None:
    """With TLS, the certificate is verified unless the URL says otherwise. kombu alone would take any."""
    url = service_url("REDIS_URL", ("redis", "rediss"), "redis://host:6379/0")
    if url is None:
        return None
    if url.scheme == "rediss":
        options = {"ssl_cert_reqs": "required", **dict(parse_qsl(url.query))}
        check = options["ssl_cert_reqs"] = options["ssl_cert_reqs"].lower().removeprefix("cert_")
        if check not in ("required", "optional", "none"):
            raise SetupError("In REDIS_URL, ssl_cert_reqs should be required, optional or none.")
        if check != "none":
            options.setdefault("ssl_check_hostname", "true")
        url = url._replace(query=urlencode(options))
    # kombu takes a semicolon, even in a password, for the start of another server's URL.
    return url.geturl().replace(";", "%3B")


def data_dir() -> Path:
    default = Path.home() / ".pvportal" if INSTALLED else ASSETS / "data"
    root = Path(os.environ.get("PVPORTAL_DATA_DIR") or default).expanduser().resolve()
    folder = root / "demo" if DEMO else root
    try:
        root.mkdir(mode=0o700, parents=True, exist_ok=True)
        (folder / "tmp").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise SetupError(f"Cannot use {folder} for data: {error.strerror}. Set PVPORTAL_DATA_DIR.") from error
    return folder


def secret_key(folder: Path) -> str:
    path = folder / "secret-key"
    if not path.exists():
        with FileLock(folder / "secret-key.lock"):
            if not path.exists():
                draft = path.with_suffix(".new")
                draft.touch(mode=0o600)
                draft.write_text(secrets.token_urlsafe(48))
                draft.replace(path)
    return path.read_text().strip()


def embedded_database(folder: Path) -> dict[str, Any]:
    return {
        "ENGINE": "django.db.backends.sqlite3",
        "NAME": folder / "pvportal.sqlite3",
        "OPTIONS": {
            "timeout": 60,
            # A deferred transaction that later writes fails at once with "locked", whatever the timeout.
            "transaction_mode": "IMMEDIATE",
            # Large pages waste less room between rows that hold a sweep's points.
            "init_command": "PRAGMA page_size=16384; PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
        },
    }


def _postgres(url: str) -> dict[str, Any]:
    if not util.find_spec("psycopg"):
        raise SetupError(
            "DATABASE_URL needs the driver psycopg: install pvportal with its extra, [postgres]."
        )
    config = environ.Env.db_url_config(url)
    # Without a limit, a server that is away would hang the health check instead of failing it.
    return {**config, "OPTIONS": {"connect_timeout": 5, **config.get("OPTIONS", {})}}


def database(folder: Path) -> dict[str, Any]:
    url = service_url("DATABASE_URL", ("postgres", "postgresql"), "postgres://user:password@host:5432/name")
    config = _postgres(os.environ["DATABASE_URL"].strip()) if url else embedded_database(folder)
    return {**config, "CONN_MAX_AGE": 300, "CONN_HEALTH_CHECKS": True}


def mail_server() -> dict[str, Any] | None:
    ports = {"smtp": 25, "smtp+tls": 587, "smtps": 587, "smtp+ssl": 465}
    url = service_url("EMAIL_URL", tuple(ports), "smtp://host:25 or smtp+tls://user:password@host:587")
    if url is None:
        return None
    return {
        "EMAIL_HOST": _ascii_host("EMAIL_URL", url),
        "EMAIL_PORT": url.port or ports[url.scheme],
        "EMAIL_HOST_USER": unquote(url.username or ""),
        "EMAIL_HOST_PASSWORD": unquote(url.password or ""),
        "EMAIL_USE_TLS": url.scheme in ("smtp+tls", "smtps"),
        "EMAIL_USE_SSL": url.scheme == "smtp+ssl",
    }
