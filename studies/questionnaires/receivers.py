"""Give every study the built-in instruments, and update a response when more is known of its shift."""

from typing import Any

from django.apps import AppConfig
from django.db import connection
from django.db.migrations.executor import MigrationExecutor
from django.db.models.signals import post_migrate, post_save
from django.dispatch import receiver

from studies.access.models import Study, User
from studies.access.services.records import changed
from studies.questionnaires.services import instruments, responses
from studies.recordings.models import ShiftReport


@receiver(changed, sender=ShiftReport)
def shift_found(user: User | None, instance: ShiftReport, **_: Any) -> None:
    responses.take_date_of_shift(user, instance)
    responses.take_length_of_shift(user, instance)


@receiver(post_save, sender=Study)
def study_saved(instance: Study, created: bool, raw: bool, **_: Any) -> None:
    if created and not raw:
        instruments.add_built_in(instance.pk)


@receiver(post_migrate)
def migrated(sender: AppConfig, **_: Any) -> None:
    """Give older studies the built-in instruments too, unless a migration is still to be applied."""
    if sender.label == "questionnaires":
        executor = MigrationExecutor(connection)
        if not executor.migration_plan(executor.loader.graph.leaf_nodes()):
            for study_id in Study.objects.values_list("pk", flat=True):
                instruments.add_built_in(study_id)
