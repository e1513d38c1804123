from pvportal.management.base import OfflineCommand
from pvportal.offline import fit


class Command(OfflineCommand):
    help = "Fit the sweeps in files and print the results. Needs no database."
    implementation = fit
