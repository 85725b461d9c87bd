import pytest
from django.urls import reverse

from studies.access.models import AuditEvent, Invitation, Membership, Site, Study
from studies.access.services import colleagues, records
from tests.studies.helpers.pages import browser, text


@pytest.fixture
def manager(member, north, south):
    return member("dana", "data_manager")


def test_a_data_manager_works_at_a_site_that_is_added_later(api, lead, manager, study):
    east = records.save(lead, Site(study=study, name="East", time_zone="UTC"))
    assert api(manager).post("/api/v1/participants/", {"site": east.pk, "code": "E01"}).status_code == 201


def test_one_is_invited_without_ticking_a_site(lead, study):
    answers = {"study": study.pk, "role": "data_manager"}
    browser(lead).post(reverse("admin:access_membership_add"), answers)
    assert str(Invitation.objects.get()) == "A colleague (data manager)"


def test_they_cannot_raise_their_role_lock_or_erase(api, manager, study, nurse):
    client, own = api(manager), manager.memberships.get()
    refused = [
        client.patch(f"/api/v1/memberships/{own.pk}/", {"role": "lead"}),
        client.patch(f"/api/v1/studies/{study.pk}/", {"locked": True}),
        client.patch(f"/api/v1/protocols/{study.pk}/", {"min_age": 30}),
        client.post(f"/api/v1/participants/{nurse.pk}/erase/", {"confirm": "N01"}),
    ]
    assert [each.status_code for each in refused] == [403] * 4


def test_an_invitation_dies_when_its_sender_becomes_a_data_manager(lead, member, study):
    colleagues.invite(lead, Invitation(study=study, role="lead"), [])
    own = lead.memberships.get()
    own.role = "data_manager"
    records.save_membership(member("second", "lead"), own, [])
    assert not Invitation.live().exists()


def test_they_see_the_history_of_visits_but_not_of_colleagues(api, lead, manager, study):
    colleagues.invite(lead, Invitation(study=study, role="lead"), [])
    visit = {"study": study.pk, "name": "Year 1", "day": 365, "days_wanted": 2}
    assert api(manager).post("/api/v1/visits/", visit).status_code == 201
    seen = set(AuditEvent.objects.restrict(manager).values_list("model", flat=True))
    assert "visit" in seen
    assert not seen & {"invitation", "user", "membership"}


def test_the_protocol_offers_them_only_its_visits_and_own_fields(manager, study):
    url = reverse("admin:cohort_protocol", args=[study.pk])
    page = text(browser(manager).get(url))
    assert "Add a field" in page
    assert '<fieldset class="card narrow" disabled>' in page
    Study.objects.update(locked=True)
    assert "Add a field" not in text(browser(manager).get(url))


def test_a_locked_study_lets_the_role_be_lowered_but_not_given(api, lead, manager, coordinator, north):
    Study.objects.update(locked=True)
    url = {each.user: f"/api/v1/memberships/{each.pk}/" for each in Membership.objects.all()}
    assert api(lead).patch(url[coordinator], {"role": "data_manager"}).status_code == 403
    assert api(lead).patch(url[manager], {"role": "coordinator", "sites": [north.pk]}).status_code == 200
