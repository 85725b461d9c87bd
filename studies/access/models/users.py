from typing import Any, ClassVar

from django.apps import apps
from django.contrib.auth.models import AbstractUser, UserManager
from django.db import models
from django.db.models import Q

from studies.access.scoping import Memberships, Scoped, ScopedQuerySet


class ScopedUserManager(UserManager.from_queryset(ScopedQuerySet)):  # type: ignore[misc]
    use_in_migrations = False


class User(AbstractUser, Scoped):
    # The admin site is everyone's interface; memberships decide what it shows.
    is_staff = models.BooleanField(default=True, editable=False)

    write_action = "manage"
    objects: ClassVar[Any] = ScopedUserManager()

    class Meta:
        ordering = ["username"]

    @classmethod
    def reached_by(cls, held: Memberships) -> Q:
        membership = apps.get_model("access.Membership")
        return Q(pk__in=membership.objects.filter(membership.reached_by(held)).values("user"))


class ApiToken(models.Model):
    """Only a hash is kept, so a copy of the database opens nothing."""

    user = models.ForeignKey(User, models.CASCADE, related_name="tokens")
    sha256 = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField(auto_now_add=True)

    def __str__(self) -> str:
        return f"Token of {self.user}"
