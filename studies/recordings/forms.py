"""The forms that send a card, correct a match and move a card to another site."""

from typing import Any

from django import forms
from django.db.models import Q, QuerySet
from django.http import QueryDict

from studies.access.forms import DateInput, restrict_choices
from studies.access.models import Site, User
from studies.cohort.models import Participant
from studies.recordings.models import Foot, Purpose, Recording
from studies.recordings.services.ingest import site_moves
from studies.recordings.services.match import _hours, joins
from studies.recordings.templatetags.recordings import file_name, outline


def participants_at(site: Site, user: User) -> QuerySet[Participant]:
    return Participant.objects.nameable(user, "change").ever_at(site)


class UploadForm(forms.Form):
    """Only drawn: the browser sends these values with each file."""

    site = forms.ModelChoiceField(Site.objects.all(), empty_label="Choose…")
    date = forms.DateField(required=False, widget=DateInput)

    def __init__(self, user: User) -> None:
        super().__init__(label_suffix="")
        restrict_choices(self.fields["site"], user, "change")  # type: ignore[arg-type]


class MatchForm(forms.Form):
    """Its fields are arguments of `matching.match`."""

    participant = forms.ModelChoiceField(Participant.objects.none(), required=False, empty_label="Not known")
    date = forms.DateField(required=False, widget=DateInput, help_text="The local date on which it began.")
    time = forms.TimeField(
        label="Start",
        required=False,
        widget=forms.TimeInput({"type": "time", "step": 1}),
        help_text="Change it only if the logger's clock was wrong.",
    )
    hour = forms.ChoiceField(
        label="Which hour", required=False, help_text="The clocks showed its start twice that night."
    )
    foot = forms.ChoiceField(required=False, choices=[("", "Not known"), *Foot.choices])
    purpose = forms.ChoiceField(
        label="What it was", required=False, choices=[("", "Let OnFeet decide"), *Purpose.choices]
    )
    set_aside = forms.BooleanField(
        required=False, help_text="It is not study data. It is kept, but is part of no day."
    )
    with_partner = forms.BooleanField(label="Do the same to its other foot", required=False, initial=True)

    def __init__(self, data: QueryDict | None, user: User, recording: Recording) -> None:
        known = {
            name: getattr(recording, name)
            for name in self.base_fields
            if name not in ("hour", "with_partner")
        }
        super().__init__(
            data, initial=known | {"time": recording.time or recording.file_time}, label_suffix=""
        )
        self.fields["participant"].queryset = participants_at(recording.site, user)  # type: ignore[attr-defined]
        if hours := _hours.labels(recording):
            self.initial["hour"] = _hours.known_hour(recording)
            self.fields["hour"].choices = [("", "Leave as it is"), *hours.items()]  # type: ignore[attr-defined]
        else:
            del self.fields["hour"]

    def clean(self) -> None:
        for name in ("participant", "date", "time", "foot"):
            if self.initial[name] and name not in self.errors and not self.cleaned_data[name]:
                self.add_error(name, "This cannot be emptied. To leave the recording out, set it aside.")

    @property
    def answer(self) -> dict[str, Any]:
        return {name: self.cleaned_data[name] for name in {*self.changed_data, "with_partner"}}


class SiteMoveForm(forms.Form):
    """Its fields are arguments of `site_moves.move_to_site`."""

    site = forms.ModelChoiceField(Site.objects.none(), label="The right site", empty_label="Choose…")
    participant = forms.ModelChoiceField(
        Participant.objects.none(),
        label="Who wore it there",
        required=False,
        empty_label="Find them as for an upload",
    )
    recordings = forms.ModelMultipleChoiceField(
        Recording.objects.none(),
        label="What moves",
        widget=forms.CheckboxSelectMultiple,
        help_text="Whatever else was in the same upload is listed too. A file always moves whole.",
    )

    def __init__(self, data: QueryDict | None, user: User, recording: Recording) -> None:
        day = Recording.objects.filter(sessions__day__sessions__recordings=recording)
        [worn] = [each.recordings for each in joins.parts({recording, *day}) if recording in each.recordings]
        ticked = site_moves.with_their_files([*worn, *joins.partners(recording, recording.date)])
        super().__init__(data, initial={"recordings": ticked}, label_suffix="")
        fields: dict[str, Any] = self.fields
        sites = Site.objects.restrict(user, "change").filter(study=recording.site.study_id)
        others = fields["site"].queryset = sites.exclude(pk=recording.site_id)
        self.has_sites = bool(others)
        if len(others) == 1:
            self.initial["site"] = others[0]
        people = Participant.objects.nameable(user, "change").ever_at(*others)
        fields["participant"].queryset = people
        offered = Q(upload=recording.upload_id) | Q(pk__in=[each.pk for each in [*ticked, *day]])
        here = Recording.objects.restrict(user, "change").filter(offered, site=recording.site_id)
        fields["recordings"].queryset = here.select_related("participant", "site").order_by("name", "pk")
        fields["recordings"].label_from_instance = lambda each: f"{file_name(each)} ({outline(each)})"
