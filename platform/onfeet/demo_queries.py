"""The demo's simulated queries: one that is open, one that is answered, and one that is closed."""

from django.db import transaction

from studies.access.models import Site, User
from studies.cohort.models import Participant
from studies.queries.models import Query, QueryMessage
from studies.queries.services import _threads
from studies.questionnaires.models import Response
from studies.recordings.models import Day

Step = QueryMessage.Step


@transaction.atomic
def make() -> None:
    """Raise them, unless there are queries already, or someone has changed what they are about."""
    lead, north, south = (User.objects.get(username=name) for name in ("lead", "north", "south"))
    if Query.objects.exists():
        return

    ours = {"site__study__locked": False, "site__in": Site.objects.restrict(lead, "query")}
    if person := Participant.objects.restrict(north, "change").filter(code="N05", **ours).first():
        query = _threads.raise_query(lead, person, "Simulated: N05 is over the age limit. Is there a waiver?")
        _threads.add(north, query, Step.ANSWER, "Yes. They turned 61 after being invited.")
        _threads.add(lead, query, Step.CLOSE)

    diaries = Response.objects.restrict(south, "change").filter(version__instrument__key="diary", **ours)
    if diary := diaries.filter(participant__code="S02").first():
        query = _threads.raise_query(lead, diary, "Simulated: was there really only one break?", south)
        _threads.add(south, query, Step.ANSWER, "Yes, I asked them. The ward was short of staff.")

    if day := Day.objects.restrict(lead).filter(participant__code="N02", **ours).first():
        text = "Simulated: the right insole stops after 90 minutes. Has it been replaced?"
        _threads.raise_query(lead, day, text)
