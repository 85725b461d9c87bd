"""Show how a sample of days would change under another classifier or a newer method. It changes none."""

import hashlib
import random
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import chain, zip_longest
from statistics import fmean
from typing import Any, NamedTuple

from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import QuerySet

from analysis import workday
from analysis.classification.rules import CLASSIFIER
from studies.access.models import Study, User
from studies.access.services.records import require
from studies.recordings.models import Classifier, Day, Placement, Recording
from studies.recordings.services.derive import recording_groups
from studies.recordings.services.storage import analysis_inputs
from studies.training.models import Preview
from studies.training.services import methods, runs

PREVIEW = "preview_classifier"
SAMPLE_DAYS = 40
SEED = 1
LARGEST = 10  # So many of the days that change most are listed.
SHOWN_MIN = 0.1  # A smaller change would be rounded away.
MAX_DRIFT = 0.1  # Of the number of days. A busy study could never confirm if each new card counted.
MINUTES = {
    "sit_min": "Sitting",
    "stand_min": "Standing",
    "walk_min": "Walking",
    "weight_bearing_min": "On their feet",
    "off_min": "Not worn",
    "unknown_min": "Unknown",
}
COMPARED = (*MINUTES, "verdict", "steps")
OUTDATED = "This preview is out of date: the days, settings or classifier have changed. Make a new one."


class Obstacle(NamedTuple):
    """Why a study cannot switch on the strength of a preview. `text` is empty if it can."""

    text: str = ""
    is_outdated: bool = False  # A new preview would do.


def order(user: User, study: Study, classifier: Classifier | None) -> Preview:
    """Queue a preview of the study's days under `classifier`, or under the untrained one for None.

    With the classifier that is in use, it shows what today's method would make of the days of an older one.
    """
    require(user, "manage", study)
    preview = Preview(study=study, user=user, classifier=classifier)
    if classifier and classifier.study_id != study.pk:
        raise ValidationError("Choose a classifier of this study.")
    if unfit := _why_unfit(preview):
        raise ValidationError(unfit)
    return runs.order(preview, PREVIEW, f"Preview the days under {classifier or CLASSIFIER}")


def find_obstacle(preview: Preview) -> Obstacle:
    """Check that the preview is ready and still true, and that its classifier can be switched to."""
    if unfit := _why_unfit(preview):
        return Obstacle(unfit)
    result = preview.result
    if not result:
        return Obstacle("This preview is not ready. Wait for it.")
    drift = abs(_days_to_change(preview).count() - result["of_days"])
    if drift > MAX_DRIFT * result["of_days"] or result["basis"] != _hash_of_inputs(
        preview.study, result["day_ids"]
    ):
        return Obstacle(OUTDATED, is_outdated=True)
    return Obstacle()


def obstacle(preview: Preview) -> str:
    """Say why the study cannot switch on the strength of this preview, or return "" if it can."""
    return find_obstacle(preview).text


def _why_unfit(preview: Preview) -> str:
    """Say why the preview's classifier cannot be switched to, or return ""."""
    name = preview.classifier or CLASSIFIER
    if preview.study.classifiers.filter(pk=preview.classifier_id or 0, retired=True).exists():
        return f"{name} is retired. Choose another classifier."
    if _in_use(preview.study) != preview.classifier or methods.can_reprocess(preview.study):
        return ""
    if methods.is_changing(preview.study):
        return f"The study uses {name} now, and its days are being worked out again."
    return f"The study uses {name} now, and has no days of an older method."


def keeps_classifier(preview: Preview) -> bool:
    """Whether the preview is of a newer method alone, and not of a switch of classifier."""
    if "keeps_classifier" in preview.result:
        return bool(preview.result["keeps_classifier"])
    return not preview.result and _in_use(preview.study) == preview.classifier


def make(preview: Preview, report: runs.ReportProgress) -> None:
    """Classify a sample of days, and store the comparison on the preview. It is safe to run twice.

    It starts again if a recording that was read is erased meanwhile.
    """
    while runs.is_wanted(preview):
        study = Study.objects.get(pk=preview.study_id)
        day_ids, of_days = _sample(_days_to_change(preview))
        result = {
            "day_ids": day_ids,
            "of_days": of_days,
            "basis": _hash_of_inputs(study, day_ids),
            "seed": SEED,
            "keeps_classifier": keeps_classifier(preview),
            "method": workday.METHOD,
        }
        result["before"] = str(_in_use(study) or CLASSIFIER)
        compared, used = [], set()
        for done, pk in enumerate(day_ids):
            report(done / len(day_ids), f"Classifying day {done + 1} of {len(day_ids)}")
            if day := _days(study).filter(pk=pk).first():
                recordings, changes = _compare(day, preview.classifier)
                used |= recordings
                compared += changes
        result |= _summary(compared) | _misfits(_days_to_change(preview), preview.classifier)
        with transaction.atomic():
            runs.lock(study)
            if runs.still_usable(used) and runs.is_wanted(preview):
                runs.finish(preview, result, used)


def _days(study: Study) -> QuerySet[Day]:
    """The days that can be compared. One that is out of date would change under any classifier."""
    return Day.objects.filter(site__study=study, participant__erasure_requested=False, out_of_date=False)


def _days_to_change(preview: Preview) -> QuerySet[Day]:
    days = _days(preview.study)
    return days.filter(method__lt=workday.METHOD) if keeps_classifier(preview) else days


def _in_use(study: Study) -> Classifier | None:
    return study.classifiers.filter(in_use=True).first()


def _sample(days: QuerySet[Day]) -> tuple[list[int], int]:
    """Draw the ids of the days to compare, and count all days. Sites take turns, so that none is missed."""
    by_site, draw = defaultdict(list), random.Random(SEED)
    for site, pk in days.order_by("pk").values_list("site", "pk"):
        by_site[site].append(pk)
    turns = zip_longest(*(draw.sample(pks, len(pks)) for pks in by_site.values()))
    pks = [pk for pk in chain.from_iterable(turns) if pk]
    return pks[:SAMPLE_DAYS], len(pks)


def _hash_of_inputs(study: Study, day_ids: list[int]) -> str:
    """Hash all that the comparison depends on, to tell later whether it still holds."""
    inputs = list(_days(study).filter(pk__in=day_ids).order_by("pk").values_list("pk", "inputs"))
    facts = workday.METHOD, study.settings, _in_use(study), inputs
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def _compare(day: Day, classifier: Classifier | None) -> tuple[set[Recording], list[dict[str, Any]]]:
    """Classify one day anew. Return the recordings that were read, and a list of its one comparison.

    Both are empty if the day would no longer be derived, since a rebuild is about to remove it.
    """
    own = {str(pk) for pk in day.sessions.values_list("recordings", flat=True)}
    theirs = day.participant.recordings.select_related("site__study", "raw_file")
    for group in recording_groups.group_recordings(
        day.participant, list(theirs.prefetch_related(*analysis_inputs.MARKS))
    ):
        if own.isdisjoint(group.recordings):
            continue
        for new in replace(group, classifier=classifier).derive()[1]:
            if any(own & session.placements.keys() for _, session in new.sessions):
                before, after = (
                    {name: row[name] for name in COMPARED} for row in (day.summary, dict(new.row))
                )
                whose = {"day": day.pk, "name": str(day), "site": day.site.name}
                refusals = [each.classified.refusal for _, each in new.sessions for _ in each.entries]
                change = whose | {"before": before, "after": after, "refusals": refusals}
                return set(group.recordings.values()), [change]
    return set(), []


def _mean_minutes(compared: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Return a row for each of `MINUTES`: its mean before and after, and its mean and largest change."""
    if not compared:
        return []
    minutes = []
    for name, label in MINUTES.items():
        before, after = ([each[side][name] for each in compared] for side in ("before", "after"))
        changes = [new - old for old, new in zip(before, after, strict=True)]
        means = {"before": before, "after": after, "change": changes}
        row = {side: sum(values) / len(values) for side, values in means.items()}
        minutes.append(row | {"label": label, "largest": max(changes, key=abs)})
    return minutes


def _mean_steps(compared: list[dict[str, Any]]) -> dict[str, float]:
    """Return the mean steps before and after, on the days that have a count on both sides."""
    sides = ("before", "after")
    counted = [each for each in compared if all(each[side]["steps"] is not None for side in sides)]
    return {side: fmean(each[side]["steps"] for each in counted) for side in sides if counted}


def _summary(compared: list[dict[str, Any]]) -> dict[str, Any]:
    """Sum up the compared days for the page, with those whose verdict or minutes change most."""
    for each in compared:
        each["moved_min"] = max(abs(each["after"][name] - each["before"][name]) for name in MINUTES)
        each["other_verdict"] = each["before"]["verdict"] != each["after"]["verdict"]
    counts = {side: Counter(each[side]["verdict"] for each in compared) for side in ("before", "after")}
    changed = [each for each in compared if each["moved_min"] >= SHOWN_MIN or each["other_verdict"]]
    refusals = [refusal for each in compared for refusal in each["refusals"]]
    return {
        "days": len(compared),
        "recordings": len(refusals),
        "refused": sum(map(bool, refusals)),
        "refusals": sorted(set(refusals) - {""}),
        "sites": len({each["site"] for each in compared}),
        "minutes": _mean_minutes(compared),
        "steps": _mean_steps(compared),
        "verdicts": [
            {"label": label, "before": counts["before"][value], "after": counts["after"][value]}
            for value, label in Day.Verdict.choices
        ],
        "other_verdicts": sum(each["other_verdict"] for each in compared),
        "largest": sorted(changed, key=lambda each: (-each["other_verdict"], -each["moved_min"]))[:LARGEST],
    }


def _misfits(days: QuerySet[Day], classifier: Classifier | None) -> dict[str, int]:
    """Count the recordings of all these days whose insoles or feet the classifier was not made for.

    These are the refusals that can be told without reading a file.
    """
    if classifier is None:
        return {}
    insole, sessions = classifier.about["insole"], defaultdict(list)
    placed = Placement.objects.filter(session__day__in=days)
    for session, layout, foot in placed.values_list("session", "recording__layout", "recording__foot"):
        sessions[session].append((layout, foot or "left"))
    fitting = {(insole["layout"], foot) for foot in insole["feet"]}
    misfits = sum(len(worn) for worn in sessions.values() if set(worn) != fitting)
    return {"misfits": misfits, "of_recordings": sum(map(len, sessions.values()))}
