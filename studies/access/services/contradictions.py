"""Questions a change that contradicts what is on record, but may be intended.

A service finds and words the contradiction, and calls `question`. On a page, which is `asking`, that undoes
the change until the user has confirmed it. Anywhere else the change is made, and whoever is `listening` is
told. The history gets it either way. What is plainly wrong is no contradiction: refuse that.
"""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import NamedTuple

from django.db.models import Model
from django.http import HttpRequest

from analysis.core.coded_text import CodedText, without_wording
from studies.access import audit
from studies.access.models import User


class Contradiction(NamedTuple):
    subject: Model  # The row in whose history it is recorded.
    text: CodedText

    @property
    def seal(self) -> str:
        """What a page sends to confirm this, and nothing else that was typed in its place since."""
        return hashlib.sha256(repr(without_wording(self.text)).encode()).hexdigest()[:16]


@dataclass
class _Listener:
    confirmed: bool
    seals: list[str] | None  # What a page has confirmed. None if there is nobody to ask.
    heard: list[Contradiction] = field(default_factory=list)


class Unconfirmed(Exception):
    """Undoes a service's change, so that the page that is `asking` can show its form again."""


_listener: ContextVar[_Listener | None] = ContextVar("listener", default=None)


def question(user: User, *found: Contradiction) -> None:
    """Put these to the user, and record them. Call it inside the transaction that makes the change."""
    listener = _listener.get() or _Listener(confirmed=False, seals=None)
    listener.heard += found
    if listener.seals is not None and any(each.seal not in listener.seals for each in found):
        raise Unconfirmed
    for each in found:
        action, subject, changes, *_ = as_happening(each, confirmed=listener.confirmed)
        # Access can be taken away in a locked study, and a warning about that must not prevent it.
        with suppress(audit.StudyLocked):
            audit.record(user, action, subject, changes)


def as_happening(found: Contradiction, *, confirmed: bool) -> audit.Happening:
    """The event by which the history gets a contradiction."""
    action = "contradiction_confirmed" if confirmed else "contradiction_reported"
    return audit.Happening(action, found.subject, {"warning": [None, without_wording(found.text)]})


@contextmanager
def listening(*, confirmed: bool = False) -> Iterator[list[Contradiction]]:
    """Let the block's changes go through, and give a list that gathers their contradictions."""
    with _installed(_Listener(confirmed, seals=None)) as listener:
        yield listener.heard


@contextmanager
def asking(request: HttpRequest) -> Iterator[None]:
    """Raise `Unconfirmed` at a contradiction that the posted form has not confirmed.

    Catch that, and show the form again. It must include "admin/contradictions.html", which asks.
    """
    with _installed(_Listener(confirmed=True, seals=request.POST.get("confirmed", "").split())) as listener:
        try:
            yield
        except Unconfirmed:
            seals = " ".join(each.seal for each in listener.heard)
            request.contradictions = {"texts": texts(listener.heard), "seals": seals}  # type: ignore[attr-defined]
            raise


def texts(found: Iterable[Contradiction]) -> list[str]:
    """Their sentences, each once."""
    return list(dict.fromkeys(str(each.text) for each in found))


@contextmanager
def _installed(listener: _Listener) -> Iterator[_Listener]:
    token = _listener.set(listener)
    try:
        yield listener
    finally:
        _listener.reset(token)
