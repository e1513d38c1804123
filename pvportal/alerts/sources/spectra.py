from pvportal.alerts.conditions import Evidence
from pvportal.plants.models import Plant

NAME = "spectra"


def evidence(plant: Plant) -> Evidence:
    return Evidence()
