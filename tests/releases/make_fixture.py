"""Makes this release's fixture, a backup of a small simulated plant: python -m tests.releases.make_fixture

Run it once for each release, when the schema is final. Never make a published release's fixture again.
"""

import tempfile
from pathlib import Path

from pvportal.environment import release
from tests.support.portal import Portal

FOLDER = Path(__file__).parent


def populated(folder):
    """An embedded installation, whatever the environment describes."""
    portal = Portal(folder)
    portal.env = {k: v for k, v in portal.env.items() if k not in ("REDIS_URL", "EMAIL_URL", "PVPORTAL_URL")}
    portal.data.mkdir()
    (portal.data / "secret-key").write_text(
        "the key of a simulated installation, which guards nothing at all"
    )
    inside(portal, "populate")
    return portal


def inside(portal, function):
    """Run a function of inside.py in the installation's own process."""
    code = f"from tests.releases import inside; inside.{function}()"
    return portal.run("shell", "--no-imports", "--command", code).stdout


def main():
    backup = FOLDER / f"{release()}.zip"
    with tempfile.TemporaryDirectory() as folder:
        portal = populated(Path(folder))
        backup.unlink(missing_ok=True)
        print(portal.run("backup", backup).stdout, end="")
        backup.chmod(0o644)
        backup.with_suffix(".jsonl").write_text(portal.run("status", "--plant", "Roof", "--json").stdout)


if __name__ == "__main__":
    main()
