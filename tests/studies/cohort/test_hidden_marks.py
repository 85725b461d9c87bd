from django.core.files.uploadedfile import SimpleUploadedFile
from django.urls import reverse

from studies.cohort.models import Device, Participant
from studies.cohort.services import participants
from tests.studies.helpers.pages import browser, text

ADD = "admin:cohort_participant_add"


def test_the_api_refuses_a_code_a_serial_or_a_size_with_a_hidden_mark(api, coordinator, north, nurse):
    client, insole = api(coordinator), {"site": north.pk, "kind": "insole", "serial": "A"}
    marks = "\x07\t\n\u202e\u2066\u200b\xad\u3164\ufe0f\U000e0041"
    answers = [client.post("/api/v1/participants/", {"site": north.pk, "code": f"N{m}02"}) for m in marks]
    answers += [
        client.patch(f"/api/v1/participants/{nurse.pk}/", {"code": "N\u200b01"}),
        client.post("/api/v1/devices/", insole | {"serial": "A\u202e1"}),
        client.post("/api/v1/devices/", insole | {"size": "W\u200b8"}),
    ]
    assert {(each.status_code, "hidden mark" in str(each.data)) for each in answers} == {(400, True)}


def test_pages_say_where_the_mark_is(coordinator, north):
    client = browser(coordinator)
    answer = client.post(reverse(ADD), {"site": north.pk, "code": "N0\u202e21"})
    assert "“N0�21” has a line break or a hidden mark, shown here as �. Type it again" in text(answer)
    several = {"site": north.pk, "kind": "insole", "serials": "A1\nA\u200b2"}
    assert "“A�2” has" in text(client.post(reverse("admin:add_devices"), several))
    assert not Participant.objects.exists() and not Device.objects.exists()
    for code in ("Zoë\xa01", "護士 2", "מ3"):
        client.post(reverse(ADD), {"site": north.pk, "code": code})
    assert Participant.objects.count() == 3


def test_an_import_refuses_a_blank_that_counts_as_a_letter(api, coordinator, study):
    file = SimpleUploadedFile("people.csv", "code,site\nN0\u31642,North\n".encode())
    sent = {"study": study.pk, "kind": "participants", "file": file}
    assert "hidden mark" in str(api(coordinator).post("/api/v1/imports/", sent, format="multipart").data)
    assert not Participant.objects.exists()


def test_a_stored_one_still_opens_is_edited_and_is_not_suggested_again(api, coordinator, north):
    person = Participant.objects.create(site=north, code="N\u200b01")
    device = Device.objects.create(site=north, kind="insole", serial="A\u202e1")
    assert browser(coordinator).get(reverse("admin:participant", args=[person.pk])).status_code == 200
    assert participants.next_codes([north]) == {north: "N02"}
    for url, change in (
        (f"participants/{person.pk}", {"consent_date": "2025-03-01"}),
        (f"participants/{person.pk}", {"code": "N01"}),
        (f"devices/{device.pk}", {"condition": "faulty"}),
    ):
        assert api(coordinator).patch(f"/api/v1/{url}/", change).status_code == 200
