"""Entering addresses, who sees them, and where they must never be."""

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.db import connection
from django.urls import reverse

from studies.access.models import AuditEvent, Study
from studies.cohort.services import lifecycle
from studies.reminders.models import Contact, Message
from studies.reminders.services import _addresses, _pasted
from studies.results.services.erasure import erasing
from tests.studies.helpers.cast import enrol, march
from tests.studies.helpers.filling import Fields
from tests.studies.helpers.pages import browser, text


def addresses(user):
    return {each.participant.code: _addresses.read(user, each) for each in Contact.objects.all()}


def whole_database():
    with connection.cursor() as cursor:

        def rows(table):
            cursor.execute(f"SELECT * FROM {table}")
            return cursor.fetchall()

        return str([rows(table) for table in connection.introspection.table_names(cursor)])


def test_an_address_needs_consent_and_is_stored_only_encrypted(add, coordinator):
    url, client = reverse("admin:participant_email", args=[add("N01").pk]), browser(coordinator)
    typed = Fields(client.get(url)).sent | {"email": " Ann.Walrus@Example.org "}
    assert "only if they agree" in client.post(url, typed).text
    page = client.post(url, typed | {"consent": "on"}, follow=True)
    assert "Ann.Walrus@example.org" in page.text and "Added the e-mail address of N01" in page.text
    assert "N01" in whole_database() and "walrus" not in whole_database().lower()
    stale = client.post(url, typed | {"email": "bob@example.org", "consent": "on"})
    assert "changed while you had it open" in stale.text
    client.post(url, {"remove": ""})
    assert not Contact.objects.exists()


@pytest.mark.parametrize(
    "typed",
    [
        *(
            "walrus",
            "walrus@localhost",
            "walrus@a.org, b@a.org",
            "walrus@a.org\nBcc: b@a.org",
            "wälrus@a.org",
        ),
        *('"walrus,b"@a.org', "=?utf-8?q?walrus?=@a.org", "walrus@a..org", "walrus" * 50 + "@a.org"),
    ],
)
def test_what_is_not_one_address_is_refused_without_being_quoted(typed):
    with pytest.raises(ValidationError, match="not an e-mail address") as refusal:
        _addresses.tidy(typed)
    assert "lrus" not in str(refusal.value)


def test_only_those_who_may_change_their_present_site_see_it(
    ann, lead, coordinator, other_coordinator, member, north, south, api
):
    def sees(user):
        pages = [reverse(f"admin:{name}", args=[ann.pk]) for name in ("participant", "participant_email")]
        return any("walrus" in text(browser(user).get(url)) for url in pages)

    monitor, analyst = member("monitor", "monitor", north), member("analyst", "analyst", north)
    assert [sees(each) for each in (coordinator, other_coordinator, monitor, analyst)] == [True] + [False] * 3
    with pytest.raises(PermissionDenied):
        _addresses.read(monitor, ann.contact)
    lifecycle.transfer(lead, ann, date=march(2), site=south)
    Study.objects.update(locked=True)
    assert [sees(coordinator), sees(other_coordinator)] == [False, True]
    assert api(coordinator).get("/api/v1/contacts/").data["count"] == 0
    assert api(lead).delete(f"/api/v1/contacts/{ann.contact.pk}/").status_code == 403


def test_erasure_takes_the_address_and_the_emails(ann, lead, sent_at):
    sent_at("03-31 10:00")
    traces = [ann.contact.encrypted_address, ann.contact.stop_sha256, "to N01", "of N01"]
    assert all(each in whole_database() for each in traces)
    erasing.erase(lead, ann, "N01")
    assert not any(each in whole_database() for each in traces) and not Message.objects.exists()


def test_the_api_takes_an_address_and_never_gives_it(add, coordinator, south, api):
    client, body = (
        api(coordinator),
        {"participant": add("N01").pk, "email": "walrus@example.org", "consent": True},
    )

    def post(**changes):
        return client.post("/api/v1/contacts/", body | changes)

    assert [set(post(**each).data) for each in ({"consent": False}, {"email": "x"})] == [
        {"consent"},
        {"email"},
    ]
    assert post(participant=add("S01", site=south).pk).status_code == 400
    made = post()
    assert made.status_code == 201 and post().data == made.data
    assert (
        "walrus" not in made.text + client.get("/api/v1/contacts/").text + client.get("/api/v1/audit/").text
    )
    url = f"/api/v1/contacts/{made.data['id']}/"
    assert client.post(f"{url}stop/").data["stopped_at"]
    client.delete(url)
    assert "stopped their e-mails" in post().text
    assert post(resume=True).data["stopped_at"] is None
    assert client.delete(url).status_code == 204 and not Contact.objects.exists()
    assert [each.action for each in AuditEvent.objects.filter(model="contact").order_by("pk")] == [
        *("create", "stop_emails", "change", "delete")
    ]


def test_a_pasted_list_is_read_as_people_copy_it(add, lead, study):
    add("N01"), add("N 02"), add("N03"), add("N04")
    expected = {"N01": "o'neil@example.org", "N 02": "b@example.org", "N03": "c@hôpital.example"}
    for pasted in (
        "N01\to'neil@example.org\r\nN 02\tb@example.org\r\nN03\tc@hôpital.example\r\nN04\t\r\n\r\n",
        "\ufeffNurses, 2025\n\nCode;E-mail\n"
        '"n1";"o\'neil@example.org";\n;;\nN2; mailto:b@EXAMPLE.org\nN3;c@hôpital.example',
        "o\u2019neil@example.org N01\nN 02\u00a0<b@example.org>\n\u200bN03, c@hôpital.example\u200b",
    ):
        Contact.objects.all().delete()
        _pasted.save_all(lead, study, pasted, consent=True, replace=False)
        assert addresses(lead) == expected


def test_a_longer_list_takes_no_more_queries(add, lead, study, django_assert_max_num_queries):
    pasted = "\n".join(f"{add(f'N{n}')} n{n}@example.org" for n in range(40))
    with django_assert_max_num_queries(20):
        _pasted.save_all(lead, study, pasted, consent=True, replace=False)
    assert AuditEvent.objects.filter(model="contact").count() == 40


def test_a_pasted_list_is_stored_whole_or_not_at_all(add, coordinator, study, north, south):
    for code in ("N01", "N02", "N03", "N04"):
        add(code)
    add("N05", "old@example.org"), add("S01", site=south), enrol(coordinator, north, "N07")
    _addresses.stop(None, add("N06", "gone@example.org").contact)
    url, client = reverse("admin:paste_addresses", args=[study.pk]), browser(coordinator)
    good = "N01 walrus@example.org\nN05 new@example.org\nN06 gone@example.org\nN04\n"
    bad = "N01 b@example.org\nN02 Walrus@example.org\nS01 s@example.org\nN03,c@example,org\nN07 g@example.org"
    page = text(client.post(url, {"lines": good + bad, "consent": "on"}))
    for error in (
        *("2: N05 has another address", "5: N01 is also on line 1", "6: That address is also on line 1"),
        *("7: No participant at your sites", "8: Give one code and one", "9: N07 has not consented"),
    ):
        assert f"Line {error}" in page
    assert good in page and addresses(coordinator) == {"N05": "old@example.org", "N06": ""}
    assert "at most 1,000 lines" in client.post(url, {"lines": good * 251, "consent": "on"}).text
    page = client.post(url, {"lines": good, "consent": "on", "replace": "on"}, follow=True).text
    assert "Added: 1. Changed: 1." in page and "stopped their e-mails: 1." in page
    assert addresses(coordinator) == {"N01": "walrus@example.org", "N05": "new@example.org", "N06": ""}
    assert "Already there: 2." in client.post(url, {"lines": good, "consent": "on"}, follow=True).text
    assert "walrus" not in whole_database().lower()
