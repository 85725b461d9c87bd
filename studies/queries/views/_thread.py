"""The page that raises a query, and the page of its thread."""

from typing import Any

from django.core.exceptions import PermissionDenied, ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404

from studies.access.admin_site import StaffRequest, page, show_refusal_in
from studies.access.models import User
from studies.cohort.views import step
from studies.queries.forms._thread import MessageForm, RaiseForm
from studies.queries.models import Query, QueryMessage, State, Subject
from studies.queries.services import _rights, _subjects, _threads

Step = QueryMessage.Step
_BUTTONS = {
    Step.ANSWER: "Answer",
    Step.COMMENT: "Add a comment",
    Step.CLOSE: "Close the query",
    Step.REOPEN: "Reopen the query",
}
_DONE = {
    Step.ANSWER: "Your answer was added.",
    Step.COMMENT: "Your comment was added.",
    Step.CLOSE: "The query is closed.",
    Step.REOPEN: "The query is open again.",
}


def raise_query(request: StaffRequest, pk: int, model: type[Subject]) -> HttpResponse:
    subject: Any = step.find(request, model, pk, "query")

    def act(**answer: Any) -> HttpResponse:
        query = _threads.raise_query(request.user, subject, **answer)
        return step.done(request, "Your query was raised.", query.get_absolute_url())

    return step.show(
        request,
        "Raise a query",
        RaiseForm(step.posted(request), request.user, subject.site),
        act,
        back=_subjects.page_of(subject),
        template="queries/raise.html",
        lede=f"About {Query.on(subject).subject_name}, at {subject.site}.",
        button="Raise the query",
        leave="Cancel",
        earlier=Query.objects.restrict(request.user).about(subject).unclosed().with_text()[:5],
    )


def show(request: StaffRequest, pk: int) -> HttpResponse:
    query = get_object_or_404(Query.objects.restrict(request.user), pk=pk)
    form = MessageForm(step.posted(request), label_suffix="")
    if form.is_valid():
        try:
            _threads.add(request.user, query, **form.cleaned_data)
            return step.done(request, _DONE[form.cleaned_data["step"]], query.get_absolute_url())
        except (ValidationError, PermissionDenied) as refusal:  # Either way, what was typed is kept.
            show_refusal_in(form, refusal)
    steps = _rights.steps_for(request.user, query)
    here = set(_rights.colleagues_at(query.site))
    return page(
        request,
        "queries/thread.html",
        f"Query {query.pk} about {query.subject_name}",
        query=query,
        now=_subjects.trace(request.user, [query])[query.pk],
        thread=list(query.messages.select_related("user")),
        waits_for=_waits_for(query, here),
        form=form,
        buttons={each.value: _BUTTONS[each] for each in steps},
        who_closes="" if Step.CLOSE in steps or query.state == State.CLOSED else _rights.who_closes(query),
    )


def _waits_for(query: Query, here: set[User]) -> str:
    """Say whose turn it is. `here` are those who can still read the query."""
    if query.state == State.CLOSED:
        return ""
    if query.state == State.ANSWERED:
        if query.asked_by in here:
            return f"Waiting for {query.asked_by} to close it or reopen it."
        return f"Waiting to be closed by someone else, since {query.asked_by} no longer works here."
    if query.addressed_to in here:
        return f"Waiting for {query.addressed_to} to answer."
    left = f", since {query.addressed_to} no longer works here" if query.addressed_to else ""
    return f"Waiting for the site's staff to answer{left}."
