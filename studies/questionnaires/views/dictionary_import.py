"""The page that imports a REDCap data dictionary.

The preview carries the file along, so nothing is stored until the user confirms.
"""

import base64
from typing import Any

from django import forms
from django.http import HttpResponse
from django.template.defaultfilters import pluralize
from django.urls import reverse

from analysis.errors import InputError
from analysis.forms import redcap
from studies.access.admin_site import REFUSALS, StaffRequest, page, refusal_messages
from studies.access.models import Study
from studies.cohort.views import step
from studies.questionnaires.services import instruments

MAX_BYTES = 1_500_000  # Once encoded, it must fit in an ordinary form's request.


class DictionaryForm(forms.Form):
    """Takes the dictionary as a `file` for the preview, and then as the text that the preview `carried`."""

    file = forms.FileField(
        label="Data dictionary",
        required=False,
        help_text="In REDCap, open Data Dictionary and download the current one. Without REDCap, fill in "
        "monthly-pain.csv from the manual's page Following people over time. CSV or XLSX, up to 1.5 MB.",
    )
    carried = forms.CharField(required=False)

    def clean(self) -> None:
        if self.errors:
            return
        file, carried = self.cleaned_data["file"], self.cleaned_data["carried"]
        try:
            data = file.read(MAX_BYTES + 1) if file else base64.urlsafe_b64decode(carried)
        except ValueError:
            data = b""
        if not data:
            raise forms.ValidationError({"file": "Choose the dictionary's file."})
        if len(data) > MAX_BYTES:
            raise forms.ValidationError(
                {"file": "That is over 1.5 MB. Keep only the rows of the forms you need."}
            )
        try:
            self.dictionary = redcap.read(data)
        except InputError as problem:
            raise forms.ValidationError({"file": str(problem)}) from None
        self.encoded = base64.urlsafe_b64encode(data).decode()


def import_dictionary(request: StaffRequest, pk: int) -> HttpResponse:
    study = step.find(request, Study, pk, "design")
    form, back = DictionaryForm(step.posted(request), request.FILES or None), reverse("admin:instruments")
    context: dict[str, Any] = {"form": form, "study": study, "back": back}
    if form.is_valid():
        found = _found(study, form.dictionary)
        context |= {"found": found, "has_news": any(each.get("outcome", "same") != "same" for each in found)}
        is_confirming, keys = not form.cleaned_data["file"], request.POST.getlist("forms")
        if is_confirming and not keys:
            context["refusals"] = ["Tick at least one form."]
        elif is_confirming:
            try:
                added = len(instruments.import_forms(request.user, study, form.dictionary, keys))
            except REFUSALS as refusal:
                context["refusals"] = refusal_messages(refusal)
            else:
                told = f"Imported {added} form{pluralize(added)}. Open one to schedule it."
                return step.done(request, told if added else "Nothing has changed.", back)
    return page(request, "instruments/import.html", "Import a REDCap data dictionary", **context)


def _found(study: Study, dictionary: redcap.Dictionary) -> list[dict[str, Any]]:
    """Describe each form of the file for the preview, with those that cannot be imported last."""
    held = {each.key: each for each in instruments.for_study(study)}
    kept = [
        {
            "title": form.title,
            "form": form,
            "outcome": instruments.import_outcome(held.get(form.key), form, dictionary),
            "remarks": dictionary.remarks(dictionary.names[form.key]),
        }
        for form in dictionary.forms
    ]
    emptied = [each.form for each in dictionary.left_out if not each.field]
    return [*kept, *({"title": name, "remarks": dictionary.remarks(name)} for name in emptied)]
