from pvportal.plants.models import Plant


def subscribe(plant: Plant, email: str) -> None:
    """Mail the plant's alerts to this address."""
