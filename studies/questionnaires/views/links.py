"""Handing out participants' links, one or many at a time, and taking one back."""

import ipaddress
from collections.abc import Iterable
from typing import Any
from urllib.parse import urlsplit

import segno
from django import forms
from django.core.exceptions import PermissionDenied, ValidationError
from django.db.models import QuerySet
from django.http import Http404, HttpResponse, QueryDict
from django.shortcuts import redirect
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone
from django.utils.safestring import mark_safe
from django.views.decorators.debug import sensitive_post_parameters
from django.views.decorators.http import require_POST

from studies.access.accounts.links import url
from studies.access.admin_site import StaffRequest, chosen_study, may_change, page, showing_refusal
from studies.access.models import Site, Study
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
    who = forms.ChoiceField(label="For whom?", initial="all", widget=forms.RadioSelect)
    people = forms.ModelMultipleChoiceField(Participant.objects.none(), required=False)
    replace = forms.BooleanField(
        label="Also replace links that still work",
        required=False,
        help_text="The cards and letters that those people have then stop working.",
        # Never ticked in advance, even when a reload brings the form back.
        widget=forms.CheckboxInput(check_test=lambda _: False),
    )

    def __init__(
        self, data: QueryDict | None, study: Study, shown: Iterable[Link], listed: QuerySet[Participant]
    ) -> None:
        super().__init__(data, study, shown)
        self.fields["days"].label = "Days for which they work"
        # The number shows up a site that was chosen in the menu above, but not yet shown.
        everyone = f"Everyone listed below ({listed.count()})"
        self.fields["who"].choices = [("all", everyone), ("ticked", "Only those whom I tick")]  # type: ignore[attr-defined]
        self.listed = self.fields["people"].queryset = listed  # type: ignore[attr-defined]

    def clean(self) -> None:
        who, ticked = self.cleaned_data.get("who"), self.cleaned_data.get("people")
        if who == "ticked" and not ticked:
            self.add_error("who", "Tick at least one person below.")
        if who == "all" and ticked:
            self.add_error("who", "You have ticked some people. Choose only those, or untick them.")

    @property
    def answer(self) -> dict[str, Any]:
        given = dict(self.cleaned_data)
        if given.pop("who") == "all":
            given["people"] = self.listed
        return given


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


def many_links(request: StaffRequest) -> HttpResponse:
    """List who has a link, and make links for a study, a site or those who are ticked."""
    study, studies = chosen_study(request, "change")
    if study is None:
        raise PermissionDenied
    sites = list(Site.objects.restrict(request.user, "change").filter(study=study))
    chosen = [each for each in sites if request.GET.get("site", "") in ("", str(each.pk))]
    if sites and not chosen:
        raise Http404
    listed = Participant.objects.restrict(request.user, "change").filter(site__in=chosen)
    current = batches.handed_out(listed)
    here = f"{reverse('admin:links')}?study={study.pk}&site={request.GET.get('site', '')}"
    rows = [
        (each, _languages.name_of(each.language), current.get(each.pk), batches.obstacle(each))
        for each in listed.select_related("site").order_by("site__name", "code")
    ]
    return show(
        request,
        "Phone links",
        _ManyForm(posted(request), study, current.values(), listed),
        lambda **answer: _issue(request, here, **answer),
        back=here,
        template="questionnaires/links.html",
        lede=f"Make many at once, as QR cards or for a mail merge. {_LEDE}",
        study=study,
        studies=studies,
        sites=sites,
        rows=rows,
        ticked=set(request.POST.getlist("people")),
        now=timezone.now(),
        unreachable=_only_works_here(),
    )


@require_POST
@sensitive_post_parameters()
def mail_merge_table(request: StaffRequest) -> HttpResponse:
    """Send new links as a CSV file. Only the page that shows them has their secrets, so it posts those."""
    with showing_refusal(request):
        lines = batches.mail_merge_table(request.user, request.POST.get("secrets", "").split())
        headers = {"Content-Disposition": 'attachment; filename="links.csv"'}
        return HttpResponse(lines, "text/csv; charset=utf-8", headers=headers)
    return redirect("admin:links")


def _issue(request: StaffRequest, back: str, people: QuerySet[Participant], **answer: Any) -> HttpResponse:
    """Make the links, and show them this once."""
    issued, left_out = batches.issue(request.user, people, **answer)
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
