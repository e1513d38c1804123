from django.apps import AppConfig

from pvportal.plants import case_folding


class PlantsConfig(AppConfig):
    name = "pvportal.plants"

    def ready(self) -> None:
        case_folding.install()
