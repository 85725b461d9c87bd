"""The API's routes for participants' phone links."""

from typing import Any

from django.core.exceptions import ValidationError
from django.db import transaction
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from studies.access.api_base import ScopedId, ScopedSerializer, ScopedViewSet
from studies.access.models import Site
from studies.cohort.models import Participant
from studies.questionnaires.models import Link
from studies.questionnaires.services import _link_batches as batches
from studies.questionnaires.services import links


class LinkSerializer(ScopedSerializer):
    class Meta:
        model = Link
        fields = ["id", "participant", "by_email", "created_at", "expires_at", "revoked"]


class IssuedLinkSerializer(serializers.Serializer):
    id = serializers.IntegerField(source="link.pk")
    participant = serializers.IntegerField(source="link.participant_id")
    code = serializers.CharField(source="link.participant.code")
    expires_at = serializers.DateTimeField(source="link.expires_at")
    url = serializers.CharField(help_text="It holds the secret, and is never given again.")


class LeftOutSerializer(serializers.Serializer):
    participant = serializers.IntegerField(source="participant.pk")
    reason = serializers.CharField()


class LinkBatchSerializer(serializers.Serializer):
    links = IssuedLinkSerializer(many=True, source="issued")
    left_out = LeftOutSerializer(many=True)


class _TermsSerializer(serializers.Serializer):
    days = serializers.IntegerField(
        required=False, min_value=1, max_value=links.MAX_DAYS, help_text="By default, past the last visit."
    )
    replace = serializers.BooleanField(default=False, help_text="End a handed-out link that still works.")


class NewLinkSerializer(_TermsSerializer):
    participant = ScopedId(queryset=Participant.objects.all())


class NewLinksSerializer(_TermsSerializer):
    site = ScopedId(queryset=Site.objects.all(), required=False, help_text="For everyone there.")
    participants = serializers.ListField(
        child=serializers.IntegerField(min_value=1, max_value=2**63 - 1),
        required=False,
        min_length=1,
        max_length=batches.MOST_AT_ONCE,
    )

    def validate(self, given: dict[str, Any]) -> dict[str, Any]:
        if ("site" in given) == ("participants" in given):
            raise ValidationError("Give either `site` or `participants`.")
        mine = Participant.objects.restrict(self.context["request"].user, "change")
        if "site" in given:
            given["people"] = mine.filter(site=given.pop("site"))
            return given
        ids = set(given.pop("participants"))
        given["people"] = mine.filter(pk__in=ids)
        if unknown := ids - set(given["people"].values_list("pk", flat=True)):
            raise ValidationError({"participants": f"Your sites have no participant with id {min(unknown)}."})
        return given


class Links(ScopedViewSet):
    """Participants' phone links. A secret is given only when its link is made."""

    queryset = Link.objects.all()
    serializer_class = LinkSerializer
    filterset_fields = ["participant", "by_email", "revoked"]

    @extend_schema(request=NewLinkSerializer, responses={201: IssuedLinkSerializer})
    def create(self, request: Request) -> Response:
        """Make a link to hand to one participant."""
        given = self._valid(NewLinkSerializer)
        issued, left_out = batches.issue(
            self.user, Participant.objects.filter(pk=given.pop("participant").pk), **given
        )
        if left_out:
            raise ValidationError({"participant": left_out[0].reason})
        return self._shown_once(IssuedLinkSerializer(issued[0]))

    @extend_schema(request=NewLinksSerializer, responses={201: LinkBatchSerializer})
    @action(detail=False, methods=["post"], pagination_class=None, filter_backends=[])
    def several(self, request: Request) -> Response:
        """Make links for a site or for some participants. Those who get none are listed, with the reason."""
        return self._shown_once(
            LinkBatchSerializer(batches.issue(self.user, **self._valid(NewLinksSerializer)))
        )

    @extend_schema(request=None, responses=LinkSerializer)
    @action(detail=True, methods=["post"])
    @transaction.atomic
    def revoke(self, request: Request, pk: str) -> Response:
        """End this link. That is possible in a locked study too."""
        link = self.get_object()
        links.revoke_one(self.user, link)
        return Response(LinkSerializer(link).data)

    def _valid(self, body: type[serializers.Serializer]) -> dict[str, Any]:
        given = body(data=self.request.data, context=self.get_serializer_context())
        given.is_valid(raise_exception=True)
        return dict(given.validated_data)

    def _shown_once(self, made: serializers.Serializer) -> Response:
        return Response(made.data, status=201, headers={"Cache-Control": "no-store"})
