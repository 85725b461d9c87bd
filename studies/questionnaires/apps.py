from importlib import import_module

from django.apps import AppConfig


class QuestionnairesConfig(AppConfig):
    name = "studies.questionnaires"

    def ready(self) -> None:
        import_module(f"{self.name}.tasks")
