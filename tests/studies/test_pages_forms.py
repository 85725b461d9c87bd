import datetime as dt

from django.contrib.admin.models import LogEntry
from django.urls import reverse

from analysis.simulate import Restart
from studies.access import audit
from studies.access.models import AuditEvent, Study
from studies.cohort.models import Participant
from studies.jobs.services.queue import work
from studies.recordings.models import Day, Recording
from tests.studies.helpers.cast import card, recording, send_card
from tests.studies.helpers.pages import browser, text


def submit(user, name, /, *args, **answers):
    page = browser(user).post(reverse(f"admin:{name}", args=args), answers, follow=True)
    work()
    return text(page)


def test_a_form_writes_one_audit_event_and_no_other_log(coordinator, north):
    submit(coordinator, "cohort_participant_add", site=north.pk, code="N07")
    assert list(AuditEvent.objects.values_list("user", "action", "label")) == [
        (coordinator.pk, "create", "N07")
    ]
    assert not LogEntry.objects.exists()


def test_a_services_refusal_comes_back_with_what_was_typed(coordinator, north):
    Study.objects.update(locked=True)
    page = submit(coordinator, "cohort_participant_add", site=north.pk, code="N07")
    assert "This study is locked" in page
    assert 'value="N07"' in page
    assert not Participant.objects.exists()


def test_what_others_depend_on_is_not_deleted(coordinator, nurse):
    assert "cannot be deleted, because it has assignments" in submit(
        coordinator, "cohort_participant_delete", nurse.pk
    )
    submit(coordinator, "cohort_assignment_delete", nurse.assignments.get().pk)
    submit(coordinator, "cohort_participant_delete", nurse.pk)
    assert not Participant.objects.exists()


def test_the_last_lead_cannot_step_down(lead, north):
    membership = lead.memberships.get()
    assert "A study needs a lead" in submit(
        lead, "access_membership_change", membership.pk, role="analyst", sites=[north.pk]
    )
    assert lead.memberships.get().role == "lead"


def test_a_new_rule_for_a_usable_day_judges_the_days_again(lead, study, day):
    assert day.verdict != "unusable"
    answers = audit.values(study) | {"min_wear_h": 8, "min_coverage": 90}
    submit(lead, "access_study_change", study.pk, **answers)
    assert Day.objects.get().verdict == "unusable"


def test_a_night_shift_in_two_parts_moves_as_one_however_often_it_is_sent(coordinator, nurse):
    restarts = (Restart("left", 330), Restart("right", 330))
    [day] = send_card(coordinator, card(dt.datetime(2025, 3, 9, 23, 55), faults=restarts)).days
    client, url = browser(coordinator), reverse("admin:day_correct", args=[day.pk])
    for _ in range(2):
        client.post(url, {"participant": nurse.pk, "date": "2025-01-09"})
    work()
    assert (
        sorted(str(each.date) for each in Recording.objects.all()) == ["2025-01-09"] * 2 + ["2025-01-10"] * 2
    )
    assert Day.objects.get().date == dt.date(2025, 1, 9)


def test_a_recording_is_set_aside_and_brought_back(coordinator, nurse, day):
    left = recording("left")
    same = {
        "participant": nurse.pk,
        "date": left.date,
        "time": left.time,
        "foot": "left",
        "with_partner": "on",
    }
    submit(coordinator, "recordings_recording_change", left.pk, **same, set_aside="on")
    assert not Day.objects.exists()
    assert "cannot be emptied" in submit(
        coordinator, "recordings_recording_change", left.pk, **same | {"date": ""}
    )
    submit(coordinator, "recordings_recording_change", left.pk, **same)
    assert Day.objects.get().sit_min == day.sit_min


def test_an_answer_that_is_no_longer_on_offer_says_so_and_stays_on_this_server(coordinator, day):
    url = reverse("admin:answer", args=[recording("left").pk])
    page = browser(coordinator).post(url, {"choice": "Gone", "next": "//elsewhere.invalid/"}, follow=True)
    assert page.redirect_chain == [(reverse("admin:index"), 302)]
    assert "no longer on offer" in text(page)
