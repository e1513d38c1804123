"""Posts a logger's sweeps to pvportal, and loses none while the portal or the network is away.

The measuring program calls `spool` for each sweep. Run this every few minutes, from cron for example:

    PVPORTAL_TOKEN=pvp_... python3 logger.py https://pv.example.org/api/v1/plants/1/ /var/spool/sweeps
"""

import json
import os
import sys
import uuid
from datetime import UTC, datetime
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.request import Request, urlopen


def spool(folder: Path, module: str, voltage: list[float], current: list[float]) -> None:
    """Keep a sweep, in V and A, until the portal has it."""
    sweep = {"module": module, "time": datetime.now(UTC).isoformat(), "voltage": voltage, "current": current}
    draft = folder / f"{uuid.uuid4()}.part"
    draft.write_text(json.dumps({"sweeps": [sweep]}))
    draft.rename(draft.with_suffix(".json"))


def post_spooled(plant_url: str, token: str, folder: Path) -> None:
    headers = {"Authorization": f"Bearer {token}", "Content-Type": "application/json"}
    for path in sorted(folder.glob("*.json"), key=os.path.getmtime):
        try:
            with urlopen(
                Request(f"{plant_url.rstrip('/')}/sweeps/", path.read_bytes(), headers), timeout=60
            ) as reply:
                print(f"{path.name} is upload {json.load(reply)['id']}")
            path.unlink()
        except HTTPError as refusal:
            cause = f"{path.name}: {refusal.code} {refusal.read().decode(errors='replace')}"
            if refusal.code not in (400, 413, 422):
                sys.exit(cause)
            # The fault is in this sweep, so it must not hold up the others.
            print(cause, file=sys.stderr)
            path.rename(path.with_suffix(".refused"))
        except (OSError, HTTPException) as error:
            # It may have arrived all the same. Posting it again on the next run does no harm.
            sys.exit(f"The portal is out of reach: {error}")


if __name__ == "__main__":
    post_spooled(sys.argv[1], os.environ["PVPORTAL_TOKEN"], Path(sys.argv[2]))
