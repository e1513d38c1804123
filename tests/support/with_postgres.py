"""`python -m tests.support.with_postgres ./run test` runs the suite on a throwaway PostgreSQL server."""

import os
import subprocess
import sys

from tests.support.servers import Postgres

if __name__ == "__main__":
    server = Postgres().start(fsync="off")
    try:
        sys.exit(subprocess.call(sys.argv[1:], env={**os.environ, "TEST_DATABASE_URL": server.url}))
    finally:
        server.remove()
