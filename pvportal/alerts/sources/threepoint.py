from pvportal.alerts.conditions import Evidence
from pvportal.plants.models import Plant

NAME = "threepoint"


def evidence(plant: Plant) -> Evidence:
    return Evidence()
