"""A transfer says only what it was told about the devices, and can be undone."""

import pytest
from django.urls import reverse

from studies.access import audit
from studies.access.models import AuditEvent
from studies.access.services import records
from studies.cohort.models import Device, Transfer
from studies.cohort.services import devices, lifecycle
from tests.studies.helpers.answering import answer
from tests.studies.helpers.cast import assign, enrolled, march, stock
from tests.studies.helpers.filling import Fields
from tests.studies.helpers.pages import browser, text

UNDO = {"step": "transfer", "reason": "Wrong person"}


@pytest.fixture
def wearer(lead, north):
    person = enrolled(lead, north, "N02")
    devices.hand_out(lead, person, date=march(1), number=6, left_logger=stock(lead, north, "logger", "A1")[0])
    return person


@pytest.fixture
def page(lead, wearer):
    """Get one of the wearer's steps as the lead, or post to it."""
    client = browser(lead)

    def page(name, typed=None, **query):
        url = reverse(f"admin:{name}", args=[wearer.pk], query=query)
        return client.post(url, typed) if typed else client.get(url)

    return page


def standing(person):
    person.refresh_from_db()
    return person.site.name, person.assignments.last().until_date, Device.objects.get().state


def test_the_page_asks_about_the_devices_and_undo_puts_all_back(page, wearer, north, south):
    move = {"date": march(12), "site": south.pk}
    for unclear in ({}, {"devices": "returned"}, {"devices": "kept", "returned_on": march(10)}):
        page("transfer", move | unclear)
        assert standing(wearer) == ("North", None, "out")
    for said, after in (
        ({"devices": "returned", "returned_on": march(10)}, ("South", march(10), "ready")),
        ({"devices": "kept"}, ("South", None, "out")),
    ):
        page("transfer", move | said)
        assert standing(wearer) == after
        assert Fields(page("undo")).offered["step"] == ["transfer"]
        page("undo", UNDO)
        assert (standing(wearer), wearer.status) == (("North", None, "out"), "enrolled")
    assert (Fields(page("undo")).offered["step"], Transfer.objects.count()) == (["enrol"], 0)
    assert {event.site for event in AuditEvent.objects.filter(action="undo_transfer")} == {north, south}


def test_the_old_site_takes_back_what_they_kept(page, wearer, coordinator, other_coordinator, south):
    page("transfer", {"date": march(12), "site": south.pk, "devices": "kept"})
    assert standing(wearer) == ("South", None, "out")
    lifecycle.withdraw(other_coordinator, wearer, date=march(14), reason="Moved again")
    client, pk = browser(coordinator), wearer.assignments.get().pk
    home = text(client.get(reverse("admin:index")))
    assert ("Transferred, and still has logger number 6" in home, "Withdrawn" in home) == (True, False)
    assert "has left North" in text(client.get(reverse("admin:swap", args=[pk])))
    back = client.post(reverse("admin:take_back", args=[pk]), {"date": march(15)}, follow=True)
    assert (back.status_code, standing(wearer)) == (200, ("South", march(15), "ready"))
    corrected = {"number": 6, "from_date": march(1), "until_date": march(16)}
    assert client.post(reverse("admin:cohort_assignment_change", args=[pk]), corrected).status_code == 302


def test_a_program_that_says_nothing_of_the_devices_is_warned_and_no_take_back_is_recorded(
    api, lead, wearer, other_coordinator, south
):
    url = f"/api/v1/participants/{wearer.pk}"
    moved = api(lead).post(f"{url}/transfer/", {"date": march(12), "site": south.pk})
    assert not AuditEvent.objects.filter(action="take_back").exists()
    assert "Nobody said" in moved.data["warnings"][0]
    assert standing(wearer) == ("South", march(12), "ready")
    assert "both sites" in api(other_coordinator).post(f"{url}/undo/", UNDO).text
    assert api(lead).post(f"{url}/undo/", UNDO).data["site"] != south.pk
    assert standing(wearer) == ("North", None, "out")


def test_a_take_back_just_before_a_transfer_is_not_undone_with_it(page, lead, wearer, south):
    devices.take_back(lead, wearer.assignments.get(), date=march(12))
    lifecycle.transfer(lead, wearer, date=march(12), site=south)
    page("undo", UNDO)
    assert standing(wearer) == ("North", march(12), "ready")


def test_a_transfer_that_0_2_0_stored_is_undone_with_its_take_back(page, lead, wearer, north, south):
    assignment = wearer.assignments.get()
    assignment.until_date = march(12)
    records.save(lead, assignment, "take_back")
    Transfer.objects.create(participant=wearer, date=march(12), from_site=north, to_site=south)
    for site in (north, south):
        wearer.site = site
        audit.record(lead, "transfer", wearer, {"date": [None, march(12)], "site": [north.pk, south.pk]})
    wearer.save()
    assert Fields(page("undo")).offered["step"] == ["transfer"]
    page("undo", UNDO)
    assert standing(wearer) == ("North", None, "out")


@pytest.mark.parametrize("since", ["responses", "assignments", "already out"])
def test_what_has_come_since_stops_the_undoing_and_is_named(page, lead, wearer, north, south, since):
    lifecycle.transfer(lead, wearer, date=march(12), site=south)
    if since == "responses":
        answer(lead, wearer, "diary", {"worst_pain": 3}, march(13))
    elif since == "assignments":
        devices.hand_out(lead, wearer, date=march(13), number=1)
    else:
        other = enrolled(lead, north, "N03")
        devices.hand_out(lead, other, date=march(13), number=1, left_logger=Device.objects.get())
    refused = text(page("undo", UNDO))
    assert ("cannot be undone" in refused, since in refused, standing(wearer)[0]) == (True, True, "South")


def test_steps_since_a_transfer_are_undone_first_and_those_before_it_only_on_request(
    page, lead, wearer, south
):
    lifecycle.transfer(lead, wearer, date=march(12), site=south)
    lifecycle.consent(lead, wearer, date=march(12), version="2")
    assert Fields(page("undo")).offered["step"] == ["consent"]
    page("undo", UNDO | {"step": "consent"})
    assert Fields(page("undo")).offered["step"] == ["transfer"]
    page("undo", UNDO | {"step": "enrol"}, before="transfer")
    assert (standing(wearer)[0], wearer.status) == ("South", "consented")


def test_a_transfer_there_and_back_is_undone_one_move_at_a_time(page, lead, wearer, north, south):
    lifecycle.transfer(lead, wearer, date=march(12), site=south, returned_on=march(10))
    lifecycle.transfer(lead, wearer, date=march(14), site=north)
    # An erasure under 0.2.0 blanked any event that seemed to mention the erased code.
    AuditEvent.objects.filter(action="transfer", changes__date__1=str(march(14))).blank()
    assert "out with them again" not in text(page("undo"))
    page("undo", UNDO)
    assert standing(wearer) == ("South", march(10), "ready")
    page("undo", UNDO)
    assert (standing(wearer), Fields(page("undo")).offered["step"]) == (("North", None, "out"), ["enrol"])


def test_a_request_for_erasure_that_went_with_its_withdrawal_hides_no_transfer(page, lead, wearer, south):
    lifecycle.transfer(lead, wearer, date=march(12), site=south)
    lifecycle.withdraw(lead, wearer, date=march(13), reason="Left")
    lifecycle.ask_erasure(lead, wearer, reason="By phone")
    page("undo", UNDO | {"step": "withdraw"})
    page("undo", UNDO)
    assert standing(wearer) == ("North", None, "out")


def test_undoing_puts_no_device_in_two_of_their_assignments(page, lead, wearer, north, south):
    lifecycle.transfer(lead, wearer, date=march(12), site=south, returned_on=march(10))
    assign(lead, wearer, 6, (march(10), march(11)), site=north, left_logger=Device.objects.get())
    assert "cannot be undone" in text(page("undo", UNDO))
    assert standing(wearer) == ("South", march(10), "ready")


def test_the_new_sites_history_tells_nothing_of_the_old_sites_devices(lead, wearer, other_coordinator, south):
    lifecycle.transfer(lead, wearer, date=march(12), site=south, keeps_devices=True)
    devices.hand_out(lead, wearer, date=march(13), number=1)
    assert str(march(1)) not in text(
        browser(other_coordinator).get(reverse("admin:access_auditevent_changelist"))
    )
