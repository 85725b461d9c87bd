"""The day and gait pages explain each measure, and keep what warns of doubt out of their tabs."""

from analysis.columns.gait import DECLARED, MEASURES, OVERALL
from analysis.gait import _domains
from studies.recordings.models import Day, Session
from tests.studies.helpers.figures import opened
from tests.studies.helpers.pages import text


def test_every_measure_of_gait_is_in_one_group_and_has_a_sentence():
    groups = _domains.WALKING | _domains.LOADING | _domains.BY_REGION
    measures = (*MEASURES, *OVERALL, *DECLARED)
    assert sorted(name for names in groups.values() for name in names) == sorted(m.name for m in measures)
    assert [m.name for m in measures if len(m.column.plain_meaning.split()) < 6] == []


def test_a_days_doubts_stand_above_its_tabs_and_its_settings_are_folded(coordinator, day):
    session = Session.objects.get()
    Session.objects.update(summary=session.summary | {"aligned_by": "clock", "notes": "Its clock jumped."})
    Day.objects.update(faults=[{"foot": "left", "sensors": [2], "kind": "dead", "start_s": 0, "end_s": 9}])
    page = opened(coordinator, "recordings_day_change", day.pk)
    above, _, tabs = text(page).partition("<div data-tabs>")
    for words in ("A sensor or wire failed", "clocks alone", "Its clock jumped.", "Unsure", "one foot only"):
        assert words in above
    assert "min_wear_h" not in above + tabs.partition('<details id="provenance">')[0]
    assert "Sitting is short up to 25\xa0s, and long over 146\xa0s." in tabs
    shown = (*page.context["totals"], *page.context["facts"], *page.context["quality"])
    assert [each.name for each in shown if not each.meaning or each.meaning not in text(page)] == []
