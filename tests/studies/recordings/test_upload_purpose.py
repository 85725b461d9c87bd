"""An upload can say that it is a gait trial or a calibration."""

import base64
import datetime as dt

from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from analysis import simulate
from studies.jobs.services.queue import work
from studies.recordings.models import Day, Recording, Session, Upload
from tests.analysis.helpers.loadsol import loadsol
from tests.studies.helpers.cast import THE_9TH, card, click, questions, send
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


def test_a_calibration_sent_later_does_not_answer_for_the_end_of_a_shift_on_its_card(coordinator, nurse):
    shift = {"shift.txt": loadsol("2025-03-09T07:00", 300), "end.txt": loadsol("2025-03-09T07:10", 15)}
    send(coordinator, "card.zip", simulate.zipped(shift), participant=nurse)
    later = shift | {"new.txt": loadsol("2025-03-10T07:00", 15)}
    send(coordinator, "card.zip", simulate.zipped(later), participant=nurse, purpose="calibration")
    assert (purposes(), questions()) == (["workday", "undecided", "calibration"], ["short_session"] * 2)


def test_a_shift_that_is_sent_as_a_calibration_is_asked_about_and_so_is_its_end(coordinator, nurse):
    def upload(name, start):
        send(coordinator, name, loadsol(start, 70), participant=nurse, purpose="calibration")
        return Recording.objects.first()

    shift = upload("shift.txt", "2025-03-09T07:00")
    page = browser(coordinator).get(reverse("admin:results"), {"id": Upload.objects.get().pk})
    assert "This is a calibration" in text(page) and questions() == []
    Recording.objects.update(duration_s=8 * 3600)
    end = upload("end.txt", "2025-03-09T15:02")  # The logger was restarted.
    assert upload("evening.txt", "2025-03-09T20:00").question == ""
    shift.refresh_from_db()
    assert "It lasts 8 h 00 min, but was uploaded as a calibration" in shift.reason
    click(coordinator, shift, "It is a workday")
    end.refresh_from_db()
    assert (Day.objects.count(), questions()) == (1, ["clash"] * 2)
    assert "like shift.txt beside it" in end.reason
    click(coordinator, end, "It is a workday")
    assert "calibration" not in purposes()[:2] and "clash" not in questions()
