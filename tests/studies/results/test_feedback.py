"""The sheet that tells a participant what was measured."""

import re

from studies.access.models import AuditEvent
from studies.recordings.models import Day
from studies.results.services import _feedback
from tests.studies.helpers.figures import after, opened, person, shift
from tests.studies.helpers.pages import text
from tests.studies.helpers.visiting import visit


def measured(wearer, number, verdict="ok", **fields):
    day = shift(wearer, after(number), verdict, hours=1)
    Day.objects.filter(pk=day.pk).update(**fields)


def sheets(page):
    """The language and the words of each sheet."""
    found = re.findall(r'<article[^>]* lang="(.*?)">(.*?)</article>', text(page), re.S)
    return [(language, " ".join(re.sub("<.*?>", " ", html).split())) for language, html in found]


def test_it_averages_only_that_visits_usable_workdays_and_shows_nothing_reported(lead, study, north):
    first, second = (
        visit(lead, study, name, day, days_wanted=2) for name, day in (("First", 0), ("Next", 90))
    )
    wearer, diary = person(north, "N01"), {"reported_sit_min": 433, "reported_stand_min": 433}
    measured(wearer, 0, visit=first, sit_min=100, stand_min=200, walk_min=60, steps=9000, summary=diary)
    measured(wearer, 1, "check", visit=first, sit_min=140, stand_min=260, walk_min=80, steps=None)
    measured(wearer, 2, "unusable", visit=first)
    measured(wearer, 3, visit=first, day_off=True)
    measured(wearer, 90, visit=second)
    [(_, words)] = sheets(opened(lead, "participant_feedback", wearer.pk, visit=first.pk))
    assert "on 2 workdays, from 10 March 2025 to 11 March 2025" in words
    assert "for 5 h 00 min. Sitting 2 h 00 min Standing 3 h 50 min Walking 1 h 10 min Steps 9,000" in words
    assert "Steps could not be counted on every day" in words
    assert not re.search("433|7 h 13|diary|report", words)
    assert opened(lead, "participant_feedback", wearer.pk, visit="x").status_code == 404


def test_many_are_printed_each_in_their_language_up_to_a_limit(coordinator, north, south, monkeypatch):
    measured(person(north, "N01", language="fr"), 0)
    measured(person(north, "N02"), 5, out_of_date=True)
    measured(person(north, "N03", "withdrawn"), 0), measured(person(south, "S01"), 0), person(north, "N04")
    page = opened(coordinator, "feedback", site="")
    (french, first), (english, second) = sheets(page)
    assert (french, english[:2]) == ("fr", "en") and "10 mars 2025" in first and "N02" in second
    assert "Some days of N02 are out of date" in text(page)

    monkeypatch.setattr(_feedback, "MOST_PEOPLE", 1)
    refused = opened(coordinator, "feedback", site=north.pk)
    assert "That is 2 people" in text(refused) and not sheets(refused)
    assert not sheets(opened(coordinator, "feedback", site=south.pk))
    assert AuditEvent.objects.filter(action="download").count() == 1
    assert len(sheets(opened(coordinator, "feedback", site=north.pk, since=after(5)))) == 1
