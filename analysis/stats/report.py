"""Build the study report from its sections."""

from collections.abc import Callable, Iterable

from matplotlib import style

from analysis.reporting import page
from analysis.reporting.parts import CannotCompute, Figure, Part, Table
from analysis.stats import _days_off, _visits, cohort, exposure, methods, overview, pain, quality, self_report
from analysis.stats.data import Data

MARKER = "onfeet-files"
SECTIONS: dict[str, Callable[[Data], Iterable[Part]]] = {
    "The data": overview.about,
    "Participant flow": overview.flow,
    "Data quality": quality.section,
    "The cohort": cohort.section,
    "Exposure": exposure.section,
    "Self-report against measurement": self_report.section,
    "Exposure and pain": pain.section,
}
_OF_ONE_VISIT = (cohort.section, exposure.section, self_report.section, pain.section)


@style.context("default")  # A computer's own settings for Matplotlib play no part.
def build(data: Data) -> dict[str, bytes]:
    """Return the content of each of the report's files, by name. The same data gives the same bytes."""
    sections = {title: _parts(section, data) for title, section in _sections(data).items()}
    shown = {
        part.name
        for section in sections.values()
        for part in section
        if isinstance(part, Figure) or (isinstance(part, Table) and part.shown != ())
    }
    sections["Methods"] = [*methods.section(data, shown)]
    made = data.about.created_at if data.about else None
    return page.render(
        f"{data.about.study}: study report" if data.about else "Study report",
        sections,
        marker=MARKER,
        simulated=overview.is_simulated(data),
        origin=f"From an export of {made:%Y-%m-%d %H:%M %Z}".strip() + "." if made else "",
    )


def _sections(data: Data) -> dict[str, Callable[[Data], Iterable[Part]]]:
    """Add the sections on visits and on days off, for data that has any."""
    sections = list(SECTIONS.items())
    if data.visits:
        sections.insert(list(SECTIONS.values()).index(cohort.section), ("Visits", _visits.section))
    if len(data.days_off):
        sections.append(("Days off", _days_off.section))
    return dict(sections)


def _parts(section: Callable[[Data], Iterable[Part]], data: Data) -> list[Part]:
    """Return a section's parts or, if the data cannot carry it, the sentence that says why."""
    scope: list[Part] = []
    if section in _OF_ONE_VISIT and data.days_go_by_visit:
        if data.main_visit is None:
            scope = [
                "This section needs a visit that wants wear and has a usable workday, and there is none."
            ]
        else:
            scope = [
                f"This section uses only the visit “{data.main_visit}”, with covariates and pain as they "
                "stood then."
            ]
    try:
        return [*scope, *section(data)]
    except CannotCompute as why:
        return [*scope, str(why)]
