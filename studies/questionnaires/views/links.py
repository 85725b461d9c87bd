"""Handing out participants' links, one or many at a time, and taking one back."""

import ipaddress
from collections.abc import Iterable
from typing import Any
from urllib.parse import urlencode, urlsplit

import segno
from django import forms
from django.core.exceptions import ValidationError
from django.db.models import QuerySet
from django.http import HttpResponse, QueryDict
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone
from django.utils.formats import date_format
from django.utils.safestring import mark_safe
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_POST

from studies.access.accounts.links import url
from studies.access.admin_site import StaffRequest, may_change, page, showing_refusal
from studies.access.batches import Batch
from studies.access.models import Study
from studies.access.services.records import require
from studies.cohort.models import Participant
from studies.cohort.services import _languages
from studies.cohort.views.step import done, find, page_of, posted, show
from studies.questionnaires.models import Link
from studies.questionnaires.services import _link_batches as batches
from studies.questionnaires.services import links

_LEDE = "A link opens the forms that are due, with no account. It shows no answers and no measurements."
_REASONS_SHOWN = 3


class _OneForm(forms.Form):
    """Makes one person's link. Its button says so if that replaces another."""

    days = forms.IntegerField(label="Days for which it works", min_value=1, max_value=links.MAX_DAYS)
    newest_seen = forms.IntegerField(widget=forms.HiddenInput)

    def __init__(self, data: QueryDict | None, study: Study, shown: Iterable[Link]) -> None:
        super().__init__(data, label_suffix="", initial={"days": batches.usual_days(study)})
        # Always that of the page as it is drawn now, even when it comes back with an error.
        self.newest_shown = max((link.pk for link in shown), default=0)

    @property
    def answer(self) -> dict[str, Any]:
        return {"replace": True} | self.cleaned_data


class _ManyForm(_OneForm):
    replace = forms.BooleanField(
        label="Also replace links that still work",
        required=False,
        help_text="The cards and letters that those people have then stop working.",
        # Never ticked in advance, even when a reload brings the form back.
        widget=forms.CheckboxInput(check_test=lambda _: False),
    )

    def __init__(self, data: QueryDict | None, study: Study, shown: Iterable[Link]) -> None:
        super().__init__(data, study, shown)
        self.fields["days"].label = "Days for which they work"


def participant_link(request: StaffRequest, pk: int) -> HttpResponse:
    """Make, replace or revoke one participant's link."""
    participant = find(request, Participant, pk, "view")
    current, emailed = links.unrevoked(participant).first(), links.emailed(participant).exists()
    # A link can be revoked in a locked study too.
    require(request.user.despite_lock if current or emailed else request.user, "change", participant)
    if "revoke" in request.POST:
        links.revoke(request.user, participant)
        return done(request, f"{participant}'s links no longer work.", request.path)
    back = page_of(participant)
    return show(
        request,
        f"{participant}'s phone link",
        _OneForm(posted(request), participant.study, [current] if current else []),
        lambda **answer: _issue(request, back, Participant.objects.filter(pk=pk), **answer),
        back=back,
        check=lambda: links.require_possible(participant),
        template="questionnaires/link.html",
        lede=_LEDE,
        button="Replace the link" if current else "Make a link",
        leave="Back",
        link=current,
        emailed=emailed,
        may_change=may_change(request, participant),
        expired=current and current.expires_at <= timezone.now(),
        unreachable=_only_works_here(),
    )


class MakeLinks(Batch[Participant]):
    model = Participant
    title, button = "Make phone links", "Make links"
    lede = f"You get them as QR cards, or as a table for a mail merge. {_LEDE}"
    template = "questionnaires/links.html"

    @property
    def most(self) -> int:  # type: ignore[override]
        return batches.MOST_AT_ONCE

    @property
    def only_works_here(self) -> bool:
        return _only_works_here()

    def queryset(self) -> QuerySet[Participant]:
        return Participant.objects.select_related("site", "study")

    def prepare(self, rows: list[Participant]) -> None:
        self.current = batches.handed_out(rows)

    def notes(self, row: Participant) -> list[str]:
        has = "They have no link."
        if link := self.current.get(row.pk):
            end = date_format(timezone.localdate(link.expires_at, row.site.zone), "j M Y")
            has = f"Their link {'works until' if link.expires_at > timezone.now() else 'expired on'} {end}."
        return [f"{row.site}, {_languages.name_of(row.language)}. {has}"]

    def check(self, row: Participant) -> None:
        links.require_possible(row)

    def form(self, data: QueryDict | None, rows: list[Participant]) -> forms.Form:
        longest = max({row.study for row in rows}, key=batches.usual_days)
        return _ManyForm(data, longest, self.current.values())

    def run(self, rows: list[Participant], **answer: Any) -> HttpResponse:
        """Make them all in one go, since the page that follows is the only one to show their secrets."""
        why = {row: self.obstacle(row) for row in rows}
        refused = [
            batches.LeftOut(row, text if text.startswith(row.code) else f"{row}: {text}")
            for row, text in why.items()
            if text
        ]
        people = Participant.objects.filter(pk__in=[row.pk for row in rows if not why[row]])
        return _issue(self.request, self.selection.list_url, people, refused, **answer)


def many_links(request: StaffRequest) -> HttpResponse:
    """Lead from the address of the former page to the batch action, for everyone at its study or site."""
    narrowed = {name: request.GET[name] for name in ("study", "site") if request.GET.get(name)}
    return redirect(reverse("admin:make_links", query={"all": 1, "list": urlencode(narrowed)}))


@require_POST
@sensitive_post_parameters()
def mail_merge_table(request: StaffRequest) -> HttpResponse:
    """Send new links as a CSV file. Only the page that shows them has their secrets, so it posts those."""
    with showing_refusal(request):
        lines = batches.mail_merge_table(request.user, request.POST.get("secrets", "").split())
        headers = {"Content-Disposition": 'attachment; filename="links.csv"'}
        return HttpResponse(lines, "text/csv; charset=utf-8", headers=headers)
    return redirect("admin:cohort_participant_changelist")


def _issue(
    request: StaffRequest,
    back: str,
    people: QuerySet[Participant],
    refused: Iterable[batches.LeftOut] = (),
    **answer: Any,
) -> HttpResponse:
    """Make the links, and show them this once."""
    issued, left_out = batches.issue(request.user, people, **answer)
    left_out += refused
    if not issued:
        reasons = [each.reason for each in left_out[:_REASONS_SHOWN]]
        more = ["The list below shows the others."] if len(left_out) > _REASONS_SHOWN else []
        raise ValidationError(" ".join(["No link was made.", *reasons, *more]))
    is_one = len(issued) == 1
    return page(
        request,
        "questionnaires/links_made.html",
        f"{issued[0].link.participant}'s new link" if is_one else f"{len(issued)} new links",
        cards=[_card(each) for each in issued],
        address=issued[0].url if is_one else "",
        secrets=" ".join(each.secret for each in issued),
        left_out=left_out,
        unreachable=_only_works_here(),
        back=back,
    )


def _card(issued: batches.Issued) -> str:
    person = issued.link.participant
    # Trying all eight masks takes most of the time, and any one scatters a random secret well enough.
    code = segno.make(issued.url, error="m", micro=False, mask=2).svg_inline(omitsize=True, title="QR code")
    context = {"participant": person, "code": mark_safe(code), "last_day": issued.last_day}
    with _languages.speaking(person.language):
        return render_to_string("questionnaires/link_card.html", context)


def _only_works_here() -> bool:
    """Whether OnFeet's address works only on this computer, so that no phone could open a link."""
    host = urlsplit(url("", "phone")).hostname or "localhost"
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.rpartition(".")[2] == "localhost"
