"""Why days were lost. A day has many reasons, and is counted once, under the one that brought on the rest."""

from typing import Any

from django.db.models import Case, Count, F, FloatField, Q, TextField, Value, When
from django.db.models.fields.json import KT
from django.db.models.functions import Cast

from studies.access.models import Study
from studies.recordings.models import Day

OTHERWISE = "Gaps, or shoes off"


def count(days: Any, study: Study) -> list[tuple[str, int]]:
    """Each cause with its number of unusable `days`, commonest first."""
    lost = days.filter(verdict=Day.Verdict.UNUSABLE).alias(said=Cast("reasons", TextField()))
    causes = [When(rule, Value(cause)) for cause, rule in _rules(study).items()]
    unknown_min = _minutes("unknown_min")
    lost = lost.alias(
        possible_min=F("sit_min") + F("stand_min") + F("walk_min") + unknown_min,
        missed_min=unknown_min + (0 if study.count_one_foot else _minutes("one_foot_min")),
    )
    counts = lost.values(cause=Case(*causes, default=Value(OTHERWISE))).annotate(days=Count("pk"))
    return list(counts.order_by("-days", "cause").values_list("cause", "days"))


def _rules(study: Study) -> dict[str, Q]:
    """The first that holds names the cause. Equipment is blamed only where it cost enough to lose the day."""
    costly = _has("short") | Q(missed_min__gt=F("possible_min") * (1 - study.min_coverage))
    return {
        "The feet's files do not match": _has("mismatch") | _has("overlap"),
        "Loggers left on": _has("long"),
        "Worn too briefly": _has("short") & Q(possible_min__lt=study.min_wear_h * 60),
        "Broken wire": _has("wire") & costly,
        "No force sensors": _has("no_force"),
        "Logger stalled": _has("stall") & costly,
        "One foot not recorded": _has("one_foot") & costly,
        "Failed sensors": Q(said__contains="with too many failed sensors"),
    }


def _has(code: str) -> Q:
    return Q(said__contains=f'"code": "{code}"')  # SQLite cannot look inside a JSON list.


def _minutes(column: str) -> Cast:
    return Cast(KT(f"summary__{column}"), FloatField())
