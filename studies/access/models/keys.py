"""Secrets that stand in for a login, and the encryption key. The database keeps only a hash of each."""

import datetime as dt
import hashlib
import secrets
from typing import Self

from django.db import models
from django.db.models import F, Q
from django.utils import timezone

from studies.access.models.studies import Site, Study
from studies.access.models.users import User
from studies.access.scoping import AT_EVERY_SITE, Memberships, Role, Scoped, studies_led


def digest(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()


class Key(models.Model):
    """A secret that expires, stored as its SHA-256."""

    sha256 = models.CharField(max_length=64, unique=True, editable=False)
    created_at = models.DateTimeField(auto_now_add=True)
    expires_at = models.DateTimeField(default=timezone.now, editable=False)

    class Meta:
        abstract = True

    @classmethod
    def live(cls) -> models.QuerySet[Self]:
        """The keys that still work."""
        return cls._default_manager.filter(expires_at__gt=timezone.now())

    def issue(self, lifetime: dt.timedelta) -> str:
        """Save the row with a new secret, and return that secret. It cannot be read again."""
        key = secrets.token_hex(32)
        self.sha256, self.expires_at = digest(key), timezone.now() + lifetime
        self.save()
        return key


class ApiToken(Key):
    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    name = models.CharField(max_length=100, default="Command line")
    last_used_at = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-pk"]

    def __str__(self) -> str:
        return self.name


class FirstAccountLink(Key):
    """The link that makes an installation's first account. It works only while there is none."""

    def __str__(self) -> str:
        return "Link to the first account"

    @classmethod
    def live(cls) -> models.QuerySet[Self]:
        return super().live().filter(~models.Exists(User.objects.all()))


class ResetLink(Key):
    user = models.ForeignKey(User, models.CASCADE, related_name="reset_links")
    sender = models.ForeignKey(User, models.CASCADE, null=True, related_name="+")  # Only if it is a lead.
    clears_second_factor = models.BooleanField(default=False)

    def __str__(self) -> str:
        return f"Reset link for {self.user}"


class Invitation(Key, Scoped):
    """A link that gives a role in a study. It works only while its sender leads that study."""

    study = models.ForeignKey(Study, models.PROTECT, related_name="invitations")
    role = models.CharField(max_length=20, choices=Role)
    sites = models.ManyToManyField(Site, blank=True, related_name="+")
    email = models.EmailField("e-mail address", blank=True)
    sender = models.ForeignKey(User, models.CASCADE, related_name="+")

    write_action = "manage"

    class Meta:
        ordering = ["pk"]

    def __str__(self) -> str:
        return f"{self.email or 'A colleague'} ({self.get_role_display().lower()})"

    @property
    def has_every_site(self) -> bool:
        return self.role in AT_EVERY_SITE

    @classmethod
    def reached_by(cls, held: Memberships) -> Q:
        return Q(study__in=studies_led(held))

    @classmethod
    def live(cls) -> models.QuerySet[Self]:
        sender_leads = Q(study__memberships__user=F("sender"), study__memberships__role=Role.LEAD)
        return super().live().filter(sender_leads, sender__is_active=True)


class EncryptionKey(models.Model):
    """The one row that says which stored file is the key of `services.encryption`."""

    id = models.PositiveSmallIntegerField(primary_key=True)
    file = models.FileField(max_length=200)
    sha256 = models.CharField(max_length=64)

    def __str__(self) -> str:
        return "The encryption key"
