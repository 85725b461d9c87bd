"""The home page's sections about progress. Each takes the standings of everyone who is enrolled.

A visit of forms only has no line here, because its forms are under "Questionnaires due".
"""

from collections.abc import Callable
from typing import NamedTuple

from django.urls import reverse

from studies.results.services._standing import Concern, Standing, usable_in_words
from studies.results.services._visit_progress import VisitProgress
from studies.results.views._sections import Line, Section, _day, _url


class _Row(NamedTuple):
    standing: Standing
    visits: list[VisitProgress]  # Those that the line is about. It words the first.

    @property
    def site_id(self) -> int:
        return self.standing.person.site_id

    def line(self, note: str, remedy: str = "", remedy_url: str = "") -> Line:
        person, others = self.standing.person, self.visits[1:]
        if self.visits:
            note = f"{self.visits[0].visit}: {note}"
        if others:
            note += f". Other visits like this: {', '.join(str(each.visit) for each in others)}"
        return Line(str(person), note, _url("participant", person), remedy, remedy_url)

    def to_hand_out(self, note: str, remedy: str) -> Line:
        query = {"visit": self.visits[0].visit.pk} if self.visits else None
        return self.line(note, remedy, reverse("admin:hand_out", args=[self.standing.person.pk], query=query))

    def to_mark_as_missed(self, note: str) -> Line:
        url = reverse(
            "admin:miss_visit", args=[self.standing.person.pk], query={"visit": self.visits[0].visit.pk}
        )
        return self.line(note, "Mark as missed", url)


def _rows(everyone: list[Standing], concern: Concern) -> list[_Row]:
    """A row for each person who has such a visit, with the next to close first and the closed last."""
    rows = [_Row(each, visits) for each in everyone if (visits := each.visits_with(concern))]
    return sorted(rows, key=lambda row: (row.visits[0].has_closed, row.visits[0].window.closes))


def visit_windows(everyone: list[Standing]) -> Section:
    def line(row: _Row) -> Line:
        each = row.visits[0]
        note = f"its window closes on {_day(each.window.closes)}"
        if each.today < each.window.opens:
            note = f"its window opens on {_day(each.window.opens)}"
        if not row.standing.person.is_wearing:
            return row.to_hand_out(note, "Hand out")
        if row.standing.has_begun(each):
            note = f"{note}, with {usable_in_words(each.usable, each.wanted)} so far"
            return row.line(note, "Upload", reverse("admin:upload"))
        return row.line(f"{note}. They still have devices from before")

    advice = "Arrange their days of wear before the window closes."
    return Section("Visits opening or closing", advice, _rows(everyone, "window"), line)


def short_of_days(everyone: list[Standing]) -> Section:
    def line(row: _Row) -> Line:
        person, visit = row.standing.person, next(iter(row.visits), None)
        if visit:
            note, out_of_sight = usable_in_words(visit.usable, visit.wanted), visit.out_of_sight
        else:
            note, out_of_sight = usable_in_words(person.usable, person.needed), person.out_of_sight
        if out_of_sight:
            return row.line(f"{note} here. Ask the lead about those at their earlier site")
        if visit and visit.has_closed and row.standing.is_wearing_for(visit):
            note = f"{note} so far. Its window has closed, and they still have the devices"
            return row.line(note, "Upload", reverse("admin:upload"))
        if visit and visit.has_closed:
            return row.to_mark_as_missed(f"{note}. Its window closed on {_day(visit.window.closes)}")
        if person.is_wearing:
            return row.line(f"{note}. Ask them to wear the insoles for longer")
        return row.to_hand_out(note, "Hand out again")

    by_visit = _rows(everyone, "short")
    rows = by_visit + [_Row(each, []) for each in everyone if each.is_short_of_total]
    otherwise = "mark the rest of the visit as missed" if by_visit else "complete them as they are"
    return Section("Short of usable days", f"Record more days, or {otherwise}.", rows, line)


def visits_closed(everyone: list[Standing]) -> Section:
    def line(row: _Row) -> Line:
        each = row.visits[0]
        note = f"its window closed on {_day(each.window.closes)}"
        if each.out_of_sight:
            return row.line(f"{note}. Ask the lead about any days at their earlier site")
        return row.to_mark_as_missed(note)

    advice = "Upload their cards, hand out devices late, or mark the visit as missed."
    return Section("Visits that closed without wear", advice, _rows(everyone, "closed"), line)


def ready_to_complete(everyone: list[Standing]) -> Section:
    def line(row: _Row) -> Line:
        person, visits = row.standing.person, row.standing.wear_visits
        note = usable_in_words(person.usable, person.needed)
        if row.standing.by_visit:
            full = sum(not each.lacks_days for each in visits)
            note = f"Visits with all their usable days: {full} of {len(visits)}"
        return row.line(note + (" here" if person.out_of_sight else ""), "Complete", _url("complete", person))

    rows = [_Row(each, []) for each in everyone if each.is_ready_to_complete]
    return Section("Ready to complete", "The protocol asks nothing more of them.", rows, line)


KINDS: list[Callable[[list[Standing]], Section]] = [
    visit_windows,
    short_of_days,
    visits_closed,
    ready_to_complete,
]
