"""The entry point of `manage.py` and of the installed `pvportal` command."""

import gc
import os
import sys

from pvportal import invocation, pipes


def collect_less_often() -> None:
    """A batch of sweeps is thousands of small objects. Searching them for cycles took a tenth of the time."""
    gc.set_threshold(20_000, 5, 20)


def main() -> None:
    collect_less_often()
    # The matrices are tiny: BLAS threads would only slow the start and compete with other workers.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if sys.argv[1:2] == ["fit"]:
        # `fit` needs no database, and starting Django would take longer than the fitting.
        from pvportal.offline import fit

        sys.exit(fit.main(sys.argv[2:]))
    if sys.argv[1:2] == ["fit_spectrum"]:
        from pvportal.offline import fit_spectrum

        sys.exit(fit_spectrum.main(sys.argv[2:]))

    # The commands above store nothing, so they stop when their reader does.
    pipes.outlast_readers()
    if sys.argv[1:2] == ["serve"] and "--demo" in sys.argv:
        # The settings choose the data folder, so they must know before the command line is parsed.
        os.environ["PVPORTAL_DEMO"] = "1"
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "pvportal.settings")
    from django.core.management import ManagementUtility

    from pvportal.environment import SetupError

    try:
        import pvportal.settings  # noqa: F401 - Django would hide a fault in the settings behind others
    except SetupError as error:
        sys.exit(str(error))
    utility = ManagementUtility(sys.argv)
    utility.prog_name = invocation.program()
    try:
        utility.execute()
    except KeyboardInterrupt:
        # Work that was cut short is in the database, and the next command or worker goes on with it.
        print("Stopped.", file=sys.stderr)
        sys.exit(130)
