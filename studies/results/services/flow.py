"""The participant flow chart. Everyone leaves it at exactly one place, so its counts always add up."""

from collections import Counter, defaultdict

from django.db.models import Case, Count, Q, QuerySet, Value, When

from analysis.export.package import Stage, Stop
from studies.cohort.models import Participant
from studies.recordings.models import Erasure
from studies.results.services.progress import EVER_COMPLETED, EVER_ENROLLED, Status

MOST_REASONS = 8
STAGES = ENTERED, SCREENED, CONSENTED, ENROLLED, COMPLETED = (
    "Entered",
    "Screened",
    "Consented",
    "Enrolled",
    "Completed",
)
STOPS = {
    Status.ADDED: "Not screened yet",
    Status.INELIGIBLE: "Ineligible",
    Status.SCREENED: "Eligible, yet to consent",
    Status.CONSENTED: "Yet to be enrolled",
    Status.ENROLLED: "Taking part",
    Status.WITHDRAWN: "Withdrawn",
    "withdrawn and erased": "Withdrawn, and erased",
    "erased": "Erased",
}
REACHED: dict[str, str] = {
    Status.SCREENED: SCREENED,
    Status.INELIGIBLE: SCREENED,
    Status.CONSENTED: CONSENTED,
    Status.ENROLLED: ENROLLED,
    Status.COMPLETED: COMPLETED,
}


def stages(
    participants: QuerySet[Participant], erasures: QuerySet[Erasure], *, typed_reasons: bool = True
) -> list[Stage]:
    """Count who reached each stage, and who stopped there and why. Those who were erased still count.

    A withdrawal goes by its coded reason. One that has none goes by what was typed, with `typed_reasons`.
    """
    furthest = Case(
        When(EVER_COMPLETED, then=Value(COMPLETED)),
        When(EVER_ENROLLED, then=Value(ENROLLED)),
        When(Q(consent_date__isnull=False) | Q(status=Status.CONSENTED), then=Value(CONSENTED)),
        When(status__in=[Status.SCREENED, Status.INELIGIBLE], then=Value(SCREENED)),
        When(pk__in=participants.filter(screenings__isnull=False).values("pk"), then=Value(SCREENED)),
        default=Value(ENTERED),
    )
    groups = participants.order_by().values_list(furthest, "status", "withdrawal_code", "withdrawal_reason")
    reasons: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
    for stage, status, code, typed, people in groups.annotate(Count("pk")):
        uncoded = (" ".join(typed.split()) or "No reason given") if typed_reasons else "No coded reason"
        reasons[stage, status][str(Participant.WithdrawalCode(code).label) if code else uncoded] += people
    for status, withdrawn, people in (
        erasures.order_by().values_list("stage", "withdrawn").annotate(Count("pk"))
    ):
        reasons[REACHED.get(status, ENTERED), "withdrawn and erased" if withdrawn else "erased"][""] += people

    chart = []
    people = sum(each.total() for each in reasons.values())
    for stage in STAGES:
        stops = []
        for status, name in STOPS.items():
            given = reasons[stage, status]
            if given:
                why = _commonest(given) if status == Status.WITHDRAWN else []
                stops.append(Stop(name, given.total(), why))
        chart.append(Stage(stage, people, stops))
        people -= sum(stop.people for stop in stops)
    return chart


def _commonest(given: Counter[str]) -> list[tuple[str, int]]:
    named = sorted(given.items(), key=lambda each: (-each[1], each[0]))[:MOST_REASONS]
    rest = given.total() - sum(people for _, people in named)
    return [*named, ("Other reasons", rest)] if rest else named
