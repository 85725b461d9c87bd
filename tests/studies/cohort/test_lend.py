"""Lending a device to another site, and getting it back."""

import html

import pytest
from django.core.exceptions import PermissionDenied, ValidationError
from django.urls import reverse

from analysis import simulate
from studies.access.models import AuditEvent, Study
from studies.access.services import records
from studies.bench.models import Fading
from studies.cohort.models import Assignment, Device
from studies.cohort.services import _loans, devices
from studies.imports.services import runs
from studies.imports.services._plans import THERE
from studies.results.services import _search
from studies.results.services.erasure.erasing import erase
from studies.results.views.action_items import failing_insoles
from tests.studies.helpers.cast import assign, card, enrol, enrolled, march, send_card, stock
from tests.studies.helpers.exporting import built, tables
from tests.studies.helpers.figures import shift
from tests.studies.helpers.filling import Fields
from tests.studies.helpers.pages import browser, text

LIST = "/admin/cohort/device/"


@pytest.fixture
def insole(lead, north):
    return stock(lead, north, "insole", "L1", size="W8")[0]


@pytest.fixture
def worn(coordinator, north, insole):
    """A finished hand-out at North."""
    return assign(coordinator, enrol(coordinator, north, "northern"), 6, left_insole=insole)


@pytest.fixture
def lent(lead, south, insole, worn):
    _loans.lend(lead, insole, site=south)
    return insole


def page_of(user, device):
    return text(browser(user).get(reverse("admin:device", args=[device.pk])))


def test_it_goes_there_and_back_by_the_pages(lead, coordinator, other_coordinator, north, south, insole):
    def confirm(user, name):
        client, url = browser(user), reverse(f"admin:{name}", query={"row": insole.pk})
        return text(client.post(url, Fields(client.get(url)).sent, follow=True))

    def in_stock(user):
        return [row["site"] for row in browser(user).get(LIST).context["stock"]]

    assert "works at both sites" in confirm(coordinator, "lend_devices")
    assert "Lent (1 of 1): Insole L1." in confirm(lead, "lend_devices")
    assert (in_stock(coordinator), in_stock(other_coordinator)) == ([], [south.pk])
    assert "on loan from North" in text(browser(coordinator).get(LIST))

    wearer = enrolled(other_coordinator, south, "southern")
    out = devices.hand_out(
        other_coordinator, wearer, date=march(21), number=1, left_insole=Device.objects.get()
    )
    assert "South must take it back" in confirm(coordinator, "give_back_devices")
    devices.take_back(other_coordinator, out, date=march(22))
    assert "Back at their own site (1 of 1)" in confirm(coordinator, "give_back_devices")
    assert "It is not on loan" in confirm(coordinator, "give_back_devices")
    assert (in_stock(coordinator), in_stock(other_coordinator)) == ([north.pk], [])
    assert "southern" not in page_of(coordinator, insole)
    assert "has given it back" in page_of(other_coordinator, insole)
    theirs = AuditEvent.objects.restrict(other_coordinator).filter(model="device")
    assert list(theirs.values_list("action", flat=True)) == ["give_back", "borrow"]


def test_its_faults_follow_it_without_their_wearer(coordinator, other_coordinator, lent, worn):
    send_card(coordinator, card(faults=(simulate.LooseSensor("left", 3),)))
    Fading.objects.create(insole=lent, participant=worn.participant, date=march(9), shares=[[2, 0.5]])
    page = page_of(other_coordinator, lent)
    assert "It failed on its last day of wear, at another site:</strong> sensor 3" in page
    assert "It is fading" in page
    home = text(browser(other_coordinator).get("/admin/"))
    assert "northern" not in page + home
    assert "Mar 2025" not in page


def warned(user, person):
    """The notes of Home's failing insoles, and whether the hand-out's page warns too."""
    page = browser(user).get(reverse("admin:hand_out", args=[person.pk]), {"size": "any"})
    section = failing_insoles(user)
    notes = [section.line(row).note for row in section.rows]
    assert all(note in html.unescape(text(browser(user).get("/admin/"))) for note in notes)
    return notes, "last day of wear. Choose another" in text(page)


def test_the_site_that_has_it_is_warned_of_its_last_day_wherever_that_was(
    lead, coordinator, other_coordinator, north, south, insole, worn
):
    ours, theirs = enrolled(coordinator, north, "N2"), enrolled(other_coordinator, south, "southern")
    elsewhere = "Failed on its last day of wear, at another site"
    shift(worn.participant, march(10), dead=("left", 3))
    assert warned(coordinator, ours) == (["Failed on northern's left foot on Mon 10 Mar 2025"], True)

    _loans.lend(lead, insole, site=south)
    assert warned(coordinator, ours) == ([], False)
    assert warned(other_coordinator, theirs) == ([elsewhere], True)
    out = devices.hand_out(other_coordinator, theirs, date=march(21), number=1, left_insole=insole)
    [row] = (section := failing_insoles(other_coordinator)).rows
    assert section.line(row).remedy_url == reverse("admin:swap", args=[out.pk])

    shift(theirs, march(22))
    devices.take_back(other_coordinator, out, date=march(24))
    _loans.give_back(lead, insole)
    assert warned(coordinator, ours) == ([], False)
    shift(theirs, march(23), dead=("left", 3))
    assert warned(coordinator, ours) == ([elsewhere], True)
    assert warned(other_coordinator, theirs) == ([], False)


def test_nothing_names_the_other_sites_wearer_before_or_after_their_erasure(
    api, lead, other_coordinator, study, lent, worn
):
    shift(worn.participant, march(10), dead=("left", 3))
    client = browser(other_coordinator)
    pages = [
        *(
            reverse(f"admin:{name}", args=[lent.pk])
            for name in ("device", "bench_check", "cohort_device_change")
        ),
        reverse("admin:access_auditevent_changelist", query={"device": lent.pk}),
        *(reverse("admin:search", query={"q": typed}) for typed in ("L1", "north")),
        "/admin/",
        LIST,
    ]

    def seen():
        answers = [client.get(url) for url in pages]
        answers += [
            api(other_coordinator).get(f"/api/v1/{each}/") for each in ("devices", "assignments", "audit")
        ]
        assert {each.status_code for each in answers} == {200}
        exported = tables(built(other_coordinator, study, tables=["devices", "assignments"]))
        return "".join(map(text, answers)) + str(exported)

    assert "northern" not in seen()
    erase(lead, worn.participant, "northern")
    after = seen()
    assert "northern" not in after and "It is marked as faulty" in after


def test_a_search_does_not_tell_a_past_borrower_where_it_is(lead, coordinator, other_coordinator, lent):
    def found(user):
        return [each.about for each in _search.devices(user, "L1", 5)]

    assert found(coordinator) == found(other_coordinator) == ["Device at South"]
    _loans.give_back(lead, lent)
    assert (found(coordinator), found(other_coordinator)) == (["Device at North"], ["Device at another site"])


def test_a_clash_of_dates_does_not_name_the_other_sites_wearer(other_coordinator, south, lent):
    with pytest.raises(ValidationError, match="was out at another site") as refusal:
        assign(other_coordinator, enrol(other_coordinator, south, "southern"), 1, left_insole=lent)
    assert "northern" not in str(refusal.value)


def test_the_owner_corrects_an_old_hand_out_but_cannot_reopen_it(api, coordinator, lent, worn):
    client, url = browser(coordinator), reverse("admin:cohort_assignment_change", args=[worn.pk])
    client.post(url, Fields(client.get(url)).sent | {"number": 9})
    assert Assignment.objects.values_list("number", "left_insole").get() == (9, lent.pk)
    url = f"/api/v1/assignments/{worn.pk}/"
    assert api(coordinator).patch(url, {"left_insole": lent.pk, "number": 8}).status_code == 200
    assert "is lent to South" in api(coordinator).patch(url, {"until_date": None}, format="json").text


def test_serials_stay_unambiguous_at_both_sites(lead, north, south, lent):
    with pytest.raises(ValidationError, match="already has"):
        stock(lead, north, "insole", "l1")
    [ours], _ = stock(lead, north, "insole", "L2"), stock(lead, south, "insole", "L02")
    with pytest.raises(ValidationError, match="South has its own insole"):
        _loans.lend(lead, ours, site=south)


@pytest.mark.parametrize("change", [{"serial": "S9"}, {"condition": "retired"}, None])
def test_the_borrower_cannot_rename_retire_or_delete_it(api, other_coordinator, lent, change):
    client, url = api(other_coordinator), f"/api/v1/devices/{lent.pk}/"
    answer = client.patch(url, change) if change else client.delete(url)
    assert (answer.status_code, "on loan" in answer.text) == (400, True)


def test_the_api_lends_and_either_site_ends_the_loan(api, lead, coordinator, member, north, south, insole):
    url, to_south = f"/api/v1/devices/{insole.pk}/", {"site": south.pk}
    assert api(coordinator).post(f"{url}lend/", to_south).status_code == 400
    assert api(lead).post(f"{url}lend/", to_south).data["lent_by"] == north.pk
    assert api(coordinator).patch(url, {"condition": "faulty"}).status_code == 403
    assert api(member("monitor", "monitor", north)).post(f"{url}give-back/").status_code == 403
    assert api(coordinator).post(f"{url}give-back/").data["site"] == north.pk


def test_it_stays_while_out_in_a_locked_study_or_for_another_study(lead, outsider, north, south, insole):
    far = outsider.memberships.get().study
    far.memberships.create(user=lead, role="lead")
    with pytest.raises(ValidationError, match="same study"):
        _loans.lend(lead, insole, site=far.sites.get())
    out = assign(lead, enrol(lead, north, "N1"), 1, (march(1), None), left_insole=insole)
    with pytest.raises(ValidationError, match="It is out"):
        _loans.lend(lead, insole, site=south)
    records.delete(lead, out)
    Study.objects.update(locked=True)
    with pytest.raises(PermissionDenied, match="locked"):
        _loans.lend(lead, insole, site=south)


def test_imports_know_a_lent_device_at_both_sites(lead, coordinator, other_coordinator, study, south, lent):
    def run(user, kind, text):
        return runs.run(runs.KINDS[kind](user, study), text.encode(), {})

    def errors(user, row):
        return [
            each.text
            for each in run(user, "assignments", f"code,number,from,until,left_insole\n{row}").errors
        ]

    enrol(lead, south, "southern")
    assert errors(coordinator, "northern,6,2025-03-01,2025-03-20,L1") == []
    assert "is lent to South" in errors(coordinator, "northern,6,2025-04-01,,L1")[0]
    assert errors(other_coordinator, "southern,1,2025-03-10,2025-03-25,L1") == [
        "Insole L1 was out at another site during these dates. Check them."
    ]
    assert errors(other_coordinator, "southern,1,2025-03-21,2025-03-25,L1") == []
    assert [each.outcome for each in run(coordinator, "devices", "serial,kind\nL1,insole").records] == [THERE]


def test_each_sites_export_has_it_under_its_owner(coordinator, other_coordinator, study, lent):
    for user in (coordinator, other_coordinator):
        [row] = tables(built(user, study, tables=["devices"]))["devices"]
        assert (row["site"], row["lent_to"]) == ("North", "South")
