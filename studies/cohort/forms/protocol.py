"""The form of a study's protocol."""

from typing import Any

from django import forms
from django.http import QueryDict

from studies.access.forms import DateInput
from studies.access.models import Site
from studies.cohort.forms.fields import Lines, Measure
from studies.cohort.models import Group, Protocol, Target
from studies.cohort.models.participants import validate_year

_TARGET_DATES = {"from_date": "Recruiting from", "by_date": "To be met by"}


class ProtocolForm(forms.ModelForm):
    """The protocol's settings, with a field for each site's target and each group."""

    inclusion = Lines(3, label="Questions that must be answered yes", required=False, help_text="One a line.")
    exclusion = Lines(7, label="Questions that must be answered no", required=False, help_text="One a line.")
    new_groups = Lines(2, label="Add groups", required=False, help_text="One a line, such as Foot pain.")

    class Meta:
        model = Protocol
        fields = list(Protocol.SETTINGS)
        field_classes = {"bmi_under": Measure, "min_shift_h": Measure}
        help_texts = {
            "card_due_days": "Home warns you when a kit is out and no card has come for this long.",
            "consent_version": "The version of the consent form that you use now.",
        }

    def __init__(self, data: QueryDict | None, protocol: Protocol) -> None:
        super().__init__(data, instance=protocol, label_suffix="")
        self.has_wear_visits = protocol.study.visits.filter(days_wanted__gt=0).exists()
        if self.has_wear_visits:
            del self.fields["days_per_participant"]
        self.sites = {f"target_{site.pk}": site for site in protocol.study.sites.all()}
        self.groups = {f"group_{group.pk}": group for group in protocol.study.groups.all()}
        targets = {each.site_id: each for each in Target.objects.filter(site__study=protocol.study)}
        for name, site in self.sites.items():
            target = targets.get(site.pk, Target())
            self.fields[name] = forms.IntegerField(
                label=site.name, initial=target.participants, required=False, min_value=1
            )
            for date, label in _TARGET_DATES.items():
                self.fields[f"{name}_{date}"] = forms.DateField(
                    label=label,
                    initial=getattr(target, date),
                    required=False,
                    validators=[validate_year],
                    widget=DateInput({"aria-label": f"{label}, at {site}"}),
                )
        for place, (name, group) in enumerate(self.groups.items(), 1):
            self.fields[name] = forms.CharField(label=f"Group {place}", initial=group.name, required=False)

    def clean(self) -> None:
        super().clean()
        for name in self.sites:
            first, last = (self.cleaned_data.get(f"{name}_{date}") for date in _TARGET_DATES)
            if (first or last) and not (self.cleaned_data.get(name) or name in self.errors):
                self.add_error(name, "Say how many people this site is to enrol, or empty its dates.")
            try:
                Target(from_date=first, by_date=last).clean()
            except forms.ValidationError as error:
                self.add_error(f"{name}_by_date", error.messages[0])

    @property
    def sections(self) -> list[tuple[str, str, list[list[forms.BoundField]]]]:
        """The page's sections, each with a heading, a sentence and rows of fields."""
        wear: list[str] = [name for name in ("days_per_participant", "card_due_days") if name in self.fields]
        by_visit = "Each visit says how many usable days it wants." if self.has_wear_visits else ""
        layout = (
            ("Wear and consent", by_visit, [wear, ["consent_version"]]),
            (
                "Targets",
                "How many people each site is to enrol. With a date to meet it by, the dashboard shows a "
                "steady plan, which starts at the site's first enrolment unless you give another date.",
                [[name, *(f"{name}_{date}" for date in _TARGET_DATES)] for name in self.sites],
            ),
            (
                "Groups",
                "If you name groups, each participant is enrolled into one of them. To remove a "
                "group, clear its name.",
                [[name] for name in (*self.groups, "new_groups")],
            ),
            (
                "Eligibility",
                "Leave a limit empty if you do not need it. Past screenings keep the rules that "
                "they were judged by.",
                [["min_age", "max_age"], ["bmi_under", "min_shift_h"], ["inclusion"], ["exclusion"]],
            ),
        )
        return [(title, lede, [[self[name] for name in row] for row in rows]) for title, lede, rows in layout]

    @property
    def answer(self) -> dict[str, Any]:
        """The keyword arguments for `services.protocol.save`."""
        given = self.cleaned_data
        targets: dict[Site, int | None] = {
            site: given[name] for name, site in self.sites.items() if name in self.data
        }
        dates = {
            site: {date: given[key] for date in _TARGET_DATES if (key := f"{name}_{date}") in self.data}
            for name, site in self.sites.items()
        }
        # One that a colleague has added since the page was drawn is not in the data, and stays.
        groups = [group for name, group in self.groups.items() if name in self.data]
        for group in groups:
            group.name = given[f"group_{group.pk}"]
        new = [Group(study=self.instance.study, name=name) for name in given["new_groups"]]
        return {"targets": targets, "target_dates": dates, "groups": [*groups, *new]}
