"""A page asks before it saves a contradiction. The API saves it, and warns."""

import json

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from studies.access.models import AuditEvent, Invitation, Site
from studies.access.services import colleagues
from studies.cohort.models import Assignment, Device
from studies.cohort.services import devices, lifecycle
from studies.jobs.services.queue import work
from tests.studies.helpers.cast import assign, enrol, enrolled, march, stock
from tests.studies.helpers.filling import Fields
from tests.studies.helpers.import_pages import Importer
from tests.studies.helpers.pages import browser, text


def post(user, name, row=None, *, confirming=None, **typed):
    """Send a page's form. `confirming` is the page that asked, whose box is then ticked."""
    ticks = {"confirmed": Fields(confirming).offered["confirmed"]} if confirming else {}
    return browser(user).post(reverse(f"admin:{name}", args=[row.pk] if row else []), typed | ticks)


def history(user, person):
    return text(browser(user).get(reverse("admin:access_auditevent_changelist"), {"participant": person.pk}))


def periods(person):
    return list(person.assignments.order_by("pk").values_list("from_date", "until_date"))


@pytest.fixture
def person(coordinator, north):
    return enrolled(coordinator, north, "N02", on=march(3))


def test_a_withdrawal_before_a_hand_out_is_saved_only_as_it_was_confirmed(coordinator, person):
    devices.hand_out(coordinator, person, date=march(10), number=6)
    asked = post(
        coordinator, "withdraw", person, date=march(5), reason_code="left_job", erasure_requested="no"
    )
    warning = "N02 was given devices on 2025-03-10, after their withdrawal on 2025-03-05."
    assert warning in text(asked)

    typed = {"confirming": asked, "reason_code": "left_job", "erasure_requested": "no"}
    assert "on 2025-03-06." in text(post(coordinator, "withdraw", person, date=march(6), **typed))
    person.refresh_from_db()
    assert person.status == "enrolled"
    post(coordinator, "withdraw", person, date=march(5), **typed)
    person.refresh_from_db()
    assert person.withdrawal_date == march(5)
    assert "Went ahead after a warning" in history(coordinator, person)
    assert warning in history(coordinator, person)
    # What was confirmed is not asked again.
    changed = post(
        coordinator, "cohort_assignment_change", person.assignments.get(), number=7, from_date=march(10)
    )
    assert changed.status_code == 302


def test_an_enrolment_or_completion_that_leaves_wear_outside_is_questioned(coordinator, person):
    assign(coordinator, person, 6, (march(4), march(20)))
    asked = post(coordinator, "complete", person, date=march(9))
    assert "last day of wear is 2025-03-20, after their completion on 2025-03-09" in text(asked)
    lifecycle.undo(coordinator, person, step="enrol", reason="Wrong date")
    assert "before their enrolment on 2025-03-05" in text(post(coordinator, "enrol", person, date=march(5)))
    assert post(coordinator, "enrol", person, date=march(4)).status_code == 302


def test_a_corrected_hand_out_or_consent_date_is_questioned(api, coordinator, north, person):
    assignment = devices.hand_out(coordinator, person, date=march(4), number=6)
    asked = post(coordinator, "cohort_assignment_change", assignment, number=6, from_date=march(1))
    assert "before their consent on 2025-03-03" in text(asked)
    assert periods(person) == [(march(4), None)]

    other = enrol(coordinator, north, "N03", 7)
    saved = api(coordinator).patch(f"/api/v1/participants/{other.pk}/", {"consent_date": march(2)})
    assert saved.data.get("warnings") == [
        "N03 was given devices on 2025-03-01, before their consent on 2025-03-02."
    ]
    assert "Was warned about" in history(coordinator, other)


def test_a_second_open_assignment_is_asked_about_on_the_page_and_warned_of_in_the_api(
    api, coordinator, person
):
    devices.hand_out(coordinator, person, date=march(4), number=6)
    second = {"participant": person.pk, "number": 7, "from_date": march(8)}
    asked = post(coordinator, "cohort_assignment_add", **second)
    assert ("two sets of devices" in text(asked), person.assignments.count()) == (True, 1)
    post(coordinator, "cohort_assignment_add", confirming=asked, **second)
    assert person.assignments.count() == 2
    saved = api(coordinator).post("/api/v1/assignments/", second | {"from_date": march(9)})
    assert (saved.status_code, "two sets of devices" in saved.data["warnings"][0]) == (201, True)


@pytest.fixture
def halves(coordinator, north, person):
    old, kept, new = stock(coordinator, north, "insole", "old", "kept", "new")
    first = devices.hand_out(coordinator, person, date=march(4), number=6, left_insole=old, right_insole=kept)
    return first, devices.swap(coordinator, first, date=march(9), left_insole=new)


@pytest.mark.parametrize(("half", "field"), [(0, "until_date"), (1, "from_date")])
@pytest.mark.parametrize("to", [7, 11])
def test_a_swaps_date_is_moved_in_both_halves(coordinator, person, halves, half, field, to):
    client, url = browser(coordinator), reverse("admin:cohort_assignment_change", args=[halves[half].pk])
    typed = Fields(client.get(url)).sent | {field: march(to)}
    assert "were swapped on 2025-03-09" in text(client.post(url, typed))
    assert periods(person) == [(march(4), march(9)), (march(9), None)]
    client.post(url, typed | {"move_swap": "on"})
    assert periods(person) == [(march(4), march(to)), (march(to), None)]


def test_the_api_warns_of_a_gap_at_a_swap_and_refuses_an_insole_in_both_halves(
    api, coordinator, person, halves
):
    client, url = api(coordinator), f"/api/v1/assignments/{halves[0].pk}/"
    for until in (march(11), None):
        assert client.patch(url, {"until_date": until}).status_code == 400
    assert "warnings" not in client.patch(url, {"until_date": march(11), "move_swap": True}).data
    assert "swapped on 2025-03-11" in str(client.patch(url, {"until_date": march(7)}).data.get("warnings"))
    assert periods(person) == [(march(4), march(7)), (march(11), None)]
    assert Device.objects.get(serial="kept").state == "out"


def test_deleting_an_assignment_that_has_days_is_questioned(api, coordinator, nurse, day):
    assignment = nurse.assignments.get()
    url = reverse("admin:cohort_assignment_delete", args=[assignment.pk])
    asked = browser(coordinator).post(url, follow=True)
    assert ("N01 has 1 day" in text(asked), nurse.assignments.count()) == (True, 1)
    post(coordinator, "cohort_assignment_delete", assignment, confirming=asked)
    assert not nurse.assignments.exists()

    deleted = api(coordinator).delete(f"/api/v1/assignments/{assign(coordinator, nurse, 6).pk}/")
    assert (deleted.status_code, "1 day" in json.loads(deleted["OnFeet-Warnings"])[0]) == (204, True)
    work()
    assert nurse.days.get().pk == day.pk


def test_deleting_someones_only_site_is_questioned(api, lead, member, other_coordinator, study, north, south):
    member("both", "monitor", north).memberships.get().sites.add(south)
    colleagues.invite(lead, Invitation(study=study, role="monitor"), [south])
    asked = post(lead, "access_site_delete", south)
    assert (asked.status_code, Site.objects.count()) == (200, 2)
    assert asked.wsgi_request.contradictions["texts"] == [
        "South is the only site of other. Without it, they see nothing.",
        "South is the only site in an open invitation. Without it, whoever accepts sees nothing.",
    ]
    post(lead, "access_site_delete", south, confirming=asked)
    assert list(Site.objects.all()) == [north]
    deleted = api(lead).delete(f"/api/v1/sites/{north.pk}/")
    assert (deleted.status_code, "only site of both" in deleted["OnFeet-Warnings"]) == (204, True)


def test_an_analyst_with_no_site_is_refused_on_pages_and_warned_of_in_the_api(
    api, lead, member, study, north
):
    membership = member("ana", "analyst", north).memberships.get()
    assert "Tick at least one site" in text(
        post(lead, "access_membership_change", membership, role="analyst")
    )
    assert "Tick at least" in text(post(lead, "access_membership_add", study=study.pk, role="analyst"))
    client = api(lead)
    client.patch(f"/api/v1/studies/{study.pk}/", {"locked": True})
    saved = client.patch(f"/api/v1/memberships/{membership.pk}/", {"sites": []})
    assert (saved.data["sites"], saved.data["warnings"]) == ([], ["ana has no site, and so sees nothing."])


def test_an_import_asks_on_the_page_and_warns_in_the_api(api, coordinator, study, person):
    def rows(first="2025-03-01"):
        return f"participant,number,from_date,until_date\nN02,6,{first},2025-03-08"

    def table(*first):
        return {"file": SimpleUploadedFile("a.csv", rows(*first).encode())}

    importer = Importer(coordinator, "assignments", rows())
    assert "before their consent on 2025-03-03" in importer.text
    importer.press_import()
    assert not Assignment.objects.exists()

    asked = {"study": study.pk, "kind": "assignments"}
    report = api(coordinator).post("/api/v1/imports/", asked | table(), "multipart").data
    assert (report["imported"], "before their consent" in report["warnings"][0]["text"]) == (True, True)
    assert AuditEvent.objects.filter(action="contradiction_reported").count() == 1
    report = api(coordinator).post("/api/v1/imports/", asked | table("2025-03-05"), "multipart").data
    assert (report["imported"], "two sets of devices" in report["doubts"][0]["text"]) == (False, True)
