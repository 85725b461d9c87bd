from importlib import import_module

from django.apps import AppConfig


class RecordingsConfig(AppConfig):
    name = "studies.recordings"

    def ready(self) -> None:
        import_module(f"{self.name}.tasks")  # The web process needs its receivers too.
