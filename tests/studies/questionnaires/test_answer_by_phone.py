import datetime as dt
import re

import pytest
from django.test import Client
from django.urls import reverse
from django.utils import timezone

from analysis.forms import redcap
from studies.access.models import AuditEvent, Study
from studies.cohort.models import today
from studies.cohort.services import lifecycle
from studies.questionnaires.models import Instrument, Link, Response
from studies.questionnaires.services import instruments, links
from tests.studies.helpers.cast import assign, enrolled
from tests.studies.helpers.filling import NO_PAIN, Fields, Phone, send
from tests.studies.helpers.pages import browser, text

pytestmark = pytest.mark.one_database


@pytest.fixture
def worker(coordinator, north):
    worker = enrolled(coordinator, north, "N01")
    assign(coordinator, worker, 6, (today(north), None))
    return worker


@pytest.fixture
def now(north):
    return today(north)


@pytest.fixture
def phone(coordinator, worker):
    return Phone(links.issue(coordinator, worker, days=30)[1])


@pytest.fixture
def form(study):
    return lambda key: study.instruments.get(key=key)


def make_link(client, worker):
    url = reverse("admin:participant_link", args=[worker.pk])
    typed = Fields(client.get(url)).sent
    page = client.post(url, typed)
    return page, re.search(r"/answer/#(\w{64})", page.text)[1], lambda: client.post(url, typed)


def test_a_link_is_shown_once_and_neither_stored_nor_audited_nor_replaced_by_a_reload(coordinator, worker):
    page, secret, reload = make_link(browser(coordinator), worker)
    assert "<title>QR code" in page.text
    assert "no-store" in page["Cache-Control"]
    assert AuditEvent.objects.filter(model="link", action="create", participant_id=worker.pk).count() == 1
    assert secret not in str([*Link.objects.values(), *AuditEvent.objects.values()]) + reload().text
    assert Phone(secret).list().status_code == 200


@pytest.mark.parametrize(
    ("address", "warns"),
    [("http://127.0.0.1:8000", True), ("http://localhost", True), ("https://onfeet.example.org", False)],
)
def test_staff_are_warned_of_an_address_that_a_phone_cannot_reach(settings, lead, worker, address, warns):
    settings.PUBLIC_URL = address
    assert ("A phone cannot open this link" in make_link(browser(lead), worker)[0].text) == warns


def test_a_link_stops_when_replaced_or_revoked_even_in_a_locked_study(coordinator, worker, phone):
    client = browser(coordinator)
    new = Phone(make_link(client, worker)[1])
    assert (phone.list().status_code, new.list().status_code) == (410, 200)
    Study.objects.update(locked=True)
    client.post(reverse("admin:participant_link", args=[worker.pk]), {"revoke": ""})
    assert new.list().status_code == 410
    assert AuditEvent.objects.filter(model="link", action="revoke").count() == 2


def test_a_link_stops_at_withdrawal(coordinator, worker, phone, form, now):
    page = phone.open(form("fadi"), now)
    lifecycle.withdraw(coordinator, worker, date=today(worker.site), reason="Moved")
    assert phone.send(page, NO_PAIN).status_code == 410
    assert not Response.objects.exists()


def test_the_page_sets_no_cookie_and_is_not_cached_indexed_or_referred_to(phone):
    page = phone.list()
    assert not page.cookies
    assert "no-store" in page["Cache-Control"]
    assert (page["Referrer-Policy"], page["X-Robots-Tag"]) == ("no-referrer", "noindex, nofollow")


def test_a_link_is_limited_for_a_while_and_so_are_wrong_ones(phone):
    assert [Phone("wrong").list().status_code for _ in range(31)] == [410] * 30 + [429]
    Link.objects.update(window_start=timezone.now(), window_count=links.USES_PER_WINDOW - 1)
    assert [phone.list().status_code for _ in range(2)] == [200, 429]
    Link.objects.update(window_start=timezone.now() - links.WINDOW)
    assert phone.list().status_code == 200


def test_only_what_is_offered_can_be_opened_or_sent(coordinator, worker, phone, form, now):
    theirs = Phone(links.issue(coordinator, enrolled(coordinator, worker.site, "N02"), days=1)[1])
    their_ticket = Fields(theirs.open(form("profile"))).sent["ticket"]
    tomorrow = now + dt.timedelta(days=1)
    for slot in (f"now:{form('fpi').pk}", f"now:{form('fadi').pk}", f"{tomorrow}:{form('fadi').pk}", "\0"):
        for ticket in ("", "no:\0é", their_ticket):
            assert "no longer asked for" in phone.list(slot=slot, send="", ticket=ticket, **NO_PAIN).text
    assert not Response.objects.exists()


def test_sending_twice_is_just_thanks_unless_an_answer_was_changed(phone, form):
    page = phone.open(form("profile"))
    first, again = (phone.send(page, {"q-age": "30"}).text for _ in range(2))
    assert "has been sent" in first
    assert again == first
    assert "kept the answers that you sent first" in phone.send(page, {"q-age": "31"}).text
    assert Response.objects.get().values == {"age": 30}


def test_they_change_language_in_a_form_and_keep_what_they_typed(lead, worker, phone, form):
    french = instruments.reword(lead, form("profile"), "fr", {"title": "Qui êtes-vous"})
    typed = Fields(phone.open(form("profile"))).sent | {"q-age": "30"}
    assert '<html lang="en-gb">' in phone.list(**typed, language="tlh").text
    page = phone.list(**typed, language="fr")
    assert '<html lang="fr">' in page.text
    phone.send(page)
    assert Response.objects.values_list("version", "values").get() == (french.pk, {"age": 30})
    event = AuditEvent.objects.get(model="participant", changes__has_key="language", user=None)
    assert event.changes == {"language": ["", "fr"]}

    Study.objects.update(locked=True)
    assert '<html lang="fr">' in phone.list(language="es").text


def test_a_page_that_knows_no_participant_is_in_the_browsers_language(db):
    spanish = Client(headers={"Accept-Language": "de, es-MX;q=0.8"})
    for page in (spanish.get(reverse("phone")), spanish.post(reverse("phone"), {"link": "wrong"})):
        assert '<html lang="es">' in page.text


def test_a_response_keeps_the_version_that_was_shown_in_their_language(lead, worker, form, now):
    shown = instruments.reword(lead, form("fadi"), "fr", {"title": "Pied et cheville"})
    phone = Phone(links.issue(lead, worker, days=1, language="fr")[1])
    page = phone.open(form("fadi"), now)
    instruments.reword(lead, form("fadi"), "fr", {"title": "Autre titre"})
    assert "Pied et cheville" in phone.send(page, NO_PAIN).text
    assert Response.objects.get().version == shown


@pytest.mark.parametrize(
    ("close", "sentence"),
    [
        (lambda: Study.objects.update(locked=True), "not taking answers"),
        (lambda: Link.objects.update(expires_at=timezone.now() - dt.timedelta(seconds=1)), "has expired"),
    ],
)
def test_a_locked_study_or_an_expired_link_stores_nothing_and_loses_nothing(
    phone, form, now, close, sentence
):
    page = phone.open(form("fadi"), now)
    close()
    page = phone.send(page, NO_PAIN)
    assert sentence in page.text
    assert Fields(page).sent["q-fadi_26"] == ["none"]
    assert not Response.objects.exists()
    assert not Fields(phone.list()).slots
    from_an_open_list = phone.open(form("fadi"), now).text
    assert sentence in from_an_open_list and "<button" not in from_an_open_list


def test_a_unit_is_never_preselected_and_an_error_keeps_all_that_was_typed(phone, form):
    page = phone.open(form("profile"))
    assert "q-weight-unit" not in Fields(page).sent
    typed = {"q-weight": ["150"], "q-height-ft": ["5"], "q-height-in": ["7"], "q-injuries": ["<i>\nx"]}
    page = phone.send(page, typed)
    assert "needs its unit" in page.text
    assert "<i>" not in page.text
    assert typed.items() <= Fields(page).sent.items()
    phone.send(page, {"q-weight-unit": "lb"})
    assert Response.objects.get().values == {"weight": 68.04, "height": 170.18, "injuries": "<i>\nx"}


def test_a_confirmation_covers_no_new_doubt(phone, form):
    page = phone.send(phone.open(form("profile")), {"q-age": "80"})
    assert "Is this right?" in page.text
    page = phone.send(page, {"q-age": "88"}, confirm=True)
    page = phone.send(page, {"q-usual_sit-h": "15"}, confirm=True)
    assert not Response.objects.exists()
    phone.send(page, confirm=True)
    assert Response.objects.get().values == {"age": 88, "usual_sit": 900}


def test_without_javascript_the_link_is_pasted_and_a_skip_is_put_in_words(phone, form, now):
    assert "link" in Fields(Client().get(reverse("phone"))).sent
    phone.secret = f" https://onfeet.example.org/answer/#{phone.secret} "
    assert "Only if question 10 is “Yes”." in text(phone.open(form("diary"), now))


@pytest.mark.parametrize("name", ["checkboxes-1", "longitudinal", "simple", "survey", "validation-types-1"])
def test_every_form_of_a_real_dictionary_is_printed_and_filled_in(shared_data, lead, worker, phone, name):
    dictionary = redcap.read((shared_data / "redcap" / f"{name}-dictionary.csv").read_bytes())
    versions = instruments.import_forms(lead, worker.study, dictionary, [f.key for f in dictionary.forms])
    Instrument.objects.update(schedule="enrolment")
    staff, examples = browser(lead), {"date": "2026-03-31", "datetime": "2026-03-31T07:30", "time": "07:30"}
    assert versions
    for version in versions:
        questions = version.form.questions
        paper = staff.get(reverse("admin:print_form", args=[version.pk]))
        assert all(f'name="q-{each}"' in paper.text for each in questions)
        entry = staff.get(reverse("admin:enter_response", args=[worker.pk, version.instrument_id]))
        for client, page in ((phone.client, phone.open(version.instrument)), (staff, entry)):
            fields = Fields(page)
            typed = {
                f"q-{each}": next(filter(None, fields.offered.get(f"q-{each}", [])), None)
                or examples.get(item.kind, "7")
                for each, item in questions.items()
            }
            assert typed.keys() <= fields.sent.keys() | fields.offered.keys()
            page = send(client, page, typed | {"date": "2025-03-05"})
            if "Is this right?" in page.text:
                send(client, page, confirm=True)
        by_phone, by_staff = version.responses.order_by("pk")
        assert by_phone.values == by_staff.values
        assert by_phone.values.keys() == questions.keys()
        assert (
            staff.get(reverse("admin:questionnaires_response_change", args=[by_staff.pk])).status_code == 200
        )
