"""A day's visit and whether it is a day off: what its page says, and the page that corrects them."""

from typing import Any

from django import forms
from django.db import transaction
from django.http import HttpResponse, QueryDict
from django.urls import reverse

from studies.access.admin_site import StaffRequest
from studies.access.models import User
from studies.access.services import edit_conflicts, records
from studies.cohort.models import Assignment, Visit
from studies.cohort.views import step
from studies.recordings.models import Day
from studies.recordings.services.derive import _day_marks, _day_visits

_AUTOMATIC, _NONE = "automatic", "none"


class DayVisitForm(forms.Form):
    day_off = forms.BooleanField(
        label="It was a day off",
        required=False,
        help_text="It keeps its figures, but is not counted as a usable day or averaged with workdays.",
    )
    visit = forms.ChoiceField(help_text="This is for the one day. To move them all, correct their hand-out.")
    reason = forms.CharField(required=False, max_length=1000, help_text="Optional. Leave out names.")

    def __init__(self, data: QueryDict | None, day: Day) -> None:
        visit = str(day.visit_id or _NONE) if day.visit_chosen else _AUTOMATIC
        super().__init__(data, initial={"day_off": day.day_off, "visit": visit}, label_suffix="")
        visits = list(day.site.study.visits.all())
        self.visits = {str(each.pk): each for each in visits if each.days_wanted or each == day.visit}
        if self.visits:
            automatic = "Automatic" if day.visit_chosen else f"Automatic ({day.visit or 'no visit'})"
            offered = [(key, each.name) for key, each in self.visits.items()]
            self.fields["visit"].choices = [(_AUTOMATIC, automatic), *offered, (_NONE, "No visit")]  # type: ignore[attr-defined]
        else:
            del self.fields["visit"]

    @property
    def rows(self) -> list[list[forms.BoundField]]:
        return [[field] for field in self]

    @property
    def answer(self) -> dict[str, Any]:
        """The keyword arguments for `_day_marks.change`."""
        answer = dict(self.cleaned_data)
        if choice := answer.pop("visit", None):
            answer |= {"visit_chosen": False} if choice == _AUTOMATIC else {"visit": self.visits.get(choice)}
        return answer


@transaction.atomic
def correct(request: StaffRequest, pk: int) -> HttpResponse:
    day = step.find(request, Day, pk)
    if request.method == "POST":
        records.lock_row(day.participant.as_at(day.site))
        day = step.find(request, Day, pk)  # As it is now that nobody else can change it.
    form, back = DayVisitForm(step.posted(request), day), reverse("admin:recordings_day_change", args=[pk])
    edit_conflicts.guard(form, request.user, [day])

    def act(**answer: Any) -> HttpResponse:
        _day_marks.change(request.user, day, **answer)
        return step.done(
            request, f"The day was saved as {'a day off' if day.day_off else 'a workday'}.", back
        )

    title = f"Day off or visit: {day}" if form.visits else f"Day off: {day}"
    lede = "What you say here stays if the day is given another date, but not if it goes to another person."
    return step.show(request, title, form, act, back=back, lede=lede, template="results/guarded_step.html")


def context(user: User, day: Day) -> dict[str, Any]:
    visits = list(Visit.objects.filter(study=day.site.study_id))
    shown: dict[str, Any] = {"is_partly_off": _day_marks.is_partly_off(day)}
    if not any(each.days_wanted for each in visits):
        return shown
    enrolment_date = day.participant.enrolment_date
    hand_out = _day_visits.hand_out_worn(list(day.participant.assignments.all()), day.site_id, day.date)
    may_correct = hand_out and Assignment.objects.restrict(user, "change").contains(hand_out)
    return shown | {
        "has_wear_visits": True,
        "visit_basis": _basis(day, hand_out),
        "visit_window": day.visit and enrolment_date and day.visit.window(enrolment_date),
        "visit_by_date": _day_visits.visit_by_date(visits, enrolment_date, day.date),
        "hand_out": hand_out if may_correct else None,
    }


def _basis(day: Day, hand_out: Assignment | None) -> str:
    """Say why the day has its visit, or has none."""
    if day.visit_chosen:
        return "as chosen by hand"
    if hand_out and hand_out.visit_id:
        return "by its hand-out"
    if day.visit:
        return "by its date"
    return "because its date is in no window" if day.participant.enrolment_date else "until they are enrolled"
