"""A seeded, simulated cohort as plain lists, and the dashboard's figures worked out from them by the guide.

The oracle shares no code with the dashboard. It first forgets all that came after the date, and then counts.
"""

import datetime as dt
import random
from collections import Counter, defaultdict
from types import SimpleNamespace as Thing

from analysis.columns import DAYS
from analysis.forms.answers import scores
from studies.cohort.models import MissedVisit, Transfer, today
from studies.queries.models import Query, QueryMessage
from studies.questionnaires.models import Missed, Response
from studies.questionnaires.services import _visit_forms
from studies.recordings.models import Day
from tests.studies.helpers.figures import person, shift
from tests.studies.helpers.visiting import visit

DAY = dt.timedelta(days=1)
VISITS = [  # Name, day, days early and late, days of wear, and forms.
    ("Baseline", 0, 0, 14, 2, ["eq5d"]),
    ("Month 1", 30, 3, 7, 0, ["ospaq", "eq5d"]),
    ("Month 3", 90, 10, 20, 2, []),
]


def simulate(lead, study, sites, seed, size):
    """Store a cohort, and return what was drawn for each person."""
    draw, now = random.Random(seed), min(map(today, sites))
    forms = {each.key: each for each in study.instruments.all()}
    versions = {key: each.current() for key, each in forms.items()}
    visits, blank = {}, {each.name: 0 if each.name.endswith("_min") else None for each in DAYS}
    for name, day, early, late, wanted, keys in VISITS:
        visits[name] = visit(lead, study, name, day, early_days=early, late_days=late, days_wanted=wanted)
        _visit_forms.set_forms(lead, [visits[name]], [forms[key] for key in keys])
    people = [_draw_person(draw, sites, now) for _ in range(size)]
    for number, who in enumerate(people):
        status = "withdrawn" if who.withdrew else "completed" if who.completed else "enrolled"
        dates = {
            "enrolment_date": who.enrolled,
            "completion_date": who.completed,
            "withdrawal_date": who.withdrew,
        }
        who.row = row = person(
            site_on(who, now), f"P{number:02}", status, consent_date=who.enrolled - DAY, **dates
        )
        if who.moved:
            Transfer.objects.create(
                participant=row, date=who.moved, from_site=who.first_site, to_site=who.next_site
            )
        for day in who.days:
            made = shift(row, day.date, day.verdict, hours=1, site=site_on(who, day.date))
            Day.objects.filter(pk=made.pk).update(
                visit=visits[day.visit], day_off=day.off, summary=blank | made.summary
            )
        for name in who.missed:
            MissedVisit.objects.create(participant=row, visit=visits[name], reason_code="ill")
        for name, key in who.missed_forms:
            Missed.objects.create(
                participant=row, instrument=forms[key], visit=visits[name], date=who.enrolled
            )
        for each in who.answers:
            about = {"participant": row, "site": site_on(who, each.date)}
            response = Response.objects.create(
                **about,
                version=versions[each.form],
                date=each.date,
                visit=visits.get(each.visit),
                values={},
                scores=scores(versions[each.form].form, {}),
                withdrawn=each.void,
            )
            if each.query:
                query = Query.objects.create(
                    **about,
                    kind="response",
                    response=response,
                    raised_by=lead,
                    asked_by=lead,
                    state=each.query[-1][1],
                )
                for date, state in each.query:  # So late at the site that it is tomorrow further east.
                    at = dt.datetime.combine(date, dt.time(23, 30), query.site.zone)
                    QueryMessage.objects.create(query=query, user=lead, at=at, step="comment", state=state)
    return people


def _draw_person(draw, sites, now):
    enrolled = now - draw.randint(0, 160) * DAY

    def maybe(chance, first, last):
        date = enrolled + draw.randint(first, last) * DAY
        return date if draw.random() < chance and date <= now else None

    first_site, next_site = draw.sample(sites, 2)
    who = Thing(enrolled=enrolled, first_site=first_site, next_site=next_site, days=[], answers=[])
    who.completed = maybe(0.4, 85, 115)
    who.withdrew = maybe(0.3, 116, 130) if who.completed else maybe(0.4, 0, 110)
    who.moved, who.missed, who.missed_forms = maybe(0.3, 1, 100), [], []
    last = who.completed or who.withdrew or now

    def answer(form, date, visit=None):
        if date and date <= last:
            steps = [
                (date + 6 * n * DAY, state) for n, state in enumerate(["open", "answered", "closed", "open"])
            ]
            query = [step for step in steps[: draw.choice([0] * 20 + [1, 2, 3, 4])] if step[0] < now]
            who.answers.append(
                Thing(form=form, date=date, visit=visit, void=draw.random() < 0.1, query=query)
            )

    answer("profile", maybe(0.8, 0, 12))
    for name, day, early, late, wanted, keys in VISITS:
        if draw.random() < 0.15:
            who.missed.append(name)
        for date in sorted({maybe(0.6, day - early, day + late) for _ in range(2 * wanted)} - {None}):
            if date <= last:
                verdict, off = draw.choice(["ok", "ok", "check", "unusable"]), draw.random() < 0.1
                who.days.append(Thing(date=date, visit=name, verdict=verdict, off=off))
                answer("diary", date if draw.random() < 0.8 else None)
                answer("fadi", date if draw.random() < 0.6 else None)
        for key in keys:
            answer(key, maybe(0.7, day - early, day + late + 5), name)
            if draw.random() < 0.1:
                who.missed_forms.append((name, key))
    return who


def site_on(who, date):
    return who.next_site if who.moved and who.moved <= date else who.first_site


def figures(people, date, seen, *, is_today, grace_days):
    """Count by the part's name and the site's, for someone who sees the sites in `seen`."""
    found = defaultdict(Counter)
    for who in people:
        for each in who.answers:
            states = [state for on, state in each.query if on <= date]
            if states and site_on(who, each.date) in seen:
                counts = found[each.visit or "Other queries", site_on(who, each.date).name]
                counts.update(["queries_raised"] + [f"queries_{states[-1]}"] * (states[-1] != "closed"))
        if who.enrolled > date or site_on(who, date) not in seen:
            continue
        then = Thing(**vars(who))
        for name in ("completed", "withdrew", "moved"):
            setattr(then, name, getattr(who, name) if (getattr(who, name) or date) <= date else None)
        then.days = [day for day in who.days if day.date <= date and site_on(who, day.date) in seen]
        then.answers = [each for each in who.answers if each.date <= date and not each.void]
        then.came = then.moved if who.first_site not in seen else None
        site = site_on(who, date).name
        outcome = "completed" if then.completed else "withdrawn" if then.withdrew else "taking_part"
        found["In all", site].update(["enrolled", outcome] + ["retained"] * (outcome != "withdrawn"))
        for planned in VISITS:
            found[planned[0], site] += _visit(then, planned, date, is_today, grace_days)

        last_day = who.enrolled + grace_days["profile"] * DAY
        if any(each.form == "profile" for each in then.answers):
            found["Forms at enrolment", site].update(["forms_expected", "forms_received", "forms_on_time"])
        elif last_day < (then.withdrew or date):
            found["Forms at enrolment", site]["forms_expected"] += 1
        elif not then.withdrew:
            found["Forms at enrolment", site]["forms_pending"] += 1
        for worked in (day.date for day in then.days if not day.off):
            for form in ("diary", "fadi"):
                if any((each.form, each.date) == (form, worked) for each in then.answers):
                    found["Forms after shifts", site].update(
                        ["forms_expected", "forms_received", "forms_on_time"]
                    )
                elif worked + 7 * DAY < (then.withdrew or date):
                    found["Forms after shifts", site]["forms_expected"] += 1
                elif not then.withdrew:
                    is_overdue = date > worked + grace_days[form] * DAY
                    found["Forms after shifts", site].update(
                        forms_pending=1, forms_pending_overdue=is_overdue
                    )
    for (part, site), counts in list(found.items()):
        if part != "In all":
            added = {name: n for name, n in counts.items() if name.startswith(("wear", "forms", "queries"))}
            found["In all", site].update(added)
    return {key: +counts for key, counts in found.items() if +counts}


def _visit(who, planned, date, is_today, grace_days):
    name, day, early, late, wanted, keys = planned
    opens, closes = who.enrolled + (day - early) * DAY, who.enrolled + (day + late) * DAY
    marks_hold = is_today or date > closes
    marked, left = marks_hold and name in who.missed, who.completed or who.withdrew
    workdays = [each for each in who.days if each.visit == name and not each.off]
    usable = sum(each.verdict != "unusable" for each in workdays)

    forms = Counter()
    for key in keys:
        answers = [each.date for each in who.answers if (each.visit, each.form) == (name, key)]
        if answers:
            forms["on time" if answers[0] <= closes else "late"] += 1
        elif marked or (marks_hold and (name, key) in who.missed_forms):
            forms["marked"] += 1
        elif who.withdrew:
            forms["lapsed" if who.withdrew > closes else "called off"] += 1
        else:
            forms["awaited"] += 1
            forms["overdue"] += date > who.enrolled + (day + min(late, grace_days[key])) * DAY
    answered = forms["on time"] + forms["late"]
    has_some, lacks_days = answered or workdays, usable < wanted

    if not lacks_days and answered == len(keys):
        status = "complete"
    elif lacks_days and who.came and who.came > closes:
        status = "elsewhere"
    elif forms["awaited"] or (lacks_days and not left and not marked):
        if date > closes:
            status = "incomplete" if has_some else "overdue"
        else:
            status = "open" if date >= opens else "upcoming"
    elif has_some:
        status = "incomplete"
    elif marked or (forms["marked"] and not lacks_days) or not left or left > closes:
        status = "missed"
    else:
        status = "not_expected"

    counts = Counter([status])
    if date >= opens:
        gone = who.withdrew and not who.completed and who.withdrew <= closes and status != "complete"
        counts.update(["reached", "withdrawn" if gone else "retained"])
    if status in ("complete", "incomplete", "overdue", "missed"):
        counts["wear_received"], counts["wear_usable"] = min(len(workdays), wanted), min(usable, wanted)
        counts["wear_expected"] = (
            counts["wear_received"] if left and left <= closes and not marked else wanted
        )
        counts["forms_expected"] = len(keys) - forms["called off"]
        counts["forms_received"], counts["forms_on_time"] = answered, forms["on time"]
    elif date >= opens:
        counts["forms_pending"], counts["forms_pending_overdue"] = forms["awaited"], forms["overdue"]
    return counts
