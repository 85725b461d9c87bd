"""The base of every API route. Rows, ids in a body and filter choices all pass through `restrict`."""

import json
from collections.abc import Iterable, Sequence
from typing import Any, ClassVar, TypeVar, cast

from django.core.exceptions import PermissionDenied
from django.core.exceptions import ValidationError as Invalid
from django.db import transaction
from django.db.models import Model, QuerySet
from django.utils.http import parse_etags
from django_filters import rest_framework as filters
from rest_framework import mixins, serializers, viewsets
from rest_framework.exceptions import APIException, ParseError
from rest_framework.filters import OrderingFilter
from rest_framework.negotiation import DefaultContentNegotiation
from rest_framework.pagination import PageNumberPagination
from rest_framework.permissions import SAFE_METHODS
from rest_framework.renderers import BaseRenderer
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView, exception_handler

from studies.access.models import Study, User
from studies.access.scoping import Action, scoped
from studies.access.services import contradictions, edit_conflicts, records

_Row = TypeVar("_Row", bound=Model)

# The viewsets and serializers here have no docstrings: the API's schema would show them on every route.


class Pages(PageNumberPagination):
    page_size = 100
    page_size_query_param = "page_size"
    max_page_size = 1000


class AcceptAnything(DefaultContentNegotiation):
    """Each route has one form of answer, so a client that asks for CSV or bytes is never refused."""

    def select_renderer(
        self, request: Request, renderers: Iterable[BaseRenderer], format_suffix: str | None = None
    ) -> tuple[BaseRenderer, str]:
        first = next(iter(renderers))
        return first, first.media_type


def handle_exception(error: Exception, context: dict[str, Any]) -> Response | None:
    """Answer an error as DRF does. A service's refusal becomes a 400, like a serializer's."""
    if isinstance(error, Invalid):
        error = serializers.ValidationError(serializers.as_serializer_error(error))
    if isinstance(error, RecursionError) and context["request"].method not in SAFE_METHODS:
        error = ParseError("The JSON is nested too deeply. Send only the fields that this route takes.")
    if response := exception_handler(error, context):
        # It may quote the request, whose JSON can hold half a character, which UTF-8 cannot.
        response.data = json.loads(json.dumps(response.data, ensure_ascii=False).encode(errors="replace"))
    return response


class Changed(APIException):
    status_code = 412
    default_detail = "This has changed since you read it. Get it again, and send its new ETag as If-Match."


class ScopedId(serializers.PrimaryKeyRelatedField):
    """An id out of reach is answered exactly as one that does not exist."""

    def __init__(self, **kwargs: Any) -> None:
        super().__init__(pk_field=serializers.IntegerField(), **kwargs)

    def get_queryset(self) -> QuerySet:
        view = self.context["view"]
        return scoped(super().get_queryset()).restrict(view.request.user, view.write_action)


class ScopedSerializer(serializers.ModelSerializer):
    serializer_related_field = ScopedId


class ScopedFilterSet(filters.FilterSet):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        for each in self.filters.values():
            if isinstance(each, filters.ModelChoiceFilter):
                each.queryset = each.queryset.restrict(self.request.user)


class ScopedFilters(filters.DjangoFilterBackend):
    filterset_base = ScopedFilterSet


class StableOrdering(OrderingFilter):
    def get_ordering(self, request: Request, queryset: QuerySet, view: APIView) -> Sequence[str] | None:
        chosen = super().get_ordering(request, queryset, view)
        return [*chosen, "pk"] if chosen else chosen  # Else ties could repeat or vanish between pages.


class ScopedViewSet(viewsets.ReadOnlyModelViewSet):
    pagination_class = Pages
    content_negotiation_class: Any = AcceptAnything
    filter_backends = [ScopedFilters, StableOrdering]
    ordering_fields: ClassVar[list[str]] = ["id"]
    lookup_value_regex = r"\d+"
    has_etag = False  # Only what people edit has one.

    @property
    def user(self) -> User:
        return cast(User, self.request.user)

    @property
    def _all_rows(self) -> QuerySet:
        assert isinstance(self.queryset, QuerySet)
        return self.queryset

    @property
    def write_action(self) -> Action:
        return self._all_rows.model.write_action

    def dispatch(self, request: Any, *args: Any, **kwargs: Any) -> Any:
        """Add the contradictions of a change to its answer, in a header if the answer has no body."""
        with contradictions.listening() as found:
            response: Any = super().dispatch(request, *args, **kwargs)
        if found and response.status_code < 400:
            if isinstance(response.data, dict):
                response.data["warnings"] = contradictions.texts(found)
            else:
                response["OnFeet-Warnings"] = json.dumps(contradictions.texts(found))
        return response

    def get_queryset(self) -> QuerySet:
        return scoped(super().get_queryset()).restrict(self.request.user)

    def get_object(self) -> Any:
        row = super().get_object()
        if self.request.method not in SAFE_METHODS:
            if transaction.get_connection().in_atomic_block:
                records.lock_and_reload(row)  # So that a PATCH writes back nothing stale.
            tags = [tag.removeprefix("W/") for tag in parse_etags(self.request.headers.get("If-Match", "*"))]
            if "*" not in tags and edit_conflicts.etag(row) not in tags:
                raise Changed
        return row

    def retrieve(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        row = self.get_object()
        return Response(
            self.get_serializer(row).data, headers={"ETag": edit_conflicts.etag(row)} if self.has_etag else {}
        )

    def check_permissions(self, request: Request) -> None:
        super().check_permissions(request)
        creating = request.method not in SAFE_METHODS and not self.detail
        if creating and not (
            self.user.is_superuser or Study.objects.restrict(self.user, self.write_action).exists()
        ):
            raise PermissionDenied("Your role does not allow that.")

    def check_object_permissions(self, request: Request, obj: Any) -> None:
        if request.method not in SAFE_METHODS:
            records.require(self.user, self.write_action, obj)


class EditableViewSet(mixins.CreateModelMixin, mixins.UpdateModelMixin, ScopedViewSet):
    has_etag = True

    @transaction.atomic
    def update(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        response = super().update(request, *args, **kwargs)
        response["ETag"] = edit_conflicts.etag(self._all_rows.get(pk=kwargs["pk"]))
        return response

    def perform_create(self, serializer: serializers.BaseSerializer) -> None:
        serializer.instance = self._all_rows.model()
        self.perform_update(serializer)

    def perform_update(self, serializer: serializers.BaseSerializer) -> None:
        self.save(serializer.instance, dict(serializer.validated_data))

    def save(self, instance: Any, values: dict[str, Any]) -> None:
        records.save(self.user, assign(instance, values))


class DeletableViewSet(mixins.DestroyModelMixin, EditableViewSet):
    @transaction.atomic
    def destroy(self, request: Request, *args: Any, **kwargs: Any) -> Response:
        return super().destroy(request, *args, **kwargs)

    def perform_destroy(self, instance: Any) -> None:
        records.delete(self.user, instance)


def assign(instance: _Row, values: dict[str, Any]) -> _Row:
    """Set these attributes on a row, without saving it."""
    for name, value in values.items():
        setattr(instance, name, value)
    return instance
