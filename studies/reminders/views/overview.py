"""A study's e-mails: whether and when they are sent, who has an address, and what has failed."""

from typing import Any

from django.conf import settings
from django.core.exceptions import PermissionDenied
from django.db import transaction
from django.db.models import Count, Q
from django.http import HttpResponse
from django.urls import reverse
from django.views.decorators.http import require_POST

from studies.access import audit
from studies.access.admin_site import StaffRequest, chosen_study, page
from studies.access.api_base import assign
from studies.access.models import Study
from studies.access.services import edit_conflicts, records
from studies.cohort.models import Participant
from studies.cohort.views import step
from studies.reminders.forms import SettingsForm
from studies.reminders.models import OF_THE_ADDRESS, TAKING_PART, Contact, MailSettings, Problem
from studies.reminders.services import _addresses, _smtp


def show(request: StaffRequest) -> HttpResponse:
    user = request.user
    study, studies = chosen_study(request, "change", despite_lock=True)
    if study is None:
        raise PermissionDenied
    people = Participant.objects.restrict(user).filter(study=study, status__in=TAKING_PART)
    by_site = people.values("site__name").order_by("site__name")
    contacts = Contact.objects.restrict(user).filter(participant__study=study).in_use()
    failed = contacts.exclude(problem="").order_by("problem").values_list("problem").annotate(Count("pk"))
    return page(
        request,
        "reminders/overview.html",
        "E-mails",
        study=study,
        studies=studies,
        settings=MailSettings.of(study),
        missing=_smtp.missing_setting(),
        public_url=settings.PUBLIC_URL,
        sites=by_site.annotate(
            with_address=Count("contact", filter=Q(contact__stopped_at=None)),
            stopped=Count("contact__stopped_at"),
            without=Count("pk", filter=Q(contact=None)),
        ),
        problems=[(Problem(problem).label, count) for problem, count in failed],
        can_retry=any(problem not in OF_THE_ADDRESS for problem, _ in failed),
        leads=Study.objects.restrict(user, "manage").contains(study),
    )


@transaction.atomic
def edit_settings(request: StaffRequest, pk: int) -> HttpResponse:
    study = step.find(request, Study, pk, "manage")
    records.lock_row(study)
    stored = MailSettings.of(study)
    form = SettingsForm(step.posted(request), stored)
    edit_conflicts.guard(form, request.user, [stored] if stored.pk else [])

    def save(**answer: Any) -> HttpResponse:
        records.save(request.user, assign(stored, answer))
        return step.done(request, "The e-mail settings were saved.", _overview(study))

    return step.show(
        request,
        "When e-mails are sent",
        form,
        save,
        back=_overview(study),
        template="reminders/form.html",
        lede=f"For every site of {study}.",
        missing=_smtp.missing_setting(),
    )


@require_POST
def try_again(request: StaffRequest, pk: int) -> HttpResponse:
    study = step.find(request, Study, pk)
    audit.require_unlocked(study.pk)
    _addresses.try_again(Contact.objects.restrict(request.user, "change").filter(participant__study=study))
    message = "What is still due will be tried again within ten minutes, or at the next sending time."
    return step.done(request, message, _overview(study))


def _overview(study: Study) -> str:
    return reverse("admin:emails", query={"study": study.pk})
