"""`onfeet analyse`: any files to tables and a report, with no database."""

import datetime as dt
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple
from zoneinfo import ZoneInfo

from tqdm import tqdm

from analysis import columns
from analysis.batch.calendar import date_entries
from analysis.batch.intake import Intake, Kept
from analysis.classification.learn.model import Model
from analysis.classification.method import Method
from analysis.columns import Row, csv_out
from analysis.core import reason_texts
from analysis.core._clock_change import HOURS, Hour
from analysis.core.settings import Settings
from analysis.files import sources
from analysis.profiles import Profile
from analysis.reporting import day as day_report
from analysis.signals.entries import Entry, Purpose, clusters
from analysis.workday._repeated_hour import settle_hours
from analysis.workday.days import Day, build_day, derive_days, with_bout_limits
from analysis.workday.sessions import LeftOut, Session
from analysis.workday.summary import bouts, own_tertiles
from analysis.workday.verdict import Reason

__all__ = ["Results", "analyse"]

PROGRESS_AFTER_S = 2
_ABOUT_LEFT_OUT: dict[LeftOut, str] = {
    "before": "A short session just before a shift was left out of it. "
    "Run again with --before-shift workday or --before-shift calibration to say what it was.",
    "after": "A short session just after a shift was left out of it. "
    "Run again with --after-shift workday, trial or calibration to say what it was.",
    "insole": "A session from another kind of insole was left out of the shift beside it. "
    "To get a day of its own for it, analyse its files by themselves.",
}
_ABOUT_THE_HOUR = (
    "These files began at a time that the clocks showed twice, and the first is assumed: {files}. "
    "Run again with --repeated-hour first or --repeated-hour second to say which it was."
)


@dataclass
class Results:
    """What `analyse` found. `days` holds each day with its participant, and `write` saves the tables."""

    settings: Settings
    files: list[Row] = field(default_factory=list)
    sessions: list[tuple[str, Session]] = field(default_factory=list)  # Each with its participant.
    days: list[tuple[str, Day]] = field(default_factory=list)
    questions: list[str] = field(default_factory=list)  # What could not be settled without a person.

    def use_own_bout_limits(self) -> None:
        """Call bouts short or long by the tertiles of these usable days, not by the published limits."""
        usable = (day.seconds.activity for _, day in self.days if day.verdict != "unusable")
        self.settings = replace(self.settings, bout_limits=own_tertiles(usable))
        self.days = [(participant, with_bout_limits(day, self.settings)) for participant, day in self.days]

    def write(self, folder: Path) -> None:
        """Write the tables as CSV files, and report.html, into a folder. It is made if need be."""
        folder.mkdir(parents=True, exist_ok=True)
        days = [(participant, str(n), day) for n, (participant, day) in enumerate(self.days, start=1)]
        keyed = [
            ({"day_id": day_id, "participant": who, "site": None, "date": day.date, "out_of_date": 0}, day)
            for who, day_id, day in days
        ]
        key_of = {session.entries[0].key: key for key, day in keyed for _, session in day.sessions}
        tables = {
            "files": (columns.FILES, self.files),
            "sessions": (columns.SESSIONS, (key_of[s.entries[0].key] | s.row for _, s in self.sessions)),
            "days": (
                columns.DAYS,
                ({**key, **day.row, "visit": None, "day_off": None} for key, day in keyed),
            ),
            "hours": (columns.HOURS, (key | hour for key, day in keyed for hour in day.hours)),
            "bouts": (
                columns.BOUTS,
                (key | row for key, day in keyed for row in bouts(day.seconds.activity, day.seconds.doubt)),
            ),
        }
        for name, (table, rows) in tables.items():
            with (folder / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
                file.writelines(csv_out.lines(table, rows))
        day_report.write(folder / "report.html", days, self.files, self.settings)


def analyse(
    paths: Iterable[Path],
    *,
    zone: ZoneInfo | None = None,
    month: dt.date | None = None,
    first_day: int | None = None,
    before_shift: Purpose | None = None,
    after_shift: Purpose | None = None,
    repeated_hour: Hour | None = None,
    settings: Settings | None = None,
    model: Model | None = None,
    profiles: Sequence[Profile] = (),
    on_day: Callable[[str, Day], None] = lambda participant, day: None,
) -> Results:
    """Read files, folders and ZIPs, and classify and summarise the days in them, as `onfeet analyse` does.

    `zone` is where the insoles were worn. `month`, and if need be `first_day`, say when the earliest legacy
    card began. `before_shift` and `after_shift` say what a short session just before or after a shift was.
    `repeated_hour` says which is meant by a start that the clocks showed twice, where both are possible.
    Recordings that `model` does not fit are left out. `on_day` is called with each day, and only then can
    its signals be read.

    A file that cannot be read raises nothing: `Results.files` says what became of each.
    """
    results = Results(settings or Settings())
    purposes: dict[LeftOut | None, Purpose | None] = {"before": before_shift, "after": after_shift}
    with TemporaryDirectory(prefix="onfeet-") as scratch:
        intake = Intake(Path(scratch), zone, profiles)
        intake.add(tqdm(list(sources.find(paths)), "Reading", unit="file", delay=PROGRESS_AFTER_S))

        entries, question = date_entries(intake.kept, month, first_day)
        if question:
            results.questions.append(question)
        groups = _groups(intake.kept, entries, zone, month_is_known=not question)
        for group in tqdm(groups, "Classifying", unit="day", delay=PROGRESS_AFTER_S):
            before = len(results.days)
            cluster = _in_hour(repeated_hour, group) if repeated_hour else group.entries
            refused = _add_days(results, group.wearer, cluster, group.zone, purposes, model)
            intake.refuse(refused)
            for participant, day in results.days[before:]:
                on_day(participant, day)
        results.files = intake.rows()
    results.questions += _questions([session for _, session in results.sessions])
    return results


def _questions(sessions: list[Session]) -> Iterator[str]:
    left_out = {session.left_out for session in sessions}
    yield from (question for why, question in _ABOUT_LEFT_OUT.items() if why in left_out)
    files = [entry.name for session in sessions for entry in session.entries if not entry.hour_is_known]
    if files:
        yield _ABOUT_THE_HOUR.format(files=", ".join(dict.fromkeys(files)))


class _Group(NamedTuple):
    wearer: str
    entries: list[Entry]
    zone: dt.tzinfo | None  # None leaves its days undated.


def _groups(
    kept: list[Kept], entries: list[Entry], zone: ZoneInfo | None, *, month_is_known: bool
) -> list[_Group]:
    """Group the entries that can share a day, in order of wearer and then of time."""
    loggers_zone = {each.entry.key: each.zone for each in kept}
    by_wearer = defaultdict(list)
    for each, entry in zip(kept, entries, strict=True):
        # Without the month, a legacy card's start still orders its sessions, but dates nothing.
        undated = not month_is_known and each.from_card and not each.zone
        by_wearer[each.wearer, undated].append(entry)

    groups = []
    for (wearer, undated), own in by_wearer.items():
        for cluster in clusters(own):
            known_zones = [zone, *(loggers_zone[entry.key] for entry in cluster), dt.UTC]
            groups.append(_Group(wearer, cluster, None if undated else next(filter(None, known_zones))))

    def order(group: _Group) -> tuple[str, dt.datetime]:
        first_start = min(entry.start or dt.datetime.max for entry in group.entries)
        return group.wearer.zfill(20), first_start  # The zeros put number 9 before number 10.

    return sorted(groups, key=order)


def _in_hour(hour: Hour, group: _Group) -> list[Entry]:
    """Put in that hour each of the group's starts that could be in either."""
    return [
        replace(each, start=each.start.replace(fold=HOURS.index(hour)), hour_is_known=True)
        if each.start and not each.hour_is_known
        else each
        for each in settle_hours(group.entries, group.zone)
    ]


def _add_days(
    results: Results,
    wearer: str,
    cluster: list[Entry],
    zone: dt.tzinfo | None,
    purposes: Mapping[LeftOut | None, Purpose | None],
    model: Model | None,
) -> dict[str, str]:
    """Add a group's sessions and days to `results`. Returns why the model refused entries, by their keys."""
    derived = partial(derive_days, zone=zone, settings=results.settings, method=Method(model))
    sessions, days = derived(cluster)
    refused = {e.key: s.classified.refusal for s in sessions if s.classified.refusal for e in s.entries}
    if refused:
        cluster = [entry for entry in cluster if entry.key not in refused]
        sessions, days = derived(cluster)
    said = {entry.key: purposes.get(session.left_out) for session in sessions for entry in session.entries}
    if any(said.values()):
        sessions, days = derived([replace(entry, purpose=said[entry.key]) for entry in cluster])
    # Every readable file gets a day, so that its seconds can be looked at.
    apart = [Reason("not_work", reason_texts.not_work(), "unusable")]
    days += [
        build_day([session], results.settings, apart) for session in sessions if session.purpose != "workday"
    ]
    order = [session.entries[0].key for session in sessions]
    days.sort(key=lambda day: order.index(day.sessions[0][1].entries[0].key))
    results.sessions += [(wearer, session) for session in sessions]
    results.days += [(wearer, day) for day in days]
    return refused
