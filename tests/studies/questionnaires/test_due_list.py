"""The list of what is due, on its page, as a download and in the API, and marking a form as missed."""

import csv
import datetime as dt

import pytest
from django.urls import reverse

from studies.access.models import Study
from studies.cohort.models import Participant, today
from studies.questionnaires.models import Missed, Response
from studies.questionnaires.services import _visit_forms
from tests.studies.helpers.answering import answer
from tests.studies.helpers.figures import opened, person
from tests.studies.helpers.pages import browser, text
from tests.studies.helpers.visiting import visit


@pytest.fixture
def month(lead, study, north, south):
    """N01 and S01 were enrolled 31 days ago. Their profile is overdue, and is due again at this visit."""
    for site, code in ((north, "N01"), (south, "S01")):
        person(site, code, enrolment_date=today(north) - dt.timedelta(31))
    month = visit(lead, study, "=Month 1", 30)
    _visit_forms.set_forms(lead, [month], study.instruments.filter(key="profile"))
    return month


def listed(user, **filters):
    rows = opened(user, "due", **filters).context["rows"]
    return [(row["person"].code, row["form"].status) for row in rows]


def test_the_page_filters_and_keeps_to_the_user_s_sites(lead, coordinator, south, month):
    assert listed(coordinator) == [("N01", "overdue"), ("N01", "due")]
    assert listed(lead, site=south.pk, visit=month.pk) == [("S01", "due")]
    assert listed(lead, code="n0", status="overdue") == [("N01", "overdue")]
    assert listed(lead, date_from=today(south) - dt.timedelta(9)) == [("N01", "due"), ("S01", "due")]
    assert listed(lead, instrument=month.study.instruments.get(key="fadi").pk) == []
    assert "Correct the filter" in text(opened(coordinator, "due_csv", site=south.pk))


def test_entering_a_form_from_the_list_counts_for_its_visit(coordinator, north, month):
    client = browser(coordinator)
    url = opened(coordinator, "due", visit=month.pk).context["rows"][0]["entry_url"]
    assert f'<option value="{month.pk}" selected>' in text(client.get(url))
    client.post(url, {"shown": 1, "version": 1, "date": today(north), "visit": month.pk, "q-age": 30})
    assert Response.objects.get().visit == month
    assert listed(coordinator, status="all") == [("N01", "answered")] * 2


def test_the_download_has_the_filtered_rows_and_no_formula(coordinator, month):
    lines = opened(coordinator, "due_csv", status="due").getvalue().decode("utf-8-sig").splitlines()
    [row] = csv.DictReader(lines)
    assert [row[name] for name in ("participant", "visit", "status", "is_open")] == [
        "N01",
        "'=Month 1",
        "due",
        "1",
    ]


def test_a_form_is_marked_as_missed_from_the_list_and_that_is_undone(coordinator, month):
    client, back = browser(coordinator), reverse("admin:due")
    row = opened(coordinator, "due", visit=month.pk).context["rows"][0]
    body = {"chosen": row["form"].key, "reason_code": "away"}
    assert client.post(f"{row['missed_url']}&next={back}", body).url == back
    assert "They were on leave or away" in text(opened(coordinator, "due", status="missed"))
    assert listed(coordinator) == [("N01", "overdue")]
    undo = (reverse("admin:undo_missed", args=[row["person"].pk]), {"missed": Missed.objects.get().pk})
    Study.objects.update(locked=True)
    client.post(*undo)
    assert Missed.objects.exists()
    Study.objects.update(locked=False)
    client.post(*undo), client.post(*undo)
    assert len(listed(coordinator)) == 2


def test_the_api_lists_what_is_due_and_marks_it_as_missed(api, lead, coordinator, south, month):
    def get(user, **filters):
        return api(user).get("/api/v1/due/", filters).data

    assert (get(lead, page_size=3)["count"], len(get(lead, page_size=3)["results"])) == (4, 3)
    [mine] = get(coordinator, visit=month.pk, instrument="profile", study=month.study_id)["results"]
    assert (mine["participant_code"], mine["status"], mine["is_open"]) == ("N01", "due", True)
    assert get(coordinator, site=south.pk, status="soon").keys() == {"site", "status"}

    def miss(key):
        return api(coordinator).post("/api/v1/missed-forms/", {"due": key, "reason_code": "ill"})

    assert miss(get(lead, site=south.pk)["results"][0]["id"]).status_code == 400
    marked = miss(mine["id"])
    assert (marked.status_code, marked.data["visit"], miss(mine["id"]).status_code) == (201, month.pk, 400)
    [missed] = get(lead, status="missed")["results"]
    assert (missed["id"], missed["reason_code"]) == (mine["id"], "ill")
    api(coordinator).delete(f"/api/v1/missed-forms/{marked.data['id']}/")
    assert get(lead, participant=mine["participant"])["count"] == 2


def test_a_new_site_learns_that_a_form_was_answered_but_not_by_which_response(
    api, lead, other_coordinator, north, south, month
):
    answer(lead, Participant.objects.get(code="N01"), "profile", {"age": 30}, today(north))
    Participant.objects.update(site=south)
    rows = api(other_coordinator).get("/api/v1/due/", {"status": "answered"}).data["results"]
    assert [row["response"] for row in rows] == [None, None]
