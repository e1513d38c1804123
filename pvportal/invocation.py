"""How a command is typed where pvportal is installed, for pages and messages that name one."""

import shlex
import shutil
import subprocess
import sys
import sysconfig
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
# A wheel carries templates and static files inside the package; a checkout has them beside it.
INSTALLED = (PACKAGE / "templates").is_dir()


@cache
def program() -> str:
    windows = sys.platform == "win32"
    if not INSTALLED:
        return "python run" if windows else "./run"
    # Whoever reads this may not have the environment activated, so only a full path is sure to work.
    script = shutil.which("pvportal", path=sysconfig.get_path("scripts"))
    words = [script] if script else [sys.executable, "-m", "pvportal"]
    if script and Path(script).parent.as_posix() in ("/usr/bin", "/usr/local/bin"):
        words = ["pvportal"]
    return subprocess.list2cmdline(words) if windows else shlex.join(words)


def command(words: str) -> str:
    return f"{program()} {words}"
