"""Who may answer and close a query, and for whom it waits.

Each rule is a condition on queries, so that a page, a count and a write cannot disagree about it.
"""

from functools import lru_cache

from django.db.models import Exists, OuterRef, Q, QuerySet
from django.db.models.expressions import RawSQL

from studies.access.models import Membership, Site, User
from studies.access.scoping import AT_EVERY_SITE, ROLES, Role, compiled_subquery
from studies.queries.models import Query, QueryMessage, QueryQuerySet, State

Step = QueryMessage.Step


def colleagues_at(site: Site) -> QuerySet[User]:
    """Those who can read this site's queries."""
    return User.objects.filter(pk__in=_members(site.study_id, site.pk).values("user"))


def is_monitor(user: User, site: Site) -> bool:
    return user.memberships.filter(study=site.study_id, role=Role.MONITOR).exists()


def steps_for(user: User, query: Query) -> list[Step]:
    """What the user may add to this query's thread now, the most likely first."""
    this = Query.objects.restrict(user, "query").filter(pk=query.pk)
    if not this.exists():
        return []
    if query.state == State.CLOSED:
        return [Step.REOPEN]
    close = [Step.CLOSE] if this.filter(_may_close(user)).exists() else []
    if query.state == State.ANSWERED:
        return [*close, Step.COMMENT, Step.REOPEN]
    answer = [Step.ANSWER] if this.filter(_may_answer(user)).exists() else []
    return [*answer, Step.COMMENT, *close]


def who_closes(query: Query) -> str:
    """Say who may close this query."""
    if query.asked_by_monitor:
        return (
            f"Only {query.asked_by} or another monitor of {query.site} can close this query. "
            "A lead can if the site has no monitor any more."
        )
    return f"Only {query.asked_by} or a lead can close this query."


def waiting_for(user: User) -> QueryQuerySet:
    """The open queries that the user is asked to answer, and the answered ones that are theirs to close."""
    queries: QueryQuerySet = Query.objects.restrict(user).filter(pk__in=_waiting_ids(user.pk))
    return queries


@lru_cache(maxsize=4096)
def _waiting_ids(user_id: int) -> RawSQL:
    """Only its SQL is cached. Every page's menu needs it, and it takes longer to compile than to run."""
    user = User(pk=user_id)
    to_answer = Q(addressed_to=user) | (~_is_still_here("addressed_to") & _may_answer(user))
    to_close = Q(asked_by=user) | (~_is_still_here("asked_by") & _stands_in(user))
    waiting = Q(to_answer, state=State.OPEN) | Q(to_close, state=State.ANSWERED)
    return compiled_subquery(
        Query.objects.restrict(user).filter(waiting, site__study__locked=False).values("pk")
    )


def count_waiting(user: User) -> int:
    return waiting_for(user).count()


def _may_answer(user: User) -> Q:
    return ~Q(asked_by=user) & (Q(addressed_to=user) | _someone(user=user, role__in=ROLES["change"]))


def _may_close(user: User) -> Q:
    is_asked = Q(addressed_to=user) & _is_still_here("asked_by")
    return Q(asked_by=user) | (_stands_in(user) & ~is_asked)


def _stands_in(user: User) -> Q:
    """Whether the user may act for whoever asked: a monitor for a monitor, and otherwise a lead."""
    is_lead = _someone(user=user, role=Role.LEAD)
    no_monitor_left = ~_someone(role=Role.MONITOR) & ~_is_still_here("asked_by")
    for_monitor = _someone(user=user, role=Role.MONITOR) | (is_lead & no_monitor_left)
    return Q(for_monitor, asked_by_monitor=True) | Q(is_lead, asked_by_monitor=False)


def _is_still_here(field: str) -> Q:
    return _someone(user=OuterRef(field))


def _someone(**whose_membership: object) -> Q:
    """Whether such a person can read the query."""
    return Q(Exists(_members(OuterRef("site__study"), OuterRef("site")).filter(**whose_membership)))


def _members(study: int | OuterRef, site: int | OuterRef) -> QuerySet[Membership]:
    here = Q(role__in=AT_EVERY_SITE) | Q(sites=site)
    return Membership.objects.filter(here & Q(study=study), role__in=ROLES["query"], user__is_active=True)
