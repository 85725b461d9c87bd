"""Which of a study's forms a sheet holds."""

from collections.abc import Iterator

from analysis.errors import InputError
from analysis.files import parse_times
from analysis.files.tables import quoted
from analysis.forms.form import Form
from studies.imports.services.headers import Columns, Headers
from studies.imports.services.sheet import Sheet


def forms_in(
    sheet: Sheet, forms: dict[str, Form], own: Form, left_out: dict[str, set[str]]
) -> Iterator[tuple[str, Columns]]:
    """Yield the key and the columns of each form that the file holds. `own` has the code and the date.

    Two forms may share names, such as `age`. Unless REDCap marks a form as present, or the user has chosen
    a column for it, they are asked about one that shares a column, or that is one of several and has
    under half of its questions. `left_out` has the fields that each form's dictionary did not carry over.
    """
    names = [parse_times.tidy(name) for name in sheet.columns.undecided_names()]
    marked = {key for key in forms if f"{key}_complete" in names}
    named = _match_each_form(forms, names, marked)
    matched = {key: sheet.columns.with_decided(forms[key], columns) for key, columns in named.items()}
    not_carried = {at for at, name in enumerate(names) if any(name in left_out[key] for key in marked)}
    marked |= sheet.columns.forms_chosen()
    code_and_date = sheet.match(own).keys()
    answered = {key: columns.keys() - code_and_date for key, columns in matched.items()}
    held = {}
    for key, positions in answered.items():
        is_within_another = any(positions < others for others in answered.values())
        if positions and (key in marked or not is_within_another):
            held[key] = positions
    if not held:
        raise InputError(
            "No column is a question of this study's forms. Say what the columns are, use a template's first "
            "row, or import the REDCap data dictionary first."
        )
    for key, positions in held.items():
        form = forms[key]
        shared = any(positions & others for other, others in held.items() if other != key)
        few = len(held) > 1 and len(positions) < len(form.questions) / 2
        if key not in marked and (shared or few):
            titles = ", ".join(quoted(sheet.title(at)) for at in sorted(positions)[:4])
            text = f"Are columns such as {titles} answers to {form.title}?"
            default = "no" if positions <= not_carried else ""  # Such as an age that REDCap calculates.
            if sheet.ask(f"form.{key}", text, {"yes": "Yes", "no": "No"}, default) != "yes":
                continue
        yield key, matched[key]


def _match_each_form(forms: dict[str, Form], names: list[str], marked: set[str]) -> dict[str, Columns]:
    """Match the headers to every form. The `marked` forms keep their exact names to themselves."""
    headers = {key: Headers(form) for key, form in forms.items()}
    taken = {name for key in marked for name in headers[key].exact}
    matched = {}
    for key, each in headers.items():
        hidden = taken - each.exact.keys() if key in marked else taken
        matched[key] = each.match_one_form(["" if name in hidden else name for name in names])
    return matched
