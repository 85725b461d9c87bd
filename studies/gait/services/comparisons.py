"""A study's trials compared, as `onfeet gait` compares them: two conditions, or the groups."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

from django.core.exceptions import ValidationError
from django.db.models import QuerySet, Sum

from analysis.gait import conditions, groups
from analysis.gait.declared import Trial
from analysis.gait.wording import UNVALIDATED_INSOLE
from analysis.reporting import page
from analysis.reporting.parts import Caution, Part
from analysis.reporting.wording import counted, listed
from studies.access.models import Site, Study, User
from studies.access.services import downloads
from studies.cohort.models import Participant
from studies.gait.models import State
from studies.gait.services import results, stride_files
from studies.gait.services.trials import condition_key
from studies.gait.services.trials import conditions as conditions_of_study
from studies.recordings.models import Purpose, Question, Session

# It is worked out while the user waits.
MAX_TRIALS = 300
MAX_STEPS = 300_000


def two_conditions(user: User, study: Study, first: str, other: str) -> dict[str, bytes]:
    """Compare the trials of two conditions, and return the report's files by name."""
    found = {name: _sessions(user, study, name) for name in (first, other)}

    def compare(trials: list[Trial]) -> list[Part]:
        named = {condition_key(name): name for name in found}  # Two sites may spell one differently.
        alike = [
            replace(
                each,
                details=replace(each.details, condition=named[condition_key(each.details.condition)]),
            )
            for each in trials
        ]
        alike.sort(key=lambda each: each.details.condition != first)
        return conditions.compare(alike) or ["A comparison needs steady strides in both conditions."]

    return _report(user, study, "Conditions", found[first] | found[other], compare)


def enrolled_groups(user: User, study: Study, condition: str) -> dict[str, bytes]:
    """Try to tell the study's groups apart by their trials, and return the report's files by name."""
    group_of = dict(Participant.objects.restrict(user).filter(study=study).values_list("code", "group__name"))

    def classify(trials: list[Trial]) -> list[Part]:
        known = [
            replace(each, details=replace(each.details, group=group))
            for each in trials
            if (group := group_of.get(each.participant))
        ]
        parts: list[Part] = groups.classify(known) or ["Telling groups apart needs trials from two groups."]
        if lacking := len(trials) - len(known):
            parts.insert(
                0, f"Left out, with a wearer who is enrolled in no group here: {counted(lacking, 'trial')}."
            )
        if len({condition_key(each.details.condition) for each in known}) > 1:
            text = "These are of several conditions. If the groups did different ones, a model learns that."
            parts.insert(0, Caution(text))
        return parts

    chosen = _sessions(user, study, condition)
    return _report(
        user, study, "Groups", chosen if condition else chosen.filter(purpose=Purpose.TRIAL), classify
    )


def _sessions(user: User, study: Study, condition: str) -> QuerySet[Session]:
    theirs = Session.objects.restrict(user).filter(site__study=study, participant__erasure_requested=False)
    if not condition:
        return theirs
    spellings = [
        each
        for each in conditions_of_study(user, study.pk)
        if condition_key(each) == condition_key(condition)
    ]
    return theirs.filter(pk__in=theirs.filter(recordings__details__condition__in=spellings).values("pk"))


def _report(
    user: User,
    study: Study,
    title: str,
    sessions: QuerySet[Session],
    work: Callable[[list[Trial]], list[Part]],
) -> dict[str, bytes]:
    count, steps = sessions.count(), sessions.aggregate(all=Sum("gait__steps", default=0))["all"]
    if count > MAX_TRIALS or steps > MAX_STEPS:
        raise ValidationError(
            f"This page compares at most {MAX_TRIALS} trials with {MAX_STEPS:,} steps, and these are "
            f"{count:,} with {steps:,}. Export the gait table instead, or give the raw files to onfeet gait."
        )
    found = list(
        results.gait_of_sessions(
            sessions.select_related("participant", "site").order_by("date", "start", "pk")
        )
    )
    usable = [each for each in found if each.state == State.DONE and len(each.said) < 2]
    try:
        trials = list(map(_whole, usable))
    except stride_files.StrideFileGone as gone:
        raise ValidationError(str(gone)) from None
    parts: list[Part] = []
    if any(each.summary.row["unvalidated"] for each in trials):
        parts.append(Caution(UNVALIDATED_INSOLE))
    if mixed := results.mixed_methods(Counter(each.stored.method for each in usable if each.stored)):
        parts.append(Caution(mixed))
    if lacking := len(found) - len(usable):
        text = "Left out, because their gait is not measured yet or their two feet have different details"
        parts.append(Caution(f"{text}: {counted(lacking, 'trial')}."))
    if doubted := sessions.filter(recordings__question=Question.CLASH).distinct().count():
        parts.append(Caution(f"The inbox still doubts whose or when they are: {counted(doubted, 'trial')}."))
    sites = Site.objects.restrict(user).filter(study=study)
    compared = sessions.filter(pk__in=[each.session.pk for each in usable])
    downloads.record_table(user, "gait comparison", downloads.held_in(compared))
    origin = f"{study}: {counted(len(trials), 'trial')} at {listed(map(str, sites))}."
    sections = {title: parts + work(trials)}
    return page.render(
        "Gait compared", sections, marker="onfeet-gait", simulated=study.simulated, origin=origin
    )


def _whole(result: results.SessionResult) -> Trial:
    """The result's trial, with its strides and mean step read from their file."""
    strides, shapes = result.content()
    summary = replace(result.trial.summary, row=result.row, shapes=shapes)
    return replace(result.trial, summary=summary, strides=lambda: strides)
