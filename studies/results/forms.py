"""The forms of a day's page and of the guided set-up."""

from django import forms
from django.http import QueryDict

from studies.access.forms import DateInput, SiteForm, StudyForm
from studies.access.models import Site, Study, User
from studies.cohort.models import Participant
from studies.recordings.forms import participants_at
from studies.recordings.models import Day
from studies.recordings.services.match import joins
from studies.results.services import days


class DayForm(forms.Form):
    participant = forms.ModelChoiceField(Participant.objects.none(), empty_label=None)
    date = forms.DateField(widget=DateInput, help_text="The local date on which the shift began.")

    def __init__(self, data: QueryDict | None, user: User, day: Day) -> None:
        super().__init__(data, initial={"participant": day.participant, "date": day.date}, label_suffix="")
        self.fields["participant"].queryset = participants_at(day.site, user)  # type: ignore[attr-defined]
        self.day, parts = day, days.parts_of(day)
        if len(parts) > 1 or self.data.get("part"):  # A choice from a page that is out of date is refused.
            self.fields["part"] = forms.ChoiceField(
                label="This day was joined from several. Which files move?",
                choices=[*((each.key, self._describe(each)) for each in parts), (days.ALL, "All of them")],
                required=False,
                widget=forms.RadioSelect,
            )

    def clean(self) -> None:
        data = self.cleaned_data
        is_open = "part" in self.fields and not self.errors and not data["part"]
        if is_open and not days.going_back(self.day, data["participant"], data["date"]):
            self.add_error("part", "Choose which files move.")

    def _describe(self, part: joins.Part) -> str:
        files, origin = ", ".join(dict.fromkeys(each.name for each in part.recordings)), part.origin
        if not origin:
            return f"Only {files}, which nobody moved here"
        known = Participant.objects.ever_at(self.day.site).filter(pk__in=[origin.participant_id]).first()
        return f"Only {files}, moved here" + (f" from {known} on {origin.date}" if known else "")


class WindowForm(forms.Form):
    """A stretch of a day, in seconds from its start."""

    from_s = forms.FloatField(min_value=0)
    to_s = forms.FloatField(min_value=0)


class StudyNameForm(forms.Form):
    name = Study._meta.get_field("name").formfield(label="Name of the study")


class NewSiteForm(forms.Form):
    name = Site._meta.get_field("name").formfield(
        label="Name of the site", help_text="A hospital, ward or workplace where insoles are handed out."
    )
    time_zone = SiteForm.base_fields["time_zone"]
    target = forms.IntegerField(
        label="Enrolment target",
        required=False,
        min_value=1,
        max_value=100_000,
        help_text="How many people it is to enrol. Leave it empty if you do not know yet.",
    )


class UsableDayForm(StudyForm):
    class Meta(StudyForm.Meta):
        model = Study
        fields = ["min_wear_h", "min_coverage", "max_failed_sensors", "count_one_foot"]
