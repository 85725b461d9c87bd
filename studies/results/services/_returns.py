"""Kits that come back: finding one, what its cards show, and recording its return."""

import datetime as dt
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

from django.db import transaction
from django.db.models import F, Q, QuerySet
from django.utils import timezone

from analysis.core.recording import FEET
from analysis.sensors.faults import Fault
from studies.access.forms import is_whole_number
from studies.access.models import AuditEvent, User
from studies.access.services import records
from studies.access.services.contradictions import Contradiction, question
from studies.cohort.models import Assignment, Device, assignment_worn, code_key
from studies.cohort.services import _contradiction_texts as texts
from studies.cohort.services import _rules, devices, steps
from studies.jobs.models import Job
from studies.recordings.models import Day, Question, Recording, Upload
from studies.recordings.services import queue
from studies.recordings.services.match._kits import across_swaps
from studies.results.services.insoles import Wear
from studies.results.services.progress import LARGE_DAY_FIELDS

RECENT = dt.timedelta(days=7)
MOST_RECENT = 30


@dataclass
class Kit:
    """A hand-out, and what has come of its cards so far."""

    hand_out: Assignment
    parts: list[Assignment]  # With those that swaps join to it.
    days: list[Day]
    questions: list[Recording]
    lone_feet: list[Recording]
    of_others: list[Recording]  # One for each day on its cards that is somebody else's.
    dates_to_check: list[Recording]
    jobs: list[Job]  # The latest of each step between its cards and its days.

    @property
    def is_working(self) -> bool:
        return any(not job.finished for job in self.jobs)

    @property
    def failed_jobs(self) -> list[Job]:
        return [job for job in self.jobs if job.state == Job.State.FAILED]

    @property
    def verdicts(self) -> list[tuple[Day.Verdict | Day.Pending, int]]:
        """How many days have each verdict, or are at each normal step that is shown in its place."""
        counts = Counter(day.pending or day.verdict for day in self.days)
        kinds: list[Day.Verdict | Day.Pending] = [*Day.Verdict, *Day.Pending]
        return [(kind, counts[kind]) for kind in kinds if counts[kind]]

    @property
    def faults(self) -> dict[str, str]:
        """What its days show to be wrong with its present insoles, by place, such as `left_insole`."""
        found = {}
        for foot in FEET:
            place = f"{foot}_insole"
            insole = getattr(self.hand_out, f"{place}_id")
            same = [each for each in self.parts if insole and getattr(each, f"{place}_id") == insole]
            for day in self.days:
                faults = [Fault(**fault) for fault in day.faults if fault["foot"] == foot]
                if faults and assignment_worn(self.parts, day.date) in (same or [self.hand_out]):
                    found[place] = f"{Wear(day, foot, True, faults).summary} on {day.date.day} {day.date:%B}"
        return found

    @property
    def other_numbers(self) -> list[int]:
        """The logger numbers that are not this kit's, among its files that are asked about."""
        found = {each.number for each in self.questions if each.number is not None}
        return sorted(found - {each.number for each in self.parts})

    @property
    def devices_here(self) -> dict[str, Device]:
        """Its devices by place, less any that has been lent or given back to another site since."""
        worn = self.hand_out.devices
        return {place: each for place, each in worn.items() if each.site_id == self.hand_out.site_id}

    @property
    def unmarked(self) -> list[Device]:
        """Its insoles that showed a fault and are not marked faulty."""
        worn = self.devices_here
        return [
            worn[each] for each in self.faults if each in worn and worn[each].condition == Device.State.READY
        ]


def hand_outs(user: User) -> QuerySet[Assignment]:
    """All that the user can take back, or has."""
    rows = Assignment.objects.restrict(user, "change")
    return rows.select_related("participant", "site", *Assignment.DEVICE_FIELDS)


def named_by(typed: str) -> Q:
    """Match the hand-outs that have exactly this serial, participant's code or logger number."""
    found = Q(participant__key=code_key(typed))
    for place in Assignment.DEVICE_FIELDS:
        found |= Q(**{f"{place}__serial__iexact": typed})
    return found | Q(number=int(typed)) if is_whole_number(typed) and len(typed) < 10 else found


def recently_returned(user: User) -> list[Assignment]:
    """The kits that were last taken back, whatever last day they were given."""
    events = AuditEvent.objects.restrict(user).filter(
        model="assignment", action="take_back", at__gte=timezone.now() - RECENT
    )
    ids = list(dict.fromkeys(events.order_by("-pk").values_list("object_id", flat=True)[:MOST_RECENT]))
    found = hand_outs(user).in_bulk(ids)
    return [found[pk] for pk in ids if pk in found and not found[pk].is_open]


def kits(user: User, returned: list[Assignment]) -> list[Kit]:
    """Gather what has come of each hand-out's cards, in a fixed number of queries."""
    if not returned:
        return []
    people = {each.participant_id for each in returned}
    theirs = list(Assignment.objects.restrict(user).filter(participant__in=people))
    parts = {each: across_swaps(each, theirs) for each in returned}
    every_part = [part for found in parts.values() for part in found]
    sent = Upload.objects.restrict(user).filter(assignment__in=every_part).exclude(job=None)
    uploads = list(sent.values_list("assignment", "job", "created_at"))
    # The jobs are read first: once they are done, the rest is final.
    jobs = _latest_jobs(user, returned, uploads)
    during = Q(pk=None)
    for found in parts.values():
        dates = found[0].from_date, found[-1].until_date or dt.date.max
        during |= Q(participant=found[0].participant_id, site=found[0].site_id, date__range=dates)
    days = list(Day.objects.restrict(user).filter(during).defer(*LARGE_DAY_FIELDS).order_by("date", "start"))
    rows = Recording.objects.restrict(user).filter(
        outcomes__upload__assignment__in=every_part, set_aside=False
    )
    rows = rows.select_related("participant", "site", "assignment", "upload__site").order_by("date", "pk")
    came = list(rows.annotate(sent_with=F("outcomes__upload__assignment")))  # Once for each time it was sent.

    def kit(hand_out: Assignment) -> Kit:
        own, ids = parts[hand_out], {each.pk for each in parts[hand_out]}
        whose = hand_out.participant_id, hand_out.site_id
        reads = {job for part, job, _ in uploads if part in ids}
        its = list(dict.fromkeys(each for each in came if each.sent_with in ids))
        others = [each for each in its if each.placed and each.participant_id != whose[0]]
        later = {(queue.REBUILD, whose[0])} if reads else set()
        if any(each.reason for each in its):  # The site's matching may yet answer it.
            later.add((queue.MATCH, whose[1]))
        return Kit(
            hand_out,
            own,
            [d for d in days if (d.participant_id, d.site_id) == whose and assignment_worn(own, d.date)],
            [each for each in its if each.question not in ("", Question.LONE_FOOT)],
            [each for each in its if each.question == Question.LONE_FOOT and each not in others],
            list({(each.participant_id, each.date): each for each in others}.values()),
            [each for each in its if each.reason and not each.question],
            [job for job in jobs if job.pk in reads or (job.name, job.subject_id) in later],
        )

    return [kit(each) for each in returned]


def _latest_jobs(
    user: User, returned: list[Assignment], uploads: list[tuple[int, int, dt.datetime]]
) -> list[Job]:
    if not uploads:
        return []
    wanted = Q(pk__in=[job for _, job, _ in uploads])
    wanted |= Q(name=queue.MATCH, subject_id__in={each.site_id for each in returned}, finished_at=None)
    wanted |= Q(name=queue.REBUILD, subject_id__in={each.participant_id for each in returned})
    jobs = Job.objects.restrict(user).filter(wanted).exclude(finished_at__lt=min(at for *_, at in uploads))
    return list({(job.name, job.subject_id): job for job in jobs.order_by("pk")}.values())


@transaction.atomic
def take_back(user: User, hand_out: Assignment, *, date: dt.date, faulty: Collection[str] = ()) -> None:
    """Take a kit back. A last day that comes before one of its recorded days is questioned."""
    last_recorded = _last_recorded(user, hand_out)
    devices.take_back(user, hand_out, date=date, faulty=faulty)
    _question_day_after(user, hand_out, last_recorded)


@transaction.atomic
def correct(user: User, hand_out: Assignment, *, date: dt.date, faulty: Collection[str] = ()) -> None:
    """Change the last day of a kit that is back, and mark more of its devices faulty."""
    records.require(user, "change", hand_out)
    records.lock_row(hand_out.site)
    hand_out.refresh_from_db()
    if date != hand_out.until_date:
        steps.check_date(date, hand_out.site, {"the devices went out": hand_out.from_date})
        last_recorded = _last_recorded(user, hand_out)
        hand_out.until_date = date
        devices.assign(user, hand_out)
        _question_day_after(user, hand_out, last_recorded)
    for place, device in hand_out.devices.items():
        if place in faulty:
            device.condition = Device.State.FAULTY
            devices.save(user, device, reason=_rules.MARKED_AT_RETURN)


def _last_recorded(user: User, hand_out: Assignment) -> dt.date | None:
    during = hand_out.from_date, hand_out.until_date or dt.date.max
    days = Day.objects.restrict(user).filter(participant=hand_out.participant_id, site=hand_out.site_id)
    return days.filter(date__range=during).values_list("date", flat=True).first()


def _question_day_after(user: User, hand_out: Assignment, recorded: dt.date | None) -> None:
    if recorded and not hand_out.includes(recorded):
        facts = {"date": str(recorded), "last_day": str(hand_out.until_date)}
        question(
            user,
            Contradiction(hand_out, texts.day_after_return(participant=hand_out.participant.code, **facts)),
        )
