"""Reads and checks the environment variables that configure an installation."""

import os
import secrets
import tomllib
from importlib import metadata, util
from pathlib import Path
from typing import Any
from urllib.parse import SplitResult, unquote, urlsplit

import environ
from filelock import FileLock

PACKAGE = Path(__file__).resolve().parent
# A wheel carries templates and static files inside the package; a checkout has them beside it.
INSTALLED = (PACKAGE / "templates").is_dir()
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
        "EMAIL_HOST": url.hostname,
        "EMAIL_PORT": url.port or ports[url.scheme],
        "EMAIL_HOST_USER": unquote(url.username or ""),
        "EMAIL_HOST_PASSWORD": unquote(url.password or ""),
        "EMAIL_USE_TLS": url.scheme in ("smtp+tls", "smtps"),
        "EMAIL_USE_SSL": url.scheme == "smtp+ssl",
    }
