"""Which of the study's visits each event of a REDCap export is."""

from collections import Counter
from functools import cached_property
from urllib.parse import urlencode

from django.urls import reverse

from analysis.files.tables import key, quoted
from analysis.forms import _redcap_events
from analysis.forms._redcap_events import Event
from studies.access.models import Study
from studies.cohort.models import Visit
from studies.imports.services._plans import Place
from studies.imports.services._redcap_rows import Rows
from studies.imports.services.base import Kind

BY_DATE = "date"
_BY_DATE_LABEL = "None of them: each response goes by its date"


class Events:
    """Making one asks about each event in `used`, the cells of the rows that hold a response."""

    def __init__(self, kind: Kind, rows: Rows, used: set[str]) -> None:
        self.kind, self.rows, self.sheet = kind, rows, rows.sheet
        self.all = rows.events()
        events = {cell: event for cell, event in self.all.items() if cell in used}
        self.visits = list(Visit.objects.restrict(kind.user).filter(study=kind.study)) if events else []
        if events and not self.visits and self.sheet.guess:
            self._say_there_are_no_visits(list(events.values()))
        self.chosen = {cell: self._ask(cell, event) for cell, event in events.items() if self.visits}

    def place(self, row: list[str]) -> Place:
        _, cell, _, instance = self.rows.key(row)
        return Place(self.all[cell].unique_name if cell else "", instance, self.chosen.get(cell))

    @cached_property
    def may_manage(self) -> bool:
        return Study.objects.restrict(self.kind.user, "manage").contains(self.kind.study)

    def _ask(self, cell: str, event: Event) -> Visit | None:
        by_answer = {str(each.pk): each for each in self.visits}
        options = {answer: f"{each.name} (day {each.day})" for answer, each in by_answer.items()}
        named = self._visit_named(cell, event)
        text = f"Which visit is the event {quoted(cell)}?"
        if named:
            default = str(named.pk)
        elif self.sheet.guess and event.stem != _redcap_events.stem(_redcap_events.NO_VISIT):
            default = ""
            text += "" if self.may_manage else " If it is not listed, ask the study's lead to add it."
        else:  # Programs that know nothing of events are not held back.
            default = BY_DATE
        links = {} if named else self._links_to_add([event])
        options |= {BY_DATE: _BY_DATE_LABEL}
        return by_answer.get(self.sheet.ask(f"event.{event.unique_name}", text, options, default, links))

    def _visit_named(self, cell: str, event: Event) -> Visit | None:
        """Find the one visit that has the event's name. A name that REDCap has cut short may fit several."""
        if event.label:
            tests = [(key(cell), self._keys), (key(event.label), self._keys), (event.label, self._labels)]
        elif self._stem_uses[event.stem, event.arm] > 1 or event.suffix:
            return None
        else:
            tests = [(key(event.stem), each) for each in self._stems]
        for wanted, names in tests:
            if found := [visit for visit, name in zip(self.visits, names, strict=True) if name == wanted]:
                return found[0] if len(found) == 1 and wanted else None
        return None

    @cached_property
    def _keys(self) -> list[str]:
        return [key(each.name) for each in self.visits]

    @cached_property
    def _labels(self) -> list[str]:
        """The visits' labels in OnFeet's own export."""
        return list(_redcap_events.labels([each.name for each in self.visits]).values())

    @cached_property
    def _stems(self) -> list[list[str]]:
        names = [each.name for each in self.visits]
        return [[key(_redcap_events.stem(name)) for name in each] for each in (names, self._labels)]

    @cached_property
    def _stem_uses(self) -> Counter[tuple[str, str]]:
        return Counter((each.stem, each.arm) for each in self.all.values())

    def _say_there_are_no_visits(self, events: list[Event]) -> None:
        fix = "add the visits first" if self.may_manage else "ask the study's lead to add the visits first"
        text = f"The file has events, and this study has no visits. To count responses for visits, {fix}."
        options = {BY_DATE: "Import a response for each event, with no visit"}
        self.sheet.ask("events", text, options, BY_DATE, self._links_to_add(events))

    def _links_to_add(self, events: list[Event]) -> dict[str, str]:
        if not self.may_manage:
            return {}
        url = reverse("admin:add_visit", args=[self.kind.study.pk])
        names = (each.label or each.stem.replace("_", " ").capitalize() for each in events)
        return {f"Add the visit {name}": f"{url}?{urlencode({'name': name})}" for name in names}
