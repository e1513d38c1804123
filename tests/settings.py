"""The portal's settings, kept away from any real installation that the environment describes.

TEST_DATABASE_URL runs the suite on a throwaway PostgreSQL server, with Redis as the broker of each portal.
"""

import atexit
import os
import shutil
import tempfile

for name in list(os.environ):
    if name in ("DATABASE_URL", "REDIS_URL", "EMAIL_URL") or name.startswith("PVPORTAL_"):
        del os.environ[name]
os.environ["PVPORTAL_DATA_DIR"] = tempfile.mkdtemp(prefix="pvportal-test-")
atexit.register(shutil.rmtree, os.environ["PVPORTAL_DATA_DIR"], ignore_errors=True)
if os.environ.get("TEST_DATABASE_URL"):
    os.environ["DATABASE_URL"] = os.environ["TEST_DATABASE_URL"]
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Playwright keeps an event loop running in the thread of the tests.
os.environ["DJANGO_ALLOW_ASYNC_UNSAFE"] = "1"

from pvportal.settings import *  # noqa: E402, F403
from pvportal.settings import DATA_DIR, DATABASES  # noqa: E402

if "DATABASE_URL" not in os.environ:
    # A file, as in real use, so that threads and locks behave the same.
    DATABASES["default"]["TEST"] = {"NAME": str(DATA_DIR / "test.sqlite3")}
DATABASES["default"]["CONN_MAX_AGE"] = 0
PASSWORD_HASHERS = ["django.contrib.auth.hashers.MD5PasswordHasher"]
