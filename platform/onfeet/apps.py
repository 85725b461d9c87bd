from importlib import import_module

from django.apps import AppConfig


class OnFeetConfig(AppConfig):
    name = "onfeet"

    def ready(self) -> None:
        # Here rather than in `__init__`, so that commands which need no server never load Celery.
        import_module("onfeet.celery")
