"""Which of the study's visits each event of a REDCap export is."""

import re
from collections import Counter
from dataclasses import replace
from functools import cached_property
from urllib.parse import urlencode

from django.db.models import Count
from django.urls import reverse

from analysis.files.tables import key, quoted
from analysis.forms import _redcap_events
from analysis.forms._redcap_events import Event
from studies.access.models import Study
from studies.cohort.models import Visit
from studies.imports.services._plans import Place
from studies.imports.services._redcap_rows import Rows
from studies.imports.services.base import Kind
from studies.questionnaires.models import Response

BY_DATE = "date"
_BY_DATE_LABEL = "None of them: each response goes by its date"
_SAMPLE = 500  # Rows.


class Events:
    """Making one asks about each event in `used`, the cells of the rows that hold a response."""

    def __init__(self, kind: Kind, rows: Rows, used: set[str]) -> None:
        self.kind, self.rows, self.sheet = kind, rows, rows.sheet
        self.all = rows.events()
        events = {cell: event for cell, event in self.all.items() if cell in used}
        self.visits = list(Visit.objects.restrict(kind.user).filter(study=kind.study)) if events else []
        if events and not self.visits and self.sheet.guess:
            self._say_there_are_no_visits(list(events.values()))
        self._places = {
            cell: self._ask(cell, event) if self.visits else Place(event.unique_name)
            for cell, event in events.items()
        }

    def place(self, row: list[str]) -> Place:
        _, cell, _, instance = self.rows.key(row)
        place = self._places.get(cell, Place())
        return replace(place, instance=instance) if instance else place

    @cached_property
    def may_design(self) -> bool:
        return Study.objects.restrict(self.kind.user, "design").contains(self.kind.study)

    def _ask(self, cell: str, event: Event) -> Place:
        name, by_answer = f"event.{event.unique_name}", {str(each.pk): each for each in self.visits}
        options = {answer: f"{each.name} (day {each.day})" for answer, each in by_answer.items()}
        options[BY_DATE] = _BY_DATE_LABEL
        named, text = self._visit_named(cell, event), f"Which visit is the event {quoted(cell)}?"
        default = str(named.pk) if named else ""
        # Programs that know nothing of events are not held back.
        if not self.sheet.guess or event.stem == _redcap_events.stem(_redcap_events.NO_VISIT):
            default = default or BY_DATE
        elif last_time := self._last_time.get(event.unique_name):
            default = (default or BY_DATE) if last_time == BY_DATE else last_time
        if not (named or self.may_design):
            text += " If it is not listed, ask the lead or a data manager to add it."
        answer = self.sheet.ask(name, text, options, default, {} if named else self._links_to_add([event]))
        is_assumed = not (self.sheet.guess or self.sheet.answers.get(name))
        return Place(event.unique_name, "", by_answer.get(answer), is_assumed)

    def _visit_named(self, cell: str, event: Event) -> Visit | None:
        """Find the one visit that has the event's name, or has it in OnFeet's own export."""
        names = [each.name for each in self.visits]
        labels = list(_redcap_events.labels(names).values())
        if event.label:
            tries = [(cell, names), (event.label, names), (event.label, labels)]
        elif event.suffix or self._stem_uses[event.stem, event.arm] > 1:
            return None
        else:
            tries = [(event.stem, list(map(_redcap_events.stem, each))) for each in (names, labels)]
        for wanted, spellings in tries:
            found = [v for v, each in zip(self.visits, spellings, strict=True) if _is_same(each, wanted)]
            if found:
                is_sure = event.label or not _redcap_events.loses_a_number(found[0].name)
                return found[0] if len(found) == 1 and (is_sure or self.sheet.guess) else None
        return None

    @cached_property
    def _last_time(self) -> dict[str, str]:
        """The answer for each event that most of its stored responses show, among the file's first people."""
        people = (self.kind.people.get(self.rows.key(row).person) for row in self.sheet.first_rows(_SAMPLE))
        stored = Response.objects.restrict(self.kind.user).filter(
            participant__in={each.pk for each in people if each},
            event__in=[each.unique_name for each in self.all.values()],
        )
        counts = stored.values_list("event", "visit", "visit_chosen").annotate(n=Count("pk")).order_by("n")
        return {
            event: str(visit) if visit and is_chosen else BY_DATE for event, visit, is_chosen, _ in counts
        }

    @cached_property
    def _stem_uses(self) -> Counter[tuple[str, str]]:
        return Counter((each.stem, each.arm) for each in self.all.values())

    def _say_there_are_no_visits(self, events: list[Event]) -> None:
        fix = (
            "add the visits first"
            if self.may_design
            else "ask the lead or a data manager to add the visits first"
        )
        text = f"The file has events, and this study has no visits. To count responses for visits, {fix}."
        options = {BY_DATE: "Import a response for each event, with no visit"}
        self.sheet.ask("events", text, options, BY_DATE, self._links_to_add(events))

    def _links_to_add(self, events: list[Event]) -> dict[str, str]:
        if not self.may_design:
            return {}
        url = reverse("admin:add_visit", args=[self.kind.study.pk])
        names = (each.label or each.stem.replace("_", " ").capitalize() for each in events)
        return {f"Add the visit {name}": f"{url}?{urlencode({'name': name})}" for name in names}


def _is_same(one: str, other: str) -> bool:
    """Compare names without their case and punctuation, but so that Week 1.5 is not Week 15."""
    its_numbers, other_numbers = (re.findall(r"(?:(?<=\s)[-−])?\d+", each) for each in (one, other))
    return key(one) == key(other) != "" and its_numbers == other_numbers
