"""Give every study the built-in instruments, and update a response when its shift or its visit changes."""

from collections.abc import Iterable
from typing import Any

from django.apps import AppConfig
from django.db import connection
from django.db.migrations import Migration
from django.db.migrations.executor import MigrationExecutor
from django.db.models.signals import post_migrate, post_save
from django.dispatch import receiver

from studies.access.models import Study, User
from studies.access.services.records import changed
from studies.questionnaires.services import _response_visits, instruments, responses
from studies.recordings.models import ShiftReport
from studies.recordings.services.derive._day_visits import days_placed


@receiver(changed, sender=ShiftReport)
def shift_found(user: User | None, instance: ShiftReport, **_: Any) -> None:
    responses.take_date_of_shift(user, instance)
    responses.take_length_of_shift(user, instance)


@receiver(days_placed)
def days_moved(study_id: int, participant_ids: set[int], **_: Any) -> None:
    _response_visits.follow_study(study_id, participant_ids)


@receiver(post_save, sender=Study)
def study_saved(instance: Study, created: bool, raw: bool, **_: Any) -> None:
    if not raw and (created or not instance.locked):  # It may have been locked during an upgrade.
        instruments.add_built_in(instance.pk)


@receiver(post_migrate)
def migrated(sender: AppConfig, plan: Iterable[tuple[Migration, bool]] = (), **_: Any) -> None:
    """Bring older studies up to date, unless a migration is still to be applied."""
    if sender.label == "questionnaires":
        executor = MigrationExecutor(connection)
        if not executor.migration_plan(executor.loader.graph.leaf_nodes()):
            has_new_visits = any(each.name == "0006_visits_from_set_days" for each, _backwards in plan)
            for study_id in Study.objects.values_list("pk", flat=True):
                instruments.add_built_in(study_id)
                if has_new_visits:  # For the answers that came early, which a set day did not take.
                    _response_visits.follow_study(study_id)
