"""Giving a participant their link, and taking it back."""

import ipaddress
from typing import Any
from urllib.parse import urlsplit

import segno
from django import forms
from django.http import HttpResponse, QueryDict
from django.utils import timezone
from django.utils.safestring import mark_safe

from studies.access.accounts.links import url
from studies.access.admin_site import StaffRequest, may_change, page
from studies.access.services.records import require
from studies.cohort.models import Participant
from studies.cohort.views.step import done, find, page_of, posted, show
from studies.questionnaires.models import Link
from studies.questionnaires.services import links


class LinkForm(forms.Form):
    days = forms.IntegerField(
        label="Days for which it works", initial=30, min_value=1, max_value=links.MAX_DAYS
    )
    replaces = forms.IntegerField(required=False, widget=forms.HiddenInput)

    def __init__(self, data: QueryDict | None, current: Link | None) -> None:
        self.current_id = current.pk if current else None
        editable = None if data is None else data.copy()  # `clean` may change it.
        super().__init__(editable, label_suffix="", initial={"replaces": self.current_id})

    def clean(self) -> None:
        """Refuse if the link has changed since the form was shown.

        Otherwise, reloading the page that shows a new link would end the one that was just printed.
        """
        if self.cleaned_data.get("replaces") != self.current_id:
            self.data["replaces"] = self.current_id  # type: ignore[index]
            raise forms.ValidationError(
                "No new link was made, as theirs has changed. See above for how it is now."
            )

    @property
    def answer(self) -> dict[str, Any]:
        return {"days": self.cleaned_data["days"]}


def participant_link(request: StaffRequest, pk: int) -> HttpResponse:
    """Make, replace or revoke a participant's link. A new one is shown once, with its QR code."""
    participant = find(request, Participant, pk, "view")
    # A link can be revoked in a locked study too.
    emailed = links.emailed(participant).exists()
    has_links = emailed or links.unrevoked(participant).exists()
    require(request.user.despite_lock if has_links else request.user, "change", participant)
    if "revoke" in request.POST:
        links.revoke(request.user, participant)
        return done(request, f"{participant}'s links no longer work.", request.path)

    def issue(**answer: Any) -> HttpResponse:
        link, secret = links.issue(request.user, participant, **answer)
        address = url(secret, "phone")
        code = segno.make(address, error="m", micro=False).svg_inline(omitsize=True, title="QR code")
        return page(
            request,
            "questionnaires/link_made.html",
            f"Questionnaires for {participant}",
            link=link,
            address=address,
            code=mark_safe(code),
            unreachable=_is_local(address),
            back=page_of(participant),
        )

    current = links.unrevoked(participant).first()
    return show(
        request,
        f"{participant}'s phone link",
        LinkForm(posted(request), current),
        issue,
        back=page_of(participant),
        check=lambda: links.require_possible(participant),
        template="questionnaires/link.html",
        lede="It opens the forms that are due, with no account. It shows no answers and no measurements.",
        button="Replace the link" if current else "Make a link",
        leave="Back",
        link=current,
        emailed=emailed,
        may_change=may_change(request, participant),
        expired=current and current.expires_at <= timezone.now(),
        unreachable=_is_local(url("", "phone")),
    )


def _is_local(address: str) -> bool:
    """Whether the address works only on this computer, so that no phone could open it."""
    host = urlsplit(address).hostname or "localhost"
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.rpartition(".")[2] == "localhost"
