"""Invitations and reminders, through a real mail server."""

import datetime as dt
import logging
import smtplib

import pytest
from django.db import connection
from django.test import Client
from django.urls import reverse

from analysis.forms import wording
from studies.access.models import AuditEvent, Study
from studies.access.models.keys import EncryptionKey
from studies.cohort.models import MissedVisit
from studies.cohort.services import lifecycle
from studies.jobs.models import Job
from studies.jobs.services import queue
from studies.questionnaires.models import Link
from studies.questionnaires.services import due, instruments, links
from studies.reminders.models import Contact, MailSettings, Message
from studies.reminders.services import _addresses, _pasted, _sending
from studies.results.services.erasure import erasing
from tests.studies.helpers.answering import answer
from tests.studies.helpers.cast import lose, march
from tests.studies.helpers.filling import Fields, Phone
from tests.studies.helpers.operating import onfeet
from tests.studies.helpers.pages import browser, text

DUE = "03-31 10:00"
ANNS = "ann.walrus@example.org"


def home(user):
    return text(browser(user).get(reverse("admin:index"), {"only": "emails_not_sent"}))


def page_of(person, user):
    return text(browser(user).get(reverse("admin:participant", args=[person.pk])))


def april_days_with_mail(sent_at, days, hour="10:00"):
    return [day for day in days if sent_at(f"04-{day:02} {hour}")]


def test_an_invitation_and_two_reminders_come_at_the_sites_hour(ann, sent_at, mail_server, coordinator):
    assert not sent_at("03-30 12:00") + sent_at("03-31 09:59")
    assert [each.to for each in sent_at(DUE) + sent_at("03-31 10:10")] == [ANNS]
    assert april_days_with_mail(sent_at, [2, 3, 5, 6, 9]) == [3, 6]
    assert [each.subject for each in mail_server.received] == [
        "A questionnaire is waiting for you",
        *["Reminder: a questionnaire is waiting for you"] * 2,
    ]
    assert "Please answer by Thursday 10 April." in mail_server.received[0].text
    page = page_of(ann, coordinator)
    assert "Invitation, 31 Mar 2025, 10:00 PDT" in page and "Second reminder, 6 Apr 2025" in page
    assert "Sent an e-mail to N01" in page and "They have a phone link by e-mail" in page
    assert Job.objects.count() == 3


def test_each_emails_link_opens_the_form_and_ends_no_other_link(ann, sent_at, lead, clock, north):
    clock.set("2025-03-30 12:00", north)
    card = links.issue(lead, ann, days=1000)[1]
    emailed = [each.link for each in sent_at(DUE) + sent_at("04-03 10:00")]
    assert all(Fields(Phone(each).list()).slots for each in [card, *emailed])
    new_card = links.issue(lead, ann, days=1000)[1]
    assert [bool(links.find(each[-64:])) for each in [card, *emailed]] == [False, True, True]
    assert not any(each[-64:] in str(list(Link.objects.values())) for each in emailed)
    _addresses.save(lead, ann, "ann@example.net", consent=True)
    assert [bool(links.find(each[-64:])) for each in [new_card, *emailed]] == [True, False, False]
    [latest] = sent_at("04-06 10:00")
    links.revoke(lead, ann)
    assert not links.find(latest.link[-64:]) and not links.find(new_card)


def test_forms_due_together_share_an_email_that_names_none_of_them(ann, visit, study, sent_at):
    visit.forms.add(*study.instruments.filter(key__in=["ospaq", "fpi"]))  # The last is for staff.
    Study.objects.update(name="Foot pain\r\nBcc: x@example.org & <b>")
    [sent] = sent_at(DUE)
    assert sent.subject == "Questionnaires are waiting for you"
    assert "Bcc: x@example.org & <b>" in sent.text and "pain" not in str(sent.headers.items())
    assert "N01" not in sent.text
    assert len(Message.objects.get().instrument_ids) == 2


def test_a_licensed_form_is_asked_for_only_in_a_language_that_has_its_wording(
    ann, add, visit, lead, study, sent_at
):
    add("N02", "bob@example.org", language="fr")
    form = study.instruments.get(key="eq5d")
    words = {key: f"Mots {n}" for n, key in enumerate(wording.missing_licensed_wording(form.current().form))}
    instruments.reword(lead, form, "fr", words)
    form.by_phone = True
    instruments.save_schedule(lead, form, [visit])
    visit.forms.set([form])
    assert [each.to for each in sent_at(DUE)] == ["bob@example.org"]


def test_the_lead_sets_the_hour_and_the_spacing_or_switches_them_off(ann, sent_at, lead, study):
    url, client = reverse("admin:email_settings", args=[study.pk]), browser(lead)
    stale = Fields(client.get(url)).sent
    client.post(url, stale | {"hour": 17, "reminders": 1, "days_between": 2})
    assert "changed while you had it open" in client.post(url, stale | {"hour": 8}).text
    assert not sent_at("03-31 16:50") + sent_at("03-31 20:00")
    MailSettings.objects.update(enabled=False)
    assert not sent_at("04-01 17:00")
    MailSettings.objects.update(enabled=True)
    assert april_days_with_mail(sent_at, [2, 3, 4, 6], "17:00") == [2, 4]


def test_a_late_address_gets_one_email_and_a_closed_window_none(add, visit, sent_at):
    add("N01", ANNS)
    assert april_days_with_mail(sent_at, [9, 9, 10]) == [9]
    add("N02", "bob@example.org")
    assert not sent_at("04-12 10:00")


def test_a_shift_gets_one_email_from_the_next_day_and_enrolment_a_fortnight(add, lead, sent_at, clock, north):
    person = add("N01", ANNS)
    assert sent_at("03-15 10:00") and not sent_at("03-18 10:00")
    clock.set("2025-03-20 09:00", north)
    answer(lead, person, "diary", {"worst_pain": 2}, march(20))
    assert [day for day in (20, 21, 24, 27) if sent_at(f"03-{day} 10:00")] == [21]


def test_a_moved_enrolment_moves_the_emails(ann, sent_at, lead):
    assert sent_at(DUE)
    lifecycle.undo(lead, ann, step="enrol", reason="The wrong date")
    lifecycle.enrol(lead, ann, date=march(9))
    assert april_days_with_mail(sent_at, [3, 6, 8, 11]) == [8, 11]


def test_a_transfer_changes_the_clock_and_no_grace_outlasts_the_window(ann, sent_at, lead, study, south):
    study.visits.update(days_wanted=2)
    study.instruments.update(repeatable=True, grace_days=60)
    assert sent_at(DUE)
    lifecycle.transfer(lead, ann, date=march(31), site=south)
    assert not sent_at("04-03 00:50")  # It is nine hours later there.
    [sent] = sent_at("04-03 01:00")
    assert sent.subject.startswith("Reminder") and "staff at South" in sent.text
    assert not sent_at("04-11 01:00")


ENDINGS = {
    "answer": lambda user, person: answer(user, person, "profile", {"age": 30}),
    "missed form": lambda user, person: due.mark_missed(
        user, person, due.outstanding(type(person).objects.filter(pk=person.pk)), "On leave"
    ),
    "withdrawal": lambda user, person: lifecycle.withdraw(user, person, date=march(31), reason="Moved"),
    "completion": lambda user, person: lifecycle.complete(user, person, date=march(31)),
    "erasure": lambda user, person: erasing.erase(user, person, person.code),
    "opt-out": lambda user, person: _addresses.stop(None, Contact.objects.get(participant=person)),
    "removal": _addresses.remove,
    "lock": lambda user, person: Study.objects.update(locked=True),
}


@pytest.mark.parametrize("ending", ENDINGS)
def test_nothing_is_sent_after(ending, ann, add, lead, sent_at, monkeypatch):
    """It comes while the e-mail before theirs is being sent, when theirs is already planned."""
    bob, sendmail = add("N02", "bob@example.org"), smtplib.SMTP.sendmail

    def meanwhile(*args, **kwargs):
        monkeypatch.setattr(smtplib.SMTP, "sendmail", sendmail)
        ENDINGS[ending](lead, bob)
        return sendmail(*args, **kwargs)

    monkeypatch.setattr(smtplib.SMTP, "sendmail", meanwhile)
    assert {each.to for each in sent_at(DUE) + sent_at("04-03 10:00")} == {ANNS}
    assert not Message.objects.filter(sent_at=None) and not Job.objects.filter(state="failed")


def test_nothing_is_sent_for_a_missed_visit(ann, visit, sent_at):
    MissedVisit.objects.create(participant=ann, visit=visit, reason_code="away")
    assert not sent_at(DUE)


@pytest.mark.django_db(transaction=True)
def test_a_second_worker_repeats_nothing_and_no_transaction_waits_for_the_server(
    ann, add, north, sent_at, monkeypatch
):
    """The second works while the first one's e-mail is on its way, and dies just after sending its own."""
    add("N02", "bob@example.org")
    sendmail, in_transaction = smtplib.SMTP.sendmail, []

    def watched(*args, **kwargs):
        in_transaction.append(connection.in_atomic_block)
        sendmail(*args, **kwargs)
        if len(in_transaction) > 1:
            raise KeyboardInterrupt
        with pytest.raises(KeyboardInterrupt):
            _sending.send_for_site(Job(subject_id=north.pk))

    monkeypatch.setattr(queue, "wake", lambda: None)
    monkeypatch.setattr(smtplib.SMTP, "sendmail", watched)
    assert [each.to for each in sent_at(DUE)] == [ANNS, "bob@example.org"]
    assert in_transaction == [False, False]
    assert Job.objects.get().state == "done"


def test_an_upload_goes_before_the_next_email_and_other_work_after_a_turn(
    ann, add, north, sent_at, mail_server, monkeypatch
):
    add("N02", "bob@example.org")
    sent_by_then, sendmail = {}, smtplib.SMTP.sendmail
    monkeypatch.setitem(
        queue._handlers, "look", lambda job: sent_by_then.update({job.title: len(mail_server.received)})
    )

    def meanwhile(*args, **kwargs):
        monkeypatch.setattr(smtplib.SMTP, "sendmail", sendmail)
        for priority in (Job.Priority.URGENT, Job.Priority.NORMAL):
            queue.enqueue("look", priority, within=north, user=None, title=priority.label, priority=priority)
        return sendmail(*args, **kwargs)

    monkeypatch.setattr(smtplib.SMTP, "sendmail", meanwhile)
    assert len(sent_at(DUE)) == 2 and sent_by_then == {"Urgent": 1, "Normal": 2}
    monkeypatch.setattr(smtplib.SMTP, "sendmail", meanwhile)
    monkeypatch.setattr(_sending, "TURN_S", 0)
    assert len(sent_at("04-03 10:00")) == 2 and sent_by_then == {"Urgent": 3, "Normal": 3}


def test_the_link_to_stop_asks_first_and_works_when_locked_and_expired(ann, sent_at, clock, lead, north):
    [sent] = sent_at(DUE)
    assert sent.headers["List-Unsubscribe"].strip() == f"<{sent.stop_link}>"
    assert sent.headers["List-Unsubscribe-Post"] == "List-Unsubscribe=One-Click"
    Study.objects.update(locked=True)
    clock.set("2026-03-01 10:00", north)
    client = Client(enforce_csrf_checks=True)
    assert "Stop the e-mails" in client.get(sent.stop_link).text
    assert Contact.objects.get().stopped_at is None
    for _ in range(2):
        assert "no more e-mails" in client.post(sent.stop_link, {"List-Unsubscribe": "One-Click"}).text
    assert Contact.objects.get().encrypted_address == ""
    assert AuditEvent.objects.filter(action="stop_emails", participant_id=ann.pk).count() == 1
    assert "They stopped their e-mails on 1 Mar 2026" in page_of(ann, lead)


def test_a_corrected_address_is_invited_afresh_and_the_former_cannot_stop_that(ann, sent_at, lead):
    [sent] = sent_at(DUE)
    _addresses.save(lead, ann, "ann@example.net", consent=True)
    assert Client().post(sent.stop_link).status_code == 404
    [again] = sent_at("03-31 10:10")
    assert (again.to, again.subject) == ("ann@example.net", sent.subject)
    _addresses.save(lead, ann, "ann@example.net", consent=True)
    assert not sent_at("03-31 10:20") and links.find(again.link[-64:])


def test_a_refused_address_shows_on_home_until_corrected_and_is_never_quoted(
    ann, add, sent_at, mail_server, coordinator, other_coordinator, caplog
):
    caplog.set_level(logging.DEBUG, "studies")
    add("N02", "bob@example.org")
    mail_server.refusals[ANNS] = f"550 5.1.1 <{ANNS}>: User unknown"
    assert [each.to for each in sent_at(DUE)] == ["bob@example.org"]
    del mail_server.refusals[ANNS]
    assert not sent_at("04-01 10:00") and not ann.links.exists()
    assert "refused their address" in home(coordinator) and "refused" not in home(other_coordinator)
    kept = [*Job.objects.values(), *AuditEvent.objects.values(), *Contact.objects.values()]
    assert "(refused)" in caplog.text and "walrus" not in f"{kept} {caplog.text} {home(coordinator)}"
    _addresses.save(coordinator, ann, "ann@example.net", consent=True)
    assert "refused their address" not in home(coordinator)
    assert [each.subject for each in sent_at("04-01 10:10")] == ["A questionnaire is waiting for you"]


@pytest.mark.parametrize(
    ("refusal", "cause"),
    [("452 4.2.2 Mailbox full", "may be full"), ("550 5.7.1 Relaying denied", "does not let OnFeet send")],
)
def test_another_refusal_is_tried_again(refusal, cause, ann, sent_at, mail_server, lead):
    mail_server.refusals[ANNS] = refusal
    assert not sent_at(DUE) and cause in home(lead)
    mail_server.refusals.clear()
    assert sent_at("03-31 10:15") and cause not in home(lead)


def test_a_server_that_is_down_is_tried_three_times_and_then_daily(ann, sent_at, mail_server, lead, study):
    mail_server.stop()
    tries = []
    for time in ("10:00", "10:10", "10:15", "11:10", "11:15", "19:50"):
        sent_at(f"03-31 {time}")
        tries.append(Job.objects.count())
    assert tries == [1, 1, 2, 2, 3, 3]
    assert not sent_at("04-01 10:00") + sent_at("04-01 12:00") and Job.objects.count() == 4
    assert "could not be reached" in home(lead) and not Message.objects.exists()
    mail_server.start()
    browser(lead).post(reverse("admin:retry_emails", args=[study.pk]))
    assert sent_at("04-01 12:10") and "could not be reached" not in home(lead)


def test_an_email_whose_fate_is_unknown_is_not_sent_again(ann, sent_at, mail_server, lead):
    mail_server.hangs_up = True
    [sent] = sent_at(DUE)
    mail_server.hangs_up = False
    assert april_days_with_mail(sent_at, [1]) == []
    assert "stopped answering" in home(lead) and "It may not have gone" in page_of(ann, lead)
    assert links.find(sent.link[-64:]) and sent_at("04-03 10:00")


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ({"SENDS_MAIL": False}, "has no mail server"),
        ({"PUBLIC_URL": ""}, "set ONFEET_URL"),
        ({"EMAIL_HOST_USER": "onfeet", "EMAIL_HOST_PASSWORD": "wrong"}, "refused OnFeet's login"),
    ],
)
def test_a_wrong_setting_is_named(setting, cause, ann, sent_at, settings, lead):
    for name, value in setting.items():
        setattr(settings, name, value)
    assert not sent_at(DUE)
    assert cause in home(lead) and cause in page_of(ann, lead)
    assert cause in text(browser(lead).get(reverse("admin:emails")))


def test_a_lost_key_stops_the_emails_visibly_and_a_new_one_asks_for_the_addresses(ann, sent_at, lead, capsys):
    lose(EncryptionKey.objects.get())
    assert not sent_at(DUE)
    assert "encryption key is missing" in home(lead) and "encryption key is missing" in page_of(ann, lead)
    url = reverse("admin:participant_email", args=[ann.pk])
    assert "onfeet newkey" in browser(lead).post(url, {"email": ANNS, "consent": "on"}).text
    assert onfeet("newkey") == 0
    assert "addresses that can no longer be read: 1." in capsys.readouterr().out
    assert "Enter it again" in home(lead) and not sent_at("04-01 10:00")
    _pasted.save_all(lead, ann.study, f"N01 {ANNS}", consent=True, replace=False)
    assert sent_at("04-01 10:10") and "Enter it again" not in home(lead)


@pytest.mark.parametrize(
    ("backed_up", "restored", "first_day"),
    [("03-31 02:00", "03-31 09:00", 1), ("03-31 02:00", "03-31 15:00", 3), ("03-31 02:00", "04-01 08:00", 3)],
)
def test_what_may_have_gone_since_a_backup_is_not_sent_again(
    backed_up, restored, first_day, ann, sent_at, clock, north
):
    clock.set(f"2025-{restored}", north)
    _sending.assume_sent_since(dt.datetime.fromisoformat(f"2025-{backed_up}").replace(tzinfo=north.zone))
    assert april_days_with_mail(sent_at, [1, 2, 3]) == [first_day]


def test_the_email_and_the_page_to_stop_are_in_their_language(add, visit, sent_at):
    add("N01", ANNS, language="fr")
    [sent] = sent_at(DUE)
    assert "jeudi 10 avril" in sent.text and "waiting" not in sent.subject and "Please" not in sent.text
    page = Client().get(sent.stop_link).text
    assert '<html lang="fr">' in page and "Stop the e-mails" not in page
