"""When a study sends e-mails, where each participant's go, and what has been sent."""

import datetime as dt
from typing import ClassVar, Self

from django.db import models
from django.db.models import Q

from studies.access.models import Site, Study
from studies.access.scoping import Scoped, ScopedQuerySet
from studies.cohort.models import Participant
from studies.cohort.models.protocol import StudyWide, between

EARLIEST_HOUR, CLOSING_HOUR = 7, 20  # At the site. Nothing is sent from the second until the next morning.
TAKING_PART = (Participant.Status.CONSENTED, Participant.Status.ENROLLED)


class MailSettings(StudyWide):
    """When a study's invitations and reminders are sent."""

    study = models.OneToOneField(Study, models.CASCADE, related_name="mail_settings")
    enabled = models.BooleanField("send invitations and reminders", default=True)
    hour = models.PositiveSmallIntegerField(
        "time of day",
        default=10,
        choices=[(hour, f"{hour:02}:00") for hour in range(EARLIEST_HOUR, CLOSING_HOUR)],
        help_text=f"By each site's own clock. What is held up goes later, but only until {CLOSING_HOUR}:00.",
    )
    reminders = models.PositiveSmallIntegerField(
        "reminders after the invitation", default=2, choices=[(0, "None"), (1, "One"), (2, "Two")]
    )
    days_between = models.PositiveSmallIntegerField(
        "days from one e-mail to its reminder",
        default=3,
        validators=between(1, 30),
        help_text="A reminder that would come after the visit's window has closed is not sent.",
    )

    class Meta:
        ordering = ["pk"]
        verbose_name = verbose_name_plural = "e-mail settings"

    def __str__(self) -> str:
        return f"E-mail settings of {self.study}"

    @classmethod
    def of(cls, study: Study) -> "MailSettings":
        """The study's settings, or unsaved defaults if its lead has never saved them."""
        return getattr(study, "mail_settings", None) or cls(study_id=study.pk)


class Problem(models.TextChoices):
    """Why an e-mail did not go, and the fix. The server's own words quote addresses, so are never kept."""

    REFUSED = "refused", "The mail server refused their address. Check it with them, and correct it."
    UNREADABLE = "unreadable", "Their address was lost with the server's encryption key. Enter it again."
    NO_SERVER = "no_server", "OnFeet has no mail server. Ask whoever runs it to set ONFEET_EMAIL_URL."
    NO_URL = (
        "no_url",
        "OnFeet has no public address to put in links. Ask whoever runs it to set ONFEET_URL.",
    )
    KEY_LOST = (
        "key_lost",
        "The server's encryption key is missing. Ask whoever runs OnFeet to copy it back from a backup.",
    )
    UNREACHABLE = (
        "unreachable",
        "The mail server could not be reached. If this lasts, ask whoever runs OnFeet to check it.",
    )
    LOGIN = (
        "login",
        "The mail server refused OnFeet's login. Ask whoever runs OnFeet to check ONFEET_EMAIL_URL.",
    )
    DEFERRED = "deferred", "The mail server would not take it just then. Their mailbox may be full."
    REJECTED = (
        "rejected",
        "The mail server does not let OnFeet send this. Ask whoever runs OnFeet to check that it may send "
        "to any address from ONFEET_EMAIL_FROM.",
    )
    CUT_OFF = (
        "cut_off",
        "The mail server stopped answering, so their last e-mail may not have gone. It is not sent twice. "
        "If this lasts, ask whoever runs OnFeet to check the server.",
    )


OF_THE_ADDRESS = (Problem.REFUSED, Problem.UNREADABLE)  # Trying again cannot help with these.


class ContactQuerySet(ScopedQuerySet["Contact"]):
    def in_use(self) -> Self:
        """Those of people who are still taking part, and have not stopped their e-mails."""
        return self.filter(
            stopped_at=None,
            participant__status__in=TAKING_PART,
            participant__erasure_requested=False,
        )

    def to_try(self, now: dt.datetime) -> Self:
        """Those in use that no failure holds back."""
        waited = Q(retry_at=None) | Q(retry_at__lte=now)
        return self.in_use().filter(waited).exclude(problem__in=OF_THE_ADDRESS)


class Contact(Scoped):
    """A participant's e-mail address and their consent to its use. It goes with them to a new site.

    When they stop their e-mails the address is deleted, and the row stays to remember that they did.
    """

    participant = models.OneToOneField(Participant, models.PROTECT, related_name="contact")
    encrypted_address = models.TextField(editable=False, blank=True)
    consented_at = models.DateTimeField(help_text="When staff recorded that they agree to be e-mailed.")
    stopped_at = models.DateTimeField(null=True, blank=True)

    # Every e-mail to this address has the same link to stop them, so it also works after a restore.
    encrypted_stop_secret = models.TextField(editable=False)
    stop_sha256 = models.CharField(max_length=64, unique=True, editable=False)

    problem = models.CharField(max_length=12, choices=Problem, blank=True, editable=False)
    failures = models.PositiveIntegerField(default=0, editable=False)  # In a row.
    retry_at = models.DateTimeField(null=True, editable=False)

    site_path = "participant__site"
    objects: ClassVar = ContactQuerySet.as_manager()

    class Meta:
        ordering = ["pk"]
        verbose_name, verbose_name_plural = "e-mail address", "e-mail addresses"

    def __str__(self) -> str:
        return f"E-mail address of {self.participant}"

    @property
    def site(self) -> Site:
        return self.participant.site

    @property
    def needs_new_address(self) -> bool:
        return self.problem in OF_THE_ADDRESS


class Message(Scoped):
    """An e-mail that went, or may have. It is stored before it is sent, so that no crash can repeat it."""

    class Kind(models.IntegerChoices):
        INVITATION = 0, "Invitation"
        FIRST_REMINDER = 1, "First reminder"
        SECOND_REMINDER = 2, "Second reminder"

    participant = models.ForeignKey(Participant, models.PROTECT, related_name="messages")
    kind = models.PositiveSmallIntegerField(choices=Kind)
    instrument_ids = models.JSONField(help_text="The forms that it asked for.")
    date = models.DateField(help_text="At their site.")
    sent_at = models.DateTimeField(null=True, help_text="When the mail server took it, if that is known.")
    to_former_address = models.BooleanField(default=False, help_text="If so, the new one is invited afresh.")

    site_path = "participant__site"

    class Meta:
        ordering = ["-pk"]
        verbose_name = "e-mail"
        constraints = [
            models.UniqueConstraint(
                fields=["participant", "date"], condition=Q(to_former_address=False), name="one_message_a_day"
            )
        ]

    def __str__(self) -> str:
        return f"E-mail to {self.participant}"

    @property
    def site(self) -> Site:
        return self.participant.site
