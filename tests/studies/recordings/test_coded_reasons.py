"""Reasons are stored as codes, so that rewording them changes no review and no decision."""

import json
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest
from django.apps import apps
from django.db import connection
from django.db.migrations.loader import MigrationLoader
from django.db.models import TextField
from django.db.models.functions import Cast

from analysis.core import _refusal_texts, coded_text, reason_texts
from analysis.core.coded_text import joined, with_wording, without_wording
from studies.access.services.records import save_study
from studies.compat import old_days
from studies.jobs.services.queue import work
from studies.recordings.models import Day, Recording, clash_texts
from studies.results.models import unreviewed
from studies.results.services.days import review_day
from tests.studies.helpers.cast import card, march, send_card
from tests.studies.helpers.pages import browser, text

migration = import_module("studies.recordings.migrations.0011_reasons_as_codes")


@pytest.fixture
def clashing_day(coordinator, nurse):
    """Too short, and its name is of another date."""
    [day] = send_card(coordinator, card(minutes=2), participant=nurse, date=march(10), purpose="workday").days
    return day


def test_no_wording_is_stored_with_a_day_or_a_clash(clashing_day):
    assert {"doubt", "short"} <= {reason["code"] for reason in clashing_day.reasons}
    assert "Its name says day 9" in clashing_day.row["reasons"] and "Too short" in clashing_day.row["reasons"]
    stored = [
        *Day.objects.values_list(Cast("reasons", TextField()), Cast("summary", TextField())).get(),
        *Recording.objects.values_list(Cast("reason", TextField()), flat=True),
    ]
    assert all("name_has_other_day" in each and "Its name" not in each for each in stored)


def test_new_wording_is_shown_and_lapses_no_review(lead, coordinator, clashing_day, monkeypatch):
    review_day(coordinator, clashing_day, clashing_day.reasons_digest)
    monkeypatch.setitem(coded_text._WORDINGS, "too_short", lambda **_: "Zu kurz.")
    monkeypatch.setitem(coded_text._WORDINGS, "name_has_other_day", lambda day, date: f"Tag {day}?")
    page = text(browser(coordinator).get(f"/admin/recordings/day/{clashing_day.pk}/change/"))
    assert "Zu kurz." in page and "Tag 9?" in page and "Too short" not in page

    study = clashing_day.site.study
    study.sit_short_s = 30  # The day is classified again, with the same reasons.
    save_study(lead, study)
    work()
    assert Day.objects.get().inputs != clashing_day.inputs
    assert list(unreviewed(Day.objects.all())) == []


def test_text_that_only_looks_coded_stays_text(clashing_day):
    typed = '{"code": "gap", "values": {}} has no assignment on 2025-03-10.'
    Recording.objects.update(reason=typed)
    assert {each.reason for each in Recording.objects.all()} == {typed}


NURSE = {"participant": "N.01 and b"}
ON = {"date": "2025-03-10"}
LOST = {"lost_s": {"one_foot": 60, "sensors": 7320, "off": 120, "gap": 3600}}
CLASHES = [
    clash_texts.erased_wearer(),
    clash_texts.clock_was_flat(),
    clash_texts.several_numbers(numbers=[6, 12]),
    clash_texts.nearest_month(**ON),
    clash_texts.name_has_other_day(day=9, **ON),
    clash_texts.file_has_other_date(file_date="2025-03-09", **ON),
    clash_texts.card_names_another(named="N02", **NURSE),
    clash_texts.after_upload(**ON),
    clash_texts.before_consent(**NURSE, **ON),
    clash_texts.not_at_site(site="St. Mary on Sea", **NURSE, **ON),
    clash_texts.after_withdrawal(**NURSE, **ON),
    clash_texts.ineligible(**NURSE),
    clash_texts.same_foot_twice(file="week 1/090712L6.bin", **NURSE),
    clash_texts.fits_another_too(**NURSE, **ON),
    clash_texts.number_with_another(number=6, holders=["N02", "N03"], **NURSE, **ON),
    clash_texts.no_assignment(number=6, **NURSE, **ON),
    clash_texts.no_assignment(number=None, **NURSE, **ON),
]
LOGGER_FAULTS = [
    {"kind": "damaged_end", "length_s": 180},
    {"kind": "lost_samples", "samples": 12_345},
    {"kind": "full_card"},
    {"kind": "wire", "length_s": 60},
    {"kind": "sensor", "sensor": 3, "length_s": 60},
    {"kind": "accelerometer", "length_s": 3660},
]
MISFITS = [
    _refusal_texts.insole_differs(kind="layout", trained="PDI", found="Moticon OpenGo"),
    _refusal_texts.insole_differs(kind="sensors", trained="7", found="16"),
    _refusal_texts.insole_differs(kind="feet", trained="both", found="left"),
    _refusal_texts.insole_differs(kind="rate", trained="45.5", found="100"),
    _refusal_texts.insole_differs(kind="acceleration"),
]
REASONS = [
    reason_texts.sensor_fault(
        kind="wire", foot="left", sensor=None, length_s=16, repeated=False, time="07:05"
    ),
    *(
        reason_texts.sensor_fault(kind=kind, foot="right", sensor=2, length_s=3720, repeated=True, time=time)
        for kind in ("dead", "intermittent", "weak")
        for time in ("23:59", reason_texts.into_the_day(elapsed_s=0))
    ),
    reason_texts.piezo(),
    reason_texts.no_force(),
    *(reason_texts.logger_fault(**values, foot="left") for values in LOGGER_FAULTS),
    reason_texts.stall(foot="left"),
    reason_texts.clocks_differ(apart_s=360),
    reason_texts.mismatch(),
    reason_texts.partial_mismatch(),
    *(reason_texts.weak_alignment(by_clock=by_clock) for by_clock in (True, False)),
    reason_texts.overlap(files=["a.zip/090712L6.bin", "b (1).bin"]),
    reason_texts.one_foot(length_s=300),
    reason_texts.classifier_not_used(refusal=_refusal_texts.classifier_outdated(classifier="onfeet-1a")),
    *(
        reason_texts.classifier_not_used(
            refusal=_refusal_texts.classifier_misfit(classifier="svm", misfit=each)
        )
        for each in MISFITS
    ),
    reason_texts.no_walking(),
    reason_texts.no_clear_levels(),
    reason_texts.unclear_load(length_s=600),
    reason_texts.too_short(counted_s=8, needed_h=0.01, lost_s={}, by_diary=False),
    reason_texts.too_short(counted_s=0, needed_h=4.0, **LOST, by_diary=True),
    reason_texts.low_coverage(percent=0, needed_percent=90, lost_s={}, by_diary=True),
    reason_texts.low_coverage(percent=89, needed_percent=90, **LOST, by_diary=False),
    reason_texts.too_long(length_s=90_000, limit_h=24),
    reason_texts.gap(length_s=300),
    reason_texts.diary_misses_recording(),
    reason_texts.wear_outside_diary(length_s=7260),
    reason_texts.undecided_session(length_s=1200, file="a (1).bin"),
    reason_texts.trimmed_away(),
    *(reason_texts.overruled(verdict="ok", why=why) for why in ("", "Seen: fine.\nSettle it in the inbox")),
    *(clash_texts.settle_in_inbox(clashes=joined(sentences=[each])) for each in CLASHES),
    clash_texts.settle_in_inbox(
        clashes=joined(sentences=[CLASHES[3], CLASHES[4], *CLASHES[6:13], CLASHES[14]])
    ),
]
NOTES = [reason_texts.logger_fault(**values) for values in LOGGER_FAULTS]
RELEASED = Path(__file__).parents[2] / "releases" / "0.2.0+9a64a02" / "sentences.json"


def test_the_migration_reads_each_released_sentence_as_the_code_and_values_that_are_made_today():
    released = json.loads(RELEASED.read_text())
    migrated = [migration.coded(each, migration.REASONS) for each in released["reasons"]]
    migrated += [migration.coded(each, migration.NOTES) for each in released["notes"]]
    for stored, today in zip(migrated, [*REASONS, *NOTES], strict=True):
        assert json.dumps(stored, sort_keys=True) == json.dumps(without_wording(today), sort_keys=True)
        assert json.loads(json.dumps(stored), object_hook=with_wording) == today


def test_old_hashes_are_made_from_the_released_wording_of_every_clash_and_note():
    released = json.loads(RELEASED.read_text())
    assert [old_days._worded(note) for note in NOTES] == released["notes"]
    doubts = [each for each in REASONS if each.code == "settle_in_inbox"]
    worded = [f"{old_days._worded(each.values['clashes'])} Settle it in the inbox." for each in doubts]
    assert worded == released["reasons"][-len(doubts) :]


def test_the_migration_leaves_a_sentence_that_it_does_not_know():
    assert migration.coded("A gap.", migration.REASONS) == "A gap."
    assert migration.coded_clashes("It is odd.") == "It is odd."


def test_the_migration_keeps_a_files_name_whole_that_has_an_and_in_it(clashing_day):
    names = ["Jo and Al/sit and stand.bin", "Jo", "no longer held.bin"]
    for recording, name in zip(Recording.objects.all(), names[:2], strict=True):
        Recording.objects.filter(pk=recording.pk).update(name=name)
    released = (
        f"These files cover the same time but are not one pair of feet: {' and '.join(names)}. "
        "Find the one that does not belong, and remove it."
    )
    Day.objects.update(reasons=[{"code": "overlap", "text": released}])
    migration.code_days(apps, SimpleNamespace(connection=connection))
    assert Day.objects.get().reasons[0]["text"].values == {"files": names}


def test_old_reviews_find_their_days_before_the_reasons_are_rewritten():
    plan = MigrationLoader(None).graph.forwards_plan(("recordings", "0011_reasons_as_codes"))
    assert ("results", "0002_reviews_on_any_database") in plan
