"""Lay out the dashboard's counts by site and visit, for the page and as CSV."""

from collections.abc import Iterator
from typing import Any

from analysis.columns import Column, Row
from studies.access.models import Site
from studies.results.services._oversight import completeness, recruitment
from studies.results.services._oversight.completeness import FORMS, QUERIES, RETENTION, WEAR, Part
from studies.results.services._oversight.scope import Scope
from studies.results.services._visit_progress import VisitStatus

# A longer table only adds up the sites of each visit. On paper, that keeps it to two sheets.
MOST_LINES, MOST_PRINTED_LINES = 80, 24
_PEOPLE = ("target", "planned", "enrolled", "taking_part", "completed", "erased")
_COUNTS = (*_PEOPLE, *RETENTION, *VisitStatus.values, *WEAR, *FORMS, *QUERIES)
COLUMNS = [
    Column(name, str, "", "")
    for name in ("study", "simulated", "as_of", "part", "is_visit", "site", *_COUNTS)
]


def for_page(parts: list[Part], sites: list[Site]) -> dict[str, Any]:
    """Leave out what has nothing to show yet, and the statuses that nobody has."""
    totals = [(part, part.total) for part in parts]
    visits = [(part, total) for part, total in totals if part.visit]
    begun = [part for part, total in visits if total["reached"] or total.keys() & completeness.SETTLED]
    with_data = [part for part, total in totals if total.keys() & {*WEAR, *FORMS, *QUERIES}]
    whole = completeness.overall(parts)
    length = max(len(begun), len(with_data)) * (len(sites) + 1)
    by_site = length <= MOST_LINES or not sites[1:]

    def lines(part: Part) -> list[completeness.Line]:
        return part.lines(sites)[: None if by_site else 1]

    statuses = [status for status in VisitStatus if any(part.total[status] for part in begun)]
    return {
        "in_all": whole.total,
        "by_site": by_site,
        "prints_sites": length <= MOST_PRINTED_LINES,
        "statuses": statuses,
        "people": [
            (part, [(*line, [line.counts[status] for status in statuses]) for line in lines(part)])
            for part in begun
        ],
        "not_begun": [part.name for part, _ in visits if part not in begun],
        "data": [*((part, lines(part)) for part in with_data), (whole, whole.lines(sites))]
        if with_data
        else [],
    }


def csv_rows(scope: Scope, sites: list[recruitment.Recruitment], parts: list[Part]) -> Iterator[Row]:
    """Yield every part at every site. The rows of the last, which adds them up, also hold recruitment."""
    people = {each.site: each for each in (*sites, recruitment.together(sites))}
    whole = completeness.overall(parts)
    about = {"study": scope.study.name, "simulated": int(scope.study.simulated), "as_of": scope.date}
    for part in (*parts, whole):
        for site, counts in part.lines(scope.sites):
            yield {
                **about,
                "part": part.name,
                "is_visit": int(part.visit is not None),
                "site": site.name if site else None,
                **{name: counts[name] if name in part.measures else None for name in _COUNTS},
                **(_recruitment_cells(people[site]) if part is whole else {}),
            }


def _recruitment_cells(row: recruitment.Recruitment) -> Row:
    outcomes = {name: row.outcomes[name] for name in ("taking_part", "completed", "withdrawn", "erased")}
    return {
        "target": row.target,
        "planned": row.planned,
        "enrolled": row.enrolled,
        "retained": row.retained,
        **outcomes,
    }
