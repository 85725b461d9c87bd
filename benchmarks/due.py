"""What is due for 600 simulated people at 12 sites with 15 visits, as their answers pile up.

Run with `.venv/bin/python benchmarks/due.py [HOME]`. HOME is a new folder in which to keep the study. Times
are of the processor, with SQLite. The exit status is 1 if a year's answers double the cost of what is due.
"""

import datetime as dt
import os
import sys
import time
from tempfile import TemporaryDirectory

import django
from django.core.management import call_command

PEOPLE, SITES, SHIFTS_AT_A_VISIT, MAX_GROWTH = 600, 12, 3, 2


def main() -> int:
    from django.test import Client

    from studies.access.models import Site, Study, User
    from studies.access.services import records
    from studies.cohort.models import Participant, Visit, today
    from studies.questionnaires.models import Response
    from studies.questionnaires.services import _response_visits, _visit_forms, due

    lead = User.objects.create_superuser("lead")
    study = records.save_study(lead, Study(name="Follow-up (simulated)", simulated=True))
    sites = [Site.objects.create(study=study, name=f"Site {n}", time_zone="UTC") for n in range(SITES)]
    people = [
        Participant.objects.create(site=sites[n % SITES], code=f"P{n:03}", status="enrolled")
        for n in range(PEOPLE)
    ]
    months = [Visit(study=study, name=f"Month {n}", day=30 * n, early_days=3) for n in range(1, 13)]
    wear = [Visit(study=study, name=f"Wear {n + 1}", day=180 * n, days_wanted=3) for n in range(3)]
    visits = Visit.objects.bulk_create([*months, *wear])
    forms = {each.key: each for each in study.instruments.all()}
    _visit_forms.set_forms(lead, months, [forms["ospaq"]])
    _visit_forms.set_forms(lead, wear, [forms["eq5d"]])
    versions = {key: each.current() for key, each in forms.items()}
    answered = [("profile", 0), *(("eq5d" if each.days_wanted else "ospaq", each.day) for each in visits)]
    shifts = [each.day + n for each in wear for n in range(SHIFTS_AT_A_VISIT)]
    answered += [(key, day) for day in shifts for key in ("diary", "fadi")]

    browser = Client(headers={"host": "localhost"})
    browser.force_login(lead)

    def dashboard(query: str = "") -> None:
        assert browser.get(f"/admin/dashboard/{query}").status_code == 200

    everyone, due_ms = Participant.objects.restrict(lead), []
    for study_day in (30, 360):  # Everyone has answered all but what falls due on this day.
        enrolled = today(sites[0]) - dt.timedelta(days=study_day)
        Participant.objects.update(enrolment_date=enrolled)
        Response.objects.all().delete()
        Response.objects.bulk_create(
            Response(
                site=person.site,
                participant=person,
                version=versions[key],
                date=enrolled + dt.timedelta(days=day),
                values={},
            )
            for person in people
            for key, day in answered
            if day < study_day
        )
        _response_visits.follow_study(study.pk)
        print(f"Day {study_day}: {Response.objects.count():,} responses")
        due_ms.append(report("what is due", lambda: due.outstanding(everyone, lead)))
        report("all that is expected", lambda: list(due.expected(everyone, lead)))
        report("responses' visits", lambda: _response_visits.follow_study(study.pk))
        report("the dashboard", dashboard)
        report("with every form", lambda: dashboard("?every_form=1"))
    return int(due_ms[1] > MAX_GROWTH * due_ms[0])


def report(name, work) -> float:
    """Print the best of five rounds, and return it in milliseconds."""
    rounds = []
    for _ in range(5):
        start = time.process_time()
        rows = work()
        rounds.append(1000 * (time.process_time() - start))
    print(f"  {name:21} {min(rounds):5.0f} ms" + (f" {len(rows):7,} rows" if rows else ""))
    return min(rounds)


if __name__ == "__main__":
    with TemporaryDirectory() as scratch:
        os.environ["ONFEET_HOME"] = sys.argv[1] if sys.argv[1:] else scratch
        os.environ["DJANGO_SETTINGS_MODULE"] = "onfeet.settings"
        django.setup()
        call_command("migrate", verbosity=0)
        sys.exit(main())
