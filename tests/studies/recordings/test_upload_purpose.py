"""An upload can say that it is a gait trial or a calibration."""

import base64
import datetime as dt

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from analysis import simulate
from studies.jobs.services.queue import work
from studies.recordings.models import Day, Recording, Session, Upload
from tests.analysis.helpers.loadsol import loadsol
from tests.studies.helpers.cast import THE_9TH, card, click, questions, send, send_card
from tests.studies.helpers.pages import browser, text


def purposes():
    return list(Session.objects.order_by("start").values_list("purpose", flat=True))


def test_a_trial_makes_no_day_and_is_not_changed_by_being_sent_again(api, coordinator, nurse):
    def post(purpose):
        file = SimpleUploadedFile("walk.txt", loadsol("2025-03-09T12:00", 15))
        body = {"file": file, "participant": nurse.pk, "purpose": purpose}
        sent = api(coordinator).post("/api/v1/uploads/", body, format="multipart")
        work()
        return sent

    assert post("trial").status_code == 201
    assert (purposes(), Day.objects.count()) == (["trial"], 0)
    again = api(coordinator).get(f"/api/v1/uploads/{post('calibration').data['id']}/").data
    assert (again["purpose"], purposes()) == ("calibration", ["trial"])
    assert "does not make it a calibration" in again["files"][0]["reason"]
    assert post("lunch").status_code == 400


def test_a_resumable_upload_marks_only_what_is_new_on_a_card(api, coordinator, day):
    data = simulate.zipped(simulate.unwiped(card(), card(THE_9TH + dt.timedelta(days=1), seed=1)))
    client, tus = api(coordinator), {"Tus-Resumable": "1.0.0"}
    said = {"filename": b"card.zip", "purpose": b"calibration"}
    metadata = ",".join(f"{key} {base64.b64encode(value).decode()}" for key, value in said.items())
    headers = tus | {"Upload-Length": str(len(data)), "Upload-Metadata": metadata}
    url = client.post("/api/v1/tus/", headers=headers)["Location"]
    client.patch(
        url, data, content_type="application/offset+octet-stream", headers=tus | {"Upload-Offset": "0"}
    )
    work()
    assert (purposes(), Day.objects.get().pk) == (["workday", "calibration"], day.pk)
    assert metadata.split(",")[1] in client.head(url, headers=tus)["Upload-Metadata"]


def test_sending_it_again_with_a_purpose_answers_the_inbox(coordinator, day):
    trial = "walk.txt", loadsol("2025-03-09T07:40", 15)
    send(coordinator, *trial, participant=day.participant)
    send(coordinator, *trial, purpose="trial")
    assert (purposes(), questions()) == (["workday", "trial"], [])


def test_a_whole_shift_that_is_sent_as_a_calibration_is_asked_about(coordinator, nurse):
    send_card(coordinator, card(), purpose="calibration")
    page = browser(coordinator).get(reverse("admin:results"), {"id": Upload.objects.get().pk})
    assert "This is a calibration" in text(page) and questions() == []
    Recording.objects.update(duration_s=8 * 3600)
    status = send_card(coordinator, card())
    assert "It lasts 8 h 00 min, but was uploaded as a calibration" in status.inbox[0].reason
    click(coordinator, status.inbox[0], "It is a workday")
    assert (Day.objects.count(), questions()) == (1, [])
