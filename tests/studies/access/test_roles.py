import pytest
from django.urls import reverse

from studies.access.models import Membership, Study
from studies.recordings.services.ingest import uploads
from tests.studies.helpers.pages import browser, text


def test_a_role_in_one_study_gives_nothing_in_another(api, outsider, study, north, nurse):
    Membership.objects.create(user=outsider, study=study, role="monitor").sites.set([north])
    client, own_site = api(outsider), outsider.memberships.first().study.sites.get()
    assert client.post("/api/v1/participants/", {"site": own_site.pk, "code": "X"}).status_code == 201
    assert client.get(f"/api/v1/participants/{nurse.pk}/").status_code == 200
    assert client.patch(f"/api/v1/participants/{nurse.pk}/", {"code": "X"}).status_code == 403
    assert client.post("/api/v1/participants/", {"site": north.pk, "code": "X"}).status_code == 400
    promotion = {"role": "lead"}
    assert (
        client.patch(f"/api/v1/memberships/{outsider.memberships.last().pk}/", promotion).status_code == 403
    )


@pytest.mark.parametrize("locked", [False, True])
def test_a_role_taken_away_ends_pages_tokens_and_uploads_at_once(
    api, lead, coordinator, north, nurse, locked
):
    page, script = browser(coordinator), api(coordinator)
    upload = reverse("tus-upload", args=[uploads.begin(coordinator, "card.zip", 10, site=north).pk])
    participants = reverse("admin:cohort_participant_changelist")
    tus = {"Tus-Resumable": "1.0.0", "Upload-Offset": "0"}
    assert "N01" in text(page.get(participants))
    assert script.head(upload, headers=tus).status_code == 200
    Study.objects.update(locked=locked)
    browser(lead).post(reverse("admin:access_membership_delete", args=[coordinator.memberships.get().pk]))
    assert "N01" not in text(page.get(participants))
    assert script.get("/api/v1/participants/").data["count"] == 0
    chunk = script.patch(upload, b"x", content_type="application/offset+octet-stream", headers=tus)
    assert chunk.status_code == 404


def test_an_analyst_is_told_why_their_home_page_names_nobody(member, north, nurse):
    home = text(browser(member("ana", "analyst", north)).get(reverse("admin:index")))
    assert "you see no participant's code" in home and str(nurse) not in home
