from importlib import import_module

from django.apps import AppConfig


class ResultsConfig(AppConfig):
    name = "studies.results"

    def ready(self) -> None:
        import_module(f"{self.name}.tasks")
