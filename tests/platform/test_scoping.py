import pytest
from django.apps import apps
from django.contrib.auth.models import AnonymousUser
from rest_framework.test import APIClient

from onfeet.urls import api as router
from studies.access import services
from studies.access.models import Site, User
from studies.access.scoping import Scoped
from studies.cohort.models import Device
from studies.recordings.models import Day, RawFile
from tests.platform.cast import card, enrol, foot, recording, send, send_card


@pytest.fixture
def north_rows(api, coordinator, north, day):
    """The URL of something of North's on every route."""
    services.save(coordinator, Device(site=north, kind="logger", serial="A"))
    client, urls = api(coordinator), {}
    for route, _, _ in router.registry:
        urls[route] = f"/api/v1/{route}/{client.get(f'/api/v1/{route}/').data['results'][0]['id']}/"
    return urls


def test_every_model_is_scoped_or_reached_only_through_one_that_is():
    ours = [model for model in apps.get_models() if model.__module__.startswith("studies.")]
    unscoped = {model.__name__ for model in ours if not issubclass(model, Scoped)}
    assert unscoped == {"ApiToken", "FirstAccountLink", "ResetLink", "Chunk", "Placement"}


@pytest.mark.parametrize("who", ["other_coordinator", "outsider"])
def test_another_site_is_absent_from_every_route(request, api, north_rows, who):
    client = api(request.getfixturevalue(who))
    if who == "other_coordinator":
        del north_rows["studies"]
    for route, viewset, _ in router.registry:
        if url := north_rows.get(route):
            listed = [
                f"/api/v1/{route}/{row['id']}/" for row in client.get(f"/api/v1/{route}/").data["results"]
            ]
            assert url not in listed
            assert client.get(url).status_code == 404, url
            assert client.patch(url, {}).status_code in (404, 405), url
            assert client.delete(url).status_code in (404, 405), url
            for action in viewset.get_extra_actions():
                for method in action.mapping if action.detail else ():
                    assert getattr(client, method)(f"{url}{action.url_path}/").status_code == 404, url


def test_the_lead_sees_every_site_and_a_visitor_nothing(api, lead, north_rows):
    client = api(lead)
    assert {client.get(url).status_code for url in north_rows.values()} == {200}
    assert {APIClient().get(url).status_code for url in north_rows.values()} == {401}


def test_only_a_membership_grants_anything(day):
    assert not Day.objects.restrict(User.objects.create_superuser("root")).exists()
    assert not Day.objects.restrict(AnonymousUser()).exists()


def test_a_monitor_reads_and_cannot_write(api, member, north, north_rows):
    client = api(member("monitor", "monitor", north))
    assert client.get(north_rows["days"]).status_code == 200
    assert client.patch(north_rows["participants"], {"code": "X"}).status_code == 403
    assert client.post("/api/v1/participants/", {"site": north.pk, "code": "X"}).status_code == 403
    assert client.post(north_rows["recordings"] + "match/", {"set_aside": True}).status_code == 403


def test_an_analyst_sees_the_study_and_no_participant_data(api, member, north, north_rows):
    client = api(member("analyst", "analyst", north))
    assert {route for route, url in north_rows.items() if client.get(url).status_code == 200} == {
        "studies",
        "sites",
    }


def test_a_coordinator_cannot_manage_the_study(api, coordinator, north_rows):
    client = api(coordinator)
    assert client.patch(north_rows["studies"], {"min_wear_h": 1}).status_code == 403
    assert client.patch(north_rows["sites"], {"time_zone": "UTC"}).status_code == 403
    assert client.patch(north_rows["memberships"], {"role": "lead"}).status_code == 403


def test_an_id_out_of_reach_is_answered_like_one_that_does_not_exist(api, other_coordinator, nurse):
    client = api(other_coordinator)

    def answers(pk):
        body = {"participant": pk, "number": 1, "from_date": "2025-01-01"}
        responses = client.post("/api/v1/assignments/", body), client.get(f"/api/v1/days/?participant={pk}")
        assert [response.status_code for response in responses] == [400, 400]
        return [response.text.replace(str(pk), "ID") for response in responses]

    assert answers(nurse.pk) == answers(987654)


def test_a_recording_cannot_be_matched_to_another_sites_participant(api, lead, south, day):
    body = {"participant": enrol(lead, south, "S01").pk}
    response = api(lead).post(f"/api/v1/recordings/{recording('left').pk}/match/", body)
    assert "participant of North" in response.data["participant"][0]


def test_two_sites_can_both_have_number_6(coordinator, other_coordinator, nurse, south):
    other = enrol(other_coordinator, south, "S01", 6)
    [here] = send_card(coordinator, card()).days
    [there] = send_card(other_coordinator, card(seed=1)).days
    assert (here.participant, there.participant) == (nurse, other)
    assert there.row["start"].isoformat() == "2025-03-09T07:12:00+01:00"


def test_the_duplicate_check_does_not_reveal_what_another_site_holds(
    api, lead, other_coordinator, south, day
):
    asked = {"sha256": [RawFile.objects.first().sha256, "0" * 64]}
    assert api(lead).post("/api/v1/uploads/known/", asked).data == {"known": asked["sha256"][:1]}
    assert api(lead).post("/api/v1/uploads/known/", asked | {"site": south.pk}).data == {"known": []}
    assert api(other_coordinator).post("/api/v1/uploads/known/", asked).data == {"known": []}
    [outcome] = send(other_coordinator, *foot(card(), "L")).outcomes
    assert (outcome.status, outcome.reason) == ("used", "")


def test_taking_a_site_away_takes_effect_at_once(lead, coordinator, day):
    services.save_membership(lead, coordinator.memberships.get(), [])
    assert not Day.objects.restrict(coordinator).exists()
    assert not Site.objects.restrict(coordinator).exists()
