"""The entry point of `manage.py` and of the installed `pvportal` command."""

import os
import sys


def main() -> None:
    # The matrices are tiny: BLAS threads would only slow the start and compete with other workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if sys.argv[1:2] == ["fit"]:
        # `fit` needs no database, and starting Django would take longer than the fitting.
        from pvportal.offline import fit

        sys.exit(fit.main(sys.argv[2:]))

    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "pvportal.settings")
    from django.core.management import execute_from_command_line

    execute_from_command_line(sys.argv)
