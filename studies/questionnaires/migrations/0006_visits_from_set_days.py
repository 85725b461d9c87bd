"""Turn each schedule of set days into visits, so that every form keeps the status that it had.

A set day was answered by any response dated from that day until the next. So its visit opens on the day, and
stays open until the next set day of any form that shares it. `receivers.migrated` then places early answers.
"""

from collections import defaultdict
from itertools import pairwise

from django.db import migrations

LAST_WINDOW_DAYS = 365


def make_visits(apps, schema_editor):
    db = schema_editor.connection.alias
    Instrument, Visit = apps.get_model("questionnaires.Instrument"), apps.get_model("cohort.Visit")
    forms = list(Instrument.objects.using(db).filter(schedule="set_days"))
    late_days = defaultdict(int)
    for form in forms:
        for day, days_open in _days_open(form).items():
            key = form.study_id, day
            late_days[key] = max(late_days[key], days_open, form.grace_days)
    visits = {
        (study, day): Visit.objects.using(db).create(
            study_id=study, name=f"Day {day}", day=day, late_days=late_days[study, day]
        )
        for study, day in sorted(late_days)
    }
    for form in forms:
        its_visits = {day: visits[form.study_id, day] for day in form.days}
        form.visits.set(its_visits.values())
        responses = apps.get_model("questionnaires.Response").objects.using(db)
        answers = responses.filter(version__instrument=form, withdrawn=False)
        for response, day, in_window in _first_for_each_set_day(answers, form):
            # Outside its window it would not follow from its date, so it is kept as if chosen.
            responses.filter(pk=response.pk).update(visit=its_visits[day], visit_chosen=not in_window)
        missed = apps.get_model("questionnaires.Missed").objects.using(db).filter(instrument=form)
        for row, day, _ in _first_for_each_set_day(missed, form):
            missed.filter(pk=row.pk).update(visit=its_visits[day])


def _days_open(form):
    days = sorted(set(form.days))
    return dict.fromkeys(days, LAST_WINDOW_DAYS) | {day: after - day - 1 for day, after in pairwise(days)}


def _first_for_each_set_day(rows, form):
    """Yield the first row that settled each person's set day, the day, and whether it is in its window."""
    days_open, settled = _days_open(form), set()
    enrolled = rows.filter(participant__enrolment_date__isnull=False).select_related("participant")
    for row in enrolled.order_by("pk"):
        person = row.participant
        study_day = (row.date - person.enrolment_date).days
        reached = (min(row.date, person.completion_date or row.date) - person.enrolment_date).days
        day = max((each for each in days_open if each <= reached), default=None)
        if day is not None and (person.pk, day) not in settled:
            settled.add((person.pk, day))
            yield row, day, study_day <= day + days_open[day]


class Migration(migrations.Migration):
    dependencies = [("questionnaires", "0005_alerts_and_missed_at_visits")]

    operations = [migrations.RunPython(make_visits)]
