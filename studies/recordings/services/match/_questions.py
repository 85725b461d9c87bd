"""Gather the inbox's recordings into questions, and find the answers that go for a whole card. Reads only.

What has no wearer or date yet is asked about once for the cards that came together. Anything else is asked
about once for each participant.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from django.db.models import BigIntegerField, Case, F, QuerySet, When, prefetch_related_objects
from django.db.models.functions import Coalesce

from studies.cohort.models import Participant
from studies.recordings.models import Question, Recording
from studies.recordings.services.match import _ruling_out, candidates
from studies.recordings.services.match._ruling_out import Why

# The same as `_about`, for the database.
_ABOUT = Case(
    When(participant__isnull=False, date__isnull=False, then=-F("participant")),
    default=Coalesce("batch", "pk", output_field=BigIntegerField()),
    output_field=BigIntegerField(),
)
_MONTH = dt.timedelta(days=28)
_MONTHS_DIFFER_BY = dt.timedelta(days=3)


class Answer(NamedTuple):
    label: str
    values: dict[Recording, dict[str, Any]]  # For each recording, the `answer` of one of its choices.
    why_not: str = ""  # A `Why`, if it was ruled out.

    @property
    def objection(self) -> str:
        return Why(self.why_not).label if self.why_not else ""


@dataclass
class Part:
    """What one answer settles: a shift's two feet, or a file by itself."""

    feet: list[Recording]

    @property
    def answers(self) -> list[Answer]:
        first = self.feet[0]
        return _unless_all_are_ruled_out(
            [Answer(each["label"], {}, _why_not(first, each["answer"])) for each in first.choices]
        )


@dataclass
class Asked:
    """One question, about one or more recordings of a site."""

    recordings: list[Recording]
    parts: list[Part]
    answers: list[Answer] = field(default_factory=list)  # For all the parts at once, if there are several.
    partly: list[str] = field(default_factory=list)  # The codes of those whom only some of the parts fit.
    rest_went_to: list[str] = field(default_factory=list)  # Whose the card's other files are.

    @property
    def first(self) -> Recording:
        return self.recordings[0]

    @property
    def anchor(self) -> str:
        return anchor(self.first.site_id, self.first.question, _about(self.first))

    @property
    def is_waiting(self) -> bool:
        """Whether it only waits for another card, which is a normal step and no question."""
        return self.first.question == Question.LONE_FOOT

    @property
    def reason(self) -> str:
        """The reason that all its parts have, or "" if they differ."""
        return self.first.reason if len({each.reason for each in self.recordings}) == 1 else ""

    @property
    def parts_first(self) -> bool:
        """Whether its parts need answers of their own, since all at once they can only be set aside."""
        return all("set_aside" in each.values[self.first] for each in self.answers)


def anchor(site_id: int, question: str, about: int) -> str:
    return f"question-{site_id}-{question}-{about}"


def keys(items: QuerySet[Any]) -> QuerySet[Any]:
    """One row for each question among these recordings: its `site`, `question`, and what it is `about`."""
    return items.order_by().annotate(about=_ABOUT).values("site", "question", "about")


def having_keys(items: QuerySet[Any], wanted: list[dict[str, Any]]) -> list[Recording]:
    """The recordings of the questions with these `keys`, in their order."""
    places = {(each["site"], each["question"], each["about"]): place for place, each in enumerate(wanted)}
    near = items.alias(about=_ABOUT).filter(about__in={each["about"] for each in wanted})
    return sorted((each for each in near if _key(each) in places), key=lambda each: places[_key(each)])


def count(items: QuerySet[Any]) -> int:
    """Count the questions among these recordings, in one query that reads only the inbox's rows."""
    return keys(items.exclude(question=Question.LONE_FOOT)).distinct().count()


def gather(items: Iterable[Recording]) -> list[Asked]:
    """Gather recordings into questions, in a fixed number of queries. Those that only wait come last."""
    recordings = list(items)
    if not recordings:
        return []
    prefetch_related_objects(recordings, "participant", "site__study")
    groups = defaultdict(list)
    for each in recordings:
        groups[_key(each)].append(each)
    offered = {choice["answer"].get("participant", 0) for each in recordings for choice in each.choices}
    codes = dict(Participant.objects.filter(pk__in=offered).values_list("pk", "code"))
    batches = {each.batch or each.pk for each in recordings}
    matched = Recording.objects.filter(batch__in=batches, date__isnull=False, set_aside=False)
    went_to = set(matched.exclude(participant=None).values_list("site", "batch", "participant__code"))

    found = []
    for group in groups.values():
        group.sort(key=lambda each: (each.date or dt.date.min, each.stamp_day or 0, each.name, each.pk))
        asked = Asked(group, [Part(feet) for feet in in_pairs(group)])
        if len(asked.parts) > 1:
            dated, asked.partly = _wearers_and_dates(group, codes)
            asked.answers = _unless_all_are_ruled_out([*dated, *_shared_answers(group)])
        if not asked.first.date:
            card = asked.first.site_id, asked.first.batch
            asked.rest_went_to = sorted(code for *of, code in went_to if tuple(of) == card)
        found.append(asked)
    return sorted(found, key=lambda each: each.is_waiting)


def in_pairs(items: Iterable[Recording]) -> list[list[Recording]]:
    """Put a left and a right foot with the same question together: one answer settles both."""
    groups: list[list[Recording]] = []
    for item in items:
        partner = next((group for group in groups if len(group) == 1 and _is_pair(item, group[0])), None)
        if partner:
            partner.append(item)
        else:
            groups.append([item])
    return groups


def _is_pair(a: Recording, b: Recording) -> bool:
    same = ("site_id", "participant_id", "date", "number", "reason", "choices")
    if a.foot == b.foot or any(getattr(a, name) != getattr(b, name) for name in same):
        return False
    if a.stamp and b.stamp:
        apart = abs(a.stamp.after_midnight - b.stamp.after_midnight)
        return a.stamp.day == b.stamp.day and apart < min(a.duration, b.duration)
    return candidates.are_one_trial(a, b)


def _about(recording: Recording) -> int:
    if recording.participant_id and recording.date:
        return -recording.participant_id
    return recording.batch or recording.pk


def _key(recording: Recording) -> tuple[int, str, int]:
    return recording.site_id, recording.question, _about(recording)


def _why_not(recording: Recording, answer: dict[str, Any]) -> str:
    if recording.date:
        return ""  # A clash offers them again.
    return _ruling_out.stored_why(recording, answer.get("participant"), answer.get("date"))


def _unless_all_are_ruled_out(answers: list[Answer]) -> list[Answer]:
    """If no wearer and date is left, offer those that are only unlikely."""
    if sum(not each.why_not for each in answers) > 1:  # One of them sets it aside.
        return answers
    return [each._replace(why_not="") if each.why_not == Why.UNLIKELY else each for each in answers]


def _wearers_and_dates(group: list[Recording], codes: dict[int, str]) -> tuple[list[Answer], list[str]]:
    """Find each way to give all the recordings to one wearer, and whom only some of them fit."""
    if any(each.date or not (each.stamp or each.file_date) for each in group):
        return [], []
    options: dict[int, dict[Recording, dict[dt.date, dict[str, Any]]]] = defaultdict(dict)
    for each in group:
        for answer in (choice["answer"] for choice in each.choices):
            if answer.keys() == {"participant", "date"} and answer["participant"] in codes:
                by_date = options[answer["participant"]].setdefault(each, {})
                by_date[dt.date.fromisoformat(answer["date"])] = answer
    answers, partly = [], []
    for wearer, theirs in options.items():
        readings = _readings([list(theirs.get(each, ())) for each in group])
        if not readings and not all(_why_not(e, a) for e, dates in theirs.items() for a in dates.values()):
            partly.append(codes[wearer])
        for dates in readings:
            values = {each: theirs[each][date] for each, date in zip(group, dates, strict=True)}
            whys = {_why_not(each, answer) for each, answer in values.items()}
            why = next((each for each in Why.values if each in whys), "")
            answers.append(Answer(f"All are {codes[wearer]}'s, {_span(min(dates), max(dates))}", values, why))
    return answers, partly


def _readings(options: list[list[dt.date]]) -> list[list[dt.date]]:
    """Choose a date from each list so that they lie as close together as they can, the latest way first."""
    if all(len(each) == 1 for each in options):
        return [[each[0] for each in options]]
    found = []
    for first in sorted({date for each in options for date in each}, reverse=True):
        dates = [date for each in options for date in each if first <= date < first + _MONTH]
        if len(dates) == len(options):
            found.append(dates)
    closest = min((max(dates) - min(dates) for dates in found), default=_MONTH)
    return [dates for dates in found if max(dates) - min(dates) <= closest + _MONTHS_DIFFER_BY]


def _span(first: dt.date, last: dt.date) -> str:
    end = f"{last.day} {last:%b %Y}"
    if first == last:
        return end
    return f"{first.day}{'' if first.month == last.month else first.strftime(' %b')} to {end}"


def _shared_answers(group: list[Recording]) -> list[Answer]:
    """The answers that every recording is offered, and that say nothing of its own start or foot."""
    found = []
    for choice in group[0].choices:
        answer = choice["answer"]
        if answer.keys() & {"date", "hour", "foot"}:
            continue
        if all(answer in (other["answer"] for other in each.choices) for each in group):
            label = "Keep them all as they are" if "accept" in answer else f"{choice['label']} (all of them)"
            found.append(Answer(label, dict.fromkeys(group, answer)))
    return found
