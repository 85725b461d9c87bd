"""Reloading a page that shows a secret makes no second one."""

import pytest
from django.urls import reverse

from studies.access.models import ApiToken, Invitation, ResetLink
from tests.studies.helpers.accounts import log_in
from tests.studies.helpers.filling import Fields
from tests.studies.helpers.pages import browser, text


@pytest.mark.parametrize("kind", [Invitation, ApiToken, ResetLink])
def test_a_reload_keeps_the_secret_that_was_shown_and_a_fresh_form_makes_another(
    lead, coordinator, study, kind
):
    url, typed = {
        Invitation: (reverse("admin:access_membership_add"), {"study": study.pk, "role": "lead"}),
        ApiToken: (reverse("new_token"), {"name": "R script"}),
        ResetLink: (reverse("admin:reset_colleague", args=[coordinator.memberships.get().pk]), {}),
    }[kind]
    client = log_in(lead)
    sent = Fields(client.get(url)).sent | typed
    client.post(url, sent)
    shown = kind.objects.get().sha256
    reloaded = client.post(url, sent, follow=True)
    assert [each.sha256 for each in kind.objects.all()] == [shown]
    assert "was made already" in text(reloaded)
    client.post(url, Fields(client.get(url)).sent | typed)
    assert kind.objects.exclude(sha256=shown).count() == 1


def test_a_second_invitation_to_one_address_is_questioned(lead, study):
    client, url = browser(lead), reverse("admin:access_membership_add")
    typed = {"study": study.pk, "role": "lead", "email": "new@example.org"}
    client.post(url, typed)
    asked = client.post(url, typed | {"email": "New@example.org"})
    assert ("has an invitation" in text(asked), Invitation.objects.count()) == (True, 1)
    client.post(url, Fields(asked).sent | {"confirmed": Fields(asked).offered["confirmed"]})
    assert Invitation.objects.count() == 2
