from pvportal.plants.models import Plant


def update_alerts(plant: Plant) -> None:
    """Bring the plant's alerts in line with its settled verdicts."""
