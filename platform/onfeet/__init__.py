"""Settings, URLs, the Celery app and the `onfeet` command."""
