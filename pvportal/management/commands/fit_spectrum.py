from pvportal.management.base import OfflineCommand
from pvportal.offline import fit_spectrum


class Command(OfflineCommand):
    help = fit_spectrum.DESCRIPTION
    implementation = fit_spectrum
