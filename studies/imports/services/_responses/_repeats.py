"""What becomes of REDCap's repeat instances of a form that is not repeatable in the study."""

from collections import defaultdict

from analysis.forms.builtin import diary, fadi
from studies.imports.services._responses._dates import DATE
from studies.imports.services._responses._events import Events
from studies.imports.services.reading import Reading
from studies.questionnaires.models import Instrument

REPEAT, BY_DATE, FIRST = "repeat", "dates", "first"


def ask(
    events: Events, instrument: Instrument, about: Reading, rows: dict[int, list[str]]
) -> tuple[str, dict[int, list[str]]]:
    """Ask, if someone has several instances at an event. Return the answer, and all but each one's first."""
    if instrument.repeatable or _is_about_a_shift(instrument):
        return "", {}
    lines = defaultdict(list)
    for line, row in rows.items():
        if (key := events.rows.key(row)).instance:
            lines[key.person, key.event].append((len(key.instance), key.instance, line))
    repeats = [[line for *_, line in sorted(each)] for each in lines.values() if len(each) > 1]
    if not repeats:
        return "", {}
    dates = [[about.check(rows[line]).values.get(DATE.name, line) for line in each] for each in repeats]
    has_own_dates = all(len(set(each)) == len(each) for each in dates)
    first, second, *_ = repeats[0]
    text = (
        f"{instrument} repeats in REDCap, as in rows {first} and {second}, but in this study it is answered "
        "once for a date or a visit. What should happen to its instances?"
    )
    options = {}
    if events.may_design:
        options[REPEAT] = "Make the form repeatable, and import every instance"
    else:
        text += " The lead or a data manager can make it repeatable, under Questionnaires."
    if has_own_dates:
        options[BY_DATE] = "Leave the form as it is, and import each instance for its own date"
    options[FIRST] = "Import only each person's first instance" + (" at an event" if events.all else "")
    default = BY_DATE if has_own_dates and not events.sheet.guess else ""  # As programs have always had it.
    answer = events.sheet.ask(f"repeat.{instrument.key}", text, options, default)
    return answer, {line: rows[line] for each in repeats for line in each[1:]}


def _is_about_a_shift(instrument: Instrument) -> bool:
    """Such a form cannot be repeatable. Each of its instances is the answer for another shift."""
    is_built_for_shifts = instrument.key in (diary.FORM.key, fadi.FORM.key)
    return is_built_for_shifts or instrument.schedule == Instrument.Schedule.EACH_SHIFT
