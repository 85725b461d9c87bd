"""Find the stored response that a row is, although staff or the sheet may have changed it since."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator

from analysis.core.coded_text import coded
from studies.imports.services._responses._rows import Row
from studies.questionnaires.models import Provenance, Response
from studies.questionnaires.services._batches import in_batches
from studies.questionnaires.services._surroundings import Surroundings

_TIMES = {"shift_start", "shift_end"}


class Matcher:
    """Pairs rows with stored responses, by the surest sign first. The order of the rows plays no part.

    A row that is left over is new, unless its shift or its visit turns out to have a response already.
    """

    def __init__(self, stored: Surroundings, repeated_imports: set[dt.datetime]) -> None:
        self.stored = stored
        self.repeated_imports = repeated_imports  # Those of which this file holds a row unchanged.
        self.rows: dict[int, Row] = {}  # By the id of their response.
        self._dated: dict[tuple[int, int, dt.date], list[Response]] = defaultdict(list)
        self._placed: dict[tuple[int, int, tuple[str, str] | None], list[Response]] = defaultdict(list)
        for response in stored.stored.values():
            whose = response.participant_id, response.version.instrument_id
            came = (date for each in stored.provenances[response.pk] for date in _dates_of_its_row(each))
            for date in {response.date, *came}:
                self._dated[*whose, date].append(response)
            if response.place:
                self._placed[*whose, response.place].append(response)

    def match(self, rows: list[Row]) -> None:
        signs: list[Callable[[Row, Response], bool]] = [
            lambda row, each: not each.withdrawn and self._was_imported_so(row, each),
            lambda row, each: not each.withdrawn and self._is_so_now(row, each),
            lambda row, each: self._was_imported_so(row, each) or self._was_ever_so(row, each),
            lambda row, each: not each.withdrawn and self._is_at_its_place(row, each),
            self._is_at_its_place,
        ]
        for is_it in signs:
            for row in rows:
                if not row.match:
                    self.pair(row, next((each for each in self._candidates(row) if is_it(row, each)), None))
        self._match_edited([row for row in rows if not row.match])

    def pair(self, row: Row, response: Response | None) -> None:
        if response:
            row.match = response
            self.rows.setdefault(response.pk, row)

    def question_moved(self, new_rows: list[Row]) -> None:
        """Doubt a new row if the sheet had its answers under another date, and no longer has that row."""
        new_rows = [row for row in new_rows if not row.place or row.may_have_had_another_date]
        earlier = Provenance.objects.restrict(self.stored.user).filter(
            response__version__instrument__in={row.version.instrument_id for row in new_rows},
            response__event="",
            response__instance="",
        )
        if any(row.may_have_had_another_date for row in new_rows):
            earlier = earlier.filter(imported_at__isnull=False)
        else:
            earlier = earlier.filter(imported_at__in=self.repeated_imports)
        fields = ("response", "participant", "response__version__instrument", "digests", "date")
        gone = {
            (person, form, frozenset(digests.items())): date
            for ids in in_batches({row.participant.pk for row in new_rows})
            for pk, person, form, digests, date in earlier.filter(participant__in=ids).values_list(*fields)
            if pk not in self.rows
        }
        for row in new_rows if gone else ():
            date = gone.get((*row.whose, frozenset(row.digests.items())))
            if date and date != row.date:
                row.decision.contradictions.append(_like_a_row_of_another_date(date=str(date)))

    def _candidates(self, row: Row) -> list[Response]:
        if not row.place:
            return self._dated.get((*row.whose, row.date), [])
        if at_its_place := self._placed.get((*row.whose, row.place)):
            return at_its_place[::-1]
        dated = self._dated.get((*row.whose, row.date), [])
        return [each for each in dated if each.pk not in self.rows and _could_be_at(row.place, each)]

    def _imports_on_its_date(self, row: Row, response: Response) -> Iterator[Provenance]:
        provenances = self.stored.provenances[response.pk]
        return (each for each in provenances if each.imported_at and row.has_date_of(each))

    def _was_imported_so(self, row: Row, response: Response) -> bool:
        for each in self._imports_on_its_date(row, response):
            if each.imported_at and not row.changed_since(each, response):
                self.repeated_imports.add(each.imported_at)
                return True
        return False

    def _is_so_now(self, row: Row, response: Response) -> bool:
        is_of_other_visit = row.visit and response.visit_chosen and response.visit not in (None, row.visit)
        if response.pk in self.rows or response.date != row.date or is_of_other_visit:
            return False
        return response.site in self.stored.sites and not row.differs_from(response)

    def _was_ever_so(self, row: Row, response: Response) -> bool:
        if response.pk in self.rows or response.site not in self.stored.sites:
            return False
        typed = (each for each in self.stored.provenances[response.pk] if row.has_date_of(each))
        return self._is_so_now(row, response) or any(not row.changed_since(e, response) for e in typed)

    def _is_at_its_place(self, row: Row, response: Response) -> bool:
        return bool(row.place) and row.place == response.place

    def _match_edited(self, rows: Iterable[Row]) -> None:
        """Pair rows with imported responses of their dates that the file no longer has, the closest first."""
        pairs = [
            (row.changed_since(provenance, response), row, response, provenance)
            for row in rows
            for response in self._candidates(row)
            if response.pk not in self.rows and response.site in self.stored.sites
            for provenance in self._imports_on_its_date(row, response)
        ]
        pairs.sort(key=lambda pair: (len(pair[0]), pair[2].withdrawn))
        for changed, row, response, provenance in pairs:
            if row.match or response.pk in self.rows:
                continue
            altered = provenance.digests.keys() & changed
            is_of_other_shift = altered >= _TIMES
            only_adds = not altered and any(name in provenance.digests for name in row.columns)
            is_close = only_adds or len(changed) == 1 or 2 * len(changed) < len(row.values)
            is_alike = is_close and not is_of_other_shift
            # Alone, a row that is alike may well be a second event or shift of that date.
            is_likely = is_alike and (self.repeated_imports or self.stored.history[response.pk])
            if is_likely or provenance.imported_at in self.repeated_imports:
                self.pair(row, response)
            elif is_alike or (self.stored.history[response.pk] and not is_of_other_shift):
                row.resembles = response


def _dates_of_its_row(provenance: Provenance) -> list[dt.date]:
    """List the dates that its row may have now. At the site, a time stamp can be a day earlier or later."""
    return [
        provenance.date + dt.timedelta(days) for days in ((-1, 0, 1) if provenance.ignored_zone else (0,))
    ]


def _could_be_at(place: tuple[str, str], response: Response) -> bool:
    """Whether nothing says otherwise. A project may have got its events between two exports."""
    if not response.place:
        return True
    return place[1] == response.place[1] and not (place[0] and response.event)


@coded("like_an_imported_row")
def like_an_imported_row(*, form: str, date: str) -> str:
    return (
        f"An earlier import had another {form} of theirs for {date}, which is not in this file. This row is "
        "added as a new response. If it is that one with changes, leave it out and correct the stored one."
    )


@coded("like_a_row_of_another_date")
def _like_a_row_of_another_date(*, date: str) -> str:
    return (
        f"These answers were imported before under {date}, and the file no longer has that row. This row is "
        "added as a new response. If it is the same one, give it that date, or correct the stored date first."
    )
