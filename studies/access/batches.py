"""Batch actions: what can be done to many rows of a list at once.

A list's buttons only lead to a page, which shows the chosen rows and posts their ids. So nothing is done to
a row that the user was not shown, even when they chose all that a filter matches.
"""

import copy
from collections import defaultdict
from collections.abc import Iterable
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

from django import forms
from django.contrib import messages
from django.contrib.admin.options import IncorrectLookupParameters
from django.core.exceptions import PermissionDenied, SuspiciousOperation, ValidationError
from django.db import transaction
from django.db.models import QuerySet
from django.http import HttpResponse, QueryDict
from django.shortcuts import redirect
from django.urls import reverse

from studies.access.admin_base import MOST_ROWS
from studies.access.admin_site import (
    REFUSALS,
    StaffRequest,
    may,
    page,
    refusal_messages,
    show_refusal_in,
    site,
)
from studies.access.forms import is_whole_number
from studies.access.scoping import Scoped
from studies.access.services import contradictions

S = TypeVar("S", bound=Scoped)


class Selection(Generic[S]):
    """The rows that were chosen in a list: each `row` that was ticked, or `all` that its filter matches."""

    def __init__(self, request: StaffRequest, model: type[S], most: int = MOST_ROWS) -> None:
        self.request, self.model, self.most = request, model, most
        self.filter = QueryDict(request.GET.get("list", ""))
        name = f"admin:{model._meta.app_label}_{model._meta.model_name}_changelist"
        self.list_url = reverse(name, query=self.filter)

    @property
    def is_given(self) -> bool:
        """Whether the request came from a list at all."""
        return not self.request.GET.keys().isdisjoint({"row", "all", "list"})

    def rows(self, among: QuerySet[S] | None = None) -> list[S]:
        """Read them from `among`, in the list's order. Refuse if there are none, or too many."""
        ids = self._ids()
        if len(ids) > self.most:
            raise ValidationError(
                f"Nothing was done, because this takes at most {self.most:,} rows at once. "
                "Narrow the list with a filter, or tick fewer."
            )
        readable: Any = self.model.objects.all() if among is None else among
        found = readable.restrict(self.request.user).in_bulk(ids)
        if not found:
            raise ValidationError("Tick at least one row first.")
        return [found[pk] for pk in ids if pk in found]

    def refuse(self, refusal: ValidationError) -> HttpResponse:
        """Go back to the list, and say why."""
        messages.error(self.request, " ".join(refusal.messages))
        return redirect(self.list_url)

    def _ids(self) -> list[int]:
        if self.request.method == "POST":
            return _numbers(
                [*self.request.POST.getlist("row"), *self.request.POST.get("skipped", "").split()]
            )
        if "all" not in self.request.GET:
            return _numbers(self.request.GET.getlist("row"))
        listing, query = copy.copy(self.request), self.filter.copy()
        query.pop("p", None)
        listing.GET = query  # type: ignore[assignment]
        try:
            matching = site.get_model_admin(self.model).get_changelist_instance(listing).queryset
        except (IncorrectLookupParameters, SuspiciousOperation):
            raise ValidationError("That filter could not be used. Choose the rows again.") from None
        return list(matching.values_list("pk", flat=True)[: self.most + 1])


def _numbers(texts: list[str]) -> list[int]:
    return list(dict.fromkeys(int(each) for each in texts if is_whole_number(each)))


class Line(NamedTuple):
    """A row as the page that asks for confirmation shows it."""

    pk: int
    name: str
    notes: list[str]
    obstacle: str
    seal: str


class Batch(Generic[S]):
    """The page that shows the chosen rows, and then changes each through its own service."""

    model: type[S]
    title: ClassVar[str]
    lede: ClassVar[str]
    button: ClassVar[str]
    done: ClassVar[str]  # Goes before the names of the rows, as in "Taken back".
    most = MOST_ROWS
    template = "admin/batch.html"

    def __init__(self, request: StaffRequest) -> None:
        self.request, self.user = request, request.user
        self.selection = Selection(request, self.model, self.most)

    @classmethod
    def view(cls, request: StaffRequest) -> HttpResponse:
        if not may(request, "change"):
            raise PermissionDenied
        return cls(request)._respond()

    # What a subclass says

    def queryset(self) -> QuerySet[S]:
        rows: QuerySet[Any] = self.model.objects.all()
        return rows

    def prepare(self, rows: list[S]) -> None:
        """Read, for all rows at once, whatever the methods below need."""

    def name(self, row: S) -> str:
        return str(row)

    def notes(self, row: S) -> list[str]:
        """What the user should know of a row before they confirm."""
        return []

    def check(self, row: S) -> None:
        """Raise `ValidationError` if the row will be skipped, whatever the form says."""

    def seal(self, row: S) -> str:
        """What stands for the row as it is shown. `apply` gets the one that the user saw."""
        return ""

    def form(self, data: QueryDict | None, rows: list[S]) -> forms.Form:
        return forms.Form(data)

    def apply(self, row: S, seal: str, **answer: Any) -> None:
        """Change one row. A refusal skips it, and leaves the others."""
        raise NotImplementedError

    def changeable(self, rows: list[S]) -> Iterable[int]:
        """The ids of those on which the user may act."""
        allowed = self.model.objects.restrict(self.user, "change").filter(pk__in=[row.pk for row in rows])
        return allowed.values_list("pk", flat=True)

    def run(self, rows: list[S], **answer: Any) -> HttpResponse:
        """Apply it to each row, and say on the list what was done and what was skipped."""
        done, skipped = [], defaultdict(list)
        for row in rows:
            name = self.name(row)
            if why := self.obstacle(row) or self._try(row, answer):
                skipped[why].append(name)
            else:
                done.append(name)
        if done:
            messages.success(self.request, f"{self.done} ({len(done)} of {len(rows)}): {'; '.join(done)}.")
        else:
            messages.warning(self.request, "Nothing was changed.")
        for why, names in skipped.items():
            messages.warning(self.request, f"Skipped {'; '.join(names)}. {why}")
        return redirect(self.selection.list_url)

    # What is the same for all

    def _respond(self) -> HttpResponse:
        data = self.request.POST if self.request.method == "POST" else None
        try:
            rows = self.selection.rows(self.queryset())
        except ValidationError as refusal:
            return self.selection.refuse(refusal)
        self.prepare(rows)
        self._allowed = set(self.changeable(rows))
        form = self.form(data, rows)
        if form.is_valid():
            try:
                return self.run(rows, **form.cleaned_data)
            except REFUSALS as refusal:
                show_refusal_in(form, refusal)
        lines = sorted(map(self._line, rows), key=lambda line: bool(line.obstacle))
        context = {"batch": self, "form": form, "lines": lines, "back": self.selection.list_url}
        can_go_on = not all(line.obstacle for line in lines)
        return page(self.request, self.template, self.title, can_go_on=can_go_on, **context)

    def _line(self, row: S) -> Line:
        obstacle = self.obstacle(row)
        notes = [] if obstacle else self.notes(row)
        return Line(row.pk, self.name(row), notes, obstacle, self.seal(row))

    def obstacle(self, row: S) -> str:
        """Say why the row is skipped, or return "" if nothing is known to stand in its way."""
        if row.pk not in self._allowed:
            return "Your role does not allow that here, or the study is locked."
        try:
            self.check(row)
        except ValidationError as refusal:
            return " ".join(refusal.messages)
        was_skipped = str(row.pk) in self.request.POST.get("skipped", "").split()
        return "It has changed since it was shown. Choose it again." if was_skipped else ""

    def _try(self, row: S, answer: dict[str, Any]) -> str:
        """Change one row in a transaction of its own. Return why that was refused, or "" if it was not."""
        try:
            with contradictions.asking(self.request), transaction.atomic():
                self.apply(row, self.request.POST.get(f"seal-{row.pk}", ""), **answer)
        except contradictions.Unconfirmed:
            doubts = vars(self.request).pop("contradictions")["texts"]
            return " ".join([*doubts, "To confirm that, do it by itself."])
        except (ValidationError, PermissionDenied) as refusal:
            return " ".join(refusal_messages(refusal))
        except self.model.DoesNotExist:
            return "It has been removed meanwhile."
        return ""
