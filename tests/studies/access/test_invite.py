import pytest
from django.contrib.sessions.models import Session
from django.urls import reverse
from django.utils import timezone

from studies.access.models import AuditEvent, Invitation, Membership, Study, User
from tests.studies.helpers.accounts import answer, is_dead, is_in, link_in, log_in, open_link, sign_up
from tests.studies.helpers.pages import browser, text


@pytest.fixture
def invite(lead, study, north):
    def invite(headers=None, **answers):
        usual = {"study": study.pk, "role": "coordinator", "sites": [north.pk]}
        url = reverse("admin:access_membership_add")
        return text(browser(lead).post(url, usual | answers, follow=True, headers=headers))

    return invite


def test_a_newcomer_chooses_their_own_password_and_gets_the_role_once(invite, lead, north):
    link = link_in(invite())
    client = open_link(link)
    assert "lead invites you as coordinator at North" in text(client.page)
    stored = [list(Invitation.objects.values()), list(AuditEvent.objects.values())]
    assert link[-64:] not in str([stored, [session.get_decoded() for session in Session.objects.all()]])
    assert "already exists" in text(sign_up(client, "LEAD"))
    sign_up(client, "new")
    joined = Membership.objects.get(user__username="new")
    assert (joined.role, list(joined.sites.all()), joined.user.is_superuser) == (
        "coordinator",
        [north],
        False,
    )
    assert is_in(client)
    assert is_dead(link)


def test_someone_from_another_study_accepts_by_logging_in(invite, outsider):
    client = log_in(outsider, client=open_link(link_in(invite())))
    assert outsider.memberships.count() == 1
    answer(client)
    assert [membership.role for membership in outsider.memberships.all()] == ["lead", "coordinator"]


def test_a_lead_who_tries_their_own_link_does_not_spoil_it(invite, lead):
    link = link_in(invite())
    assert "already in Nurses" in text(answer(open_link(link, browser(lead))))
    assert (lead.memberships.get().role, is_dead(link)) == ("lead", False)


def test_a_study_locked_meanwhile_makes_no_account_and_keeps_the_link(invite):
    link = link_in(invite())
    client = open_link(link)
    Study.objects.update(locked=True)
    assert "is locked" in text(sign_up(client, "new"))
    shown = text(open_link(link).page)
    assert "Nurses is locked" in shown and "<form" not in shown
    assert (User.objects.count(), is_dead(link)) == (1, False)


@pytest.mark.parametrize("by", ["revocation", "revocation while locked", "age", "demotion", "deactivation"])
def test_an_invitation_dies_by(invite, lead, member, by):
    client = open_link(link_in(invite(email="new@example.org")))
    listed = reverse("admin:access_membership_changelist")
    other_lead = browser(member("second", "lead"))
    assert "new@example.org" in text(other_lead.get(listed))
    Study.objects.update(locked="locked" in by)
    if "revocation" in by:
        other_lead.post(reverse("admin:revoke_invitation", args=[Invitation.objects.get().pk]))
    elif by == "age":
        Invitation.objects.update(expires_at=timezone.now())
    elif by == "demotion":
        lead.memberships.update(role="monitor")
    else:
        User.objects.filter(pk=lead.pk).update(is_active=False)
    assert sign_up(client, "new").status_code == 410
    assert "new@example.org" not in text(other_lead.get(listed))


def test_a_doubtful_invitation_is_refused(invite, outsider):
    elsewhere = outsider.memberships.get().study
    assert "Tick at least one site" in invite(sites=[])
    assert "Select a valid choice" in invite(study=elsewhere.pk)
    assert "Select a valid choice" in invite(sites=[elsewhere.sites.get().pk])
    assert not Invitation.objects.exists()


def test_with_a_mail_server_the_link_is_sent_and_ignores_the_host_header(invite, settings, mailoutbox):
    settings.SENDS_MAIL, settings.PUBLIC_URL = True, "https://onfeet.example.org"
    page = invite({"Host": "localhost:666"}, email="new@example.org")
    [mail] = mailoutbox
    assert mail.to == ["new@example.org"]
    assert link_in(mail.body).startswith("https://onfeet.example.org/accounts/link/#")
    assert "/accounts/link/" not in page
    assert not is_dead(link_in(mail.body))


def test_when_the_mail_server_refuses_the_lead_is_shown_the_link(invite, settings, monkeypatch, caplog):
    def refuse(*args):
        raise ConnectionRefusedError

    settings.SENDS_MAIL = True
    monkeypatch.setattr("django.core.mail.backends.locmem.EmailBackend.send_messages", refuse)
    link = link_in(invite(email="new@example.org"))
    assert not is_dead(link)
    assert "ONFEET_EMAIL_URL" in caplog.text
    assert link[-64:] not in caplog.text
