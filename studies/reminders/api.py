"""The API's routes for e-mail addresses, which it takes and never gives, and for what was sent."""

from typing import Any

from drf_spectacular.utils import extend_schema
from rest_framework import mixins, serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from studies.access.api_base import ScopedId, ScopedSerializer, ScopedViewSet
from studies.cohort.models import Participant
from studies.reminders.models import Contact, Message
from studies.reminders.services import _addresses


class ContactSerializer(ScopedSerializer):
    participant = ScopedId(queryset=Participant.objects.all())
    email = serializers.CharField(write_only=True)
    consent = serializers.BooleanField(write_only=True, help_text="They agree to be e-mailed there.")
    resume = serializers.BooleanField(
        write_only=True, default=False, help_text="They stopped their e-mails, and have asked for them again."
    )
    problem = serializers.CharField(read_only=True, help_text="Why their last e-mail did not go, as a code.")

    class Meta:
        model = Contact
        fields = ["id", "participant", "email", "consent", "resume", "consented_at", "stopped_at", "problem"]
        read_only_fields = ["consented_at", "stopped_at"]


class Contacts(mixins.CreateModelMixin, mixins.DestroyModelMixin, ScopedViewSet):
    """Who has an e-mail address. A POST stores one, in place of any earlier. No answer ever holds it."""

    queryset = Contact.objects.all()
    serializer_class = ContactSerializer
    filterset_fields = ["participant"]

    def perform_create(self, serializer: serializers.BaseSerializer) -> None:
        given = dict(serializer.validated_data)
        serializer.instance = _addresses.save(
            self.user, given.pop("participant"), given.pop("email"), **given
        )

    def perform_destroy(self, instance: Any) -> None:
        _addresses.remove(self.user, instance.participant)

    @extend_schema(request=None)
    @action(detail=True, methods=["post"])
    def stop(self, request: Request, pk: str) -> Response:
        """Record that they asked for no more e-mails, and delete their address."""
        _addresses.stop(self.user, self.get_object())
        return Response(self.get_serializer(self.get_object()).data)


class MessageSerializer(ScopedSerializer):
    kind = serializers.IntegerField(help_text="0 for an invitation, and 1 or 2 for a reminder.")
    instruments = serializers.ListField(source="instrument_ids", child=serializers.IntegerField())

    class Meta:
        model = Message
        fields = ["id", "participant", "kind", "instruments", "date", "sent_at"]


class Messages(ScopedViewSet):
    """The invitations and reminders that were sent. One with no `sent_at` may not have gone."""

    queryset = Message.objects.all()
    serializer_class = MessageSerializer
    filterset_fields = ["participant", "date"]
