"""A study's device profiles. The preview carries the profile, so nothing is stored before it is accepted."""

from pathlib import PurePosixPath
from typing import Any

from django import forms
from django.core.exceptions import ValidationError
from django.http import HttpResponse
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.http import content_disposition_header
from django.utils.text import slugify

from analysis import limits, profiles, readers
from analysis.core.text import spoken
from analysis.errors import InputError
from analysis.profiles import Profile, display
from studies.access.admin_site import (
    REFUSALS,
    StaffRequest,
    chosen_study,
    page,
    show_refusal_in,
    showing_refusal,
)
from studies.access.models import Study
from studies.access.services.records import require
from studies.cohort.views import step
from studies.recordings.models import DeviceProfile, RawFile
from studies.recordings.services.ingest import profiles as service

MAX_SAMPLE_BYTES = 20 * limits.MB


class ChooseForm(forms.Form):
    file = forms.FileField(label="The profile", help_text="CSV or XLSX.")
    sample = forms.FileField(
        label="A recording to try it on (optional)",
        required=False,
        help_text=f"Up to {limits.size_text(MAX_SAMPLE_BYTES)}. It is not stored.",
    )

    def clean_file(self) -> Profile:
        file = self.cleaned_data["file"]
        return _parsed(PurePosixPath(file.name).stem[:100], file.read(limits.MAX_SMALL_TABLE_BYTES + 1))

    def clean_sample(self) -> list[str]:
        """What was read from it, in words."""
        sample, profile = self.cleaned_data["sample"], self.cleaned_data.get("file")
        if not (sample and profile):
            return []
        if sample.size > MAX_SAMPLE_BYTES:
            raise ValidationError("That is too large to try here. Choose a shorter recording.")
        try:
            found = readers.read(sample.name, sample.read(), [profile])
        except InputError as error:
            raise ValidationError(str(error)) from None
        if not found[0].profile:
            raise ValidationError(" ".join(["This profile is not that recording's.", *found[0].notes]))
        feet = (
            f"{(one.foot or 'one').capitalize()} foot: {spoken(one.duration_s)}, "
            f"at {1 / one.period_s:.4g} samples a second."
            for one in found
        )
        return [*feet, *dict.fromkeys(note for one in found for note in one.notes)]


class AcceptForm(forms.Form):
    name = forms.CharField(max_length=100, help_text="Such as the insole's make and version.")
    carried = forms.CharField(widget=forms.HiddenInput)

    def clean(self) -> None:
        if "carried" in self.cleaned_data:
            self.profile = _parsed(self.cleaned_data.get("name", ""), self.cleaned_data["carried"].encode())


def _parsed(name: str, data: bytes) -> Profile:
    try:
        return profiles.parse(name, data)
    except InputError as error:
        raise ValidationError(str(error)) from None


def _csv(text: str, name: str) -> HttpResponse:
    disposition = content_disposition_header(True, f"{slugify(name) or 'profile'}.csv")
    return HttpResponse(text, "text/csv; charset=utf-8", headers={"Content-Disposition": str(disposition)})


def _may_edit(request: StaffRequest, study: Study | None) -> bool:
    return bool(study and Study.objects.restrict(request.user, "manage").contains(study))


def overview(request: StaffRequest) -> HttpResponse:
    if "example" in request.GET:
        return _csv(profiles.EXAMPLE, "example profile")
    study, studies = chosen_study(request)
    held = DeviceProfile.objects.restrict(request.user).filter(study=study)
    context = {"study": study, "studies": studies, "profiles": held, "may_edit": _may_edit(request, study)}
    return page(request, "recordings/profiles.html", "Device profiles", **context)


def add(request: StaffRequest, pk: int) -> HttpResponse:
    study = step.find(request, Study, pk, "manage")
    back = reverse("admin:device_profiles", query={"study": pk})
    context: dict[str, Any] = {"study": study, "back": back}
    form: forms.Form
    if "carried" in request.POST:
        form = AcceptForm(request.POST, label_suffix="")
    else:
        form = ChooseForm(step.posted(request), request.FILES or None, label_suffix="")
    try:
        if form.is_valid() and isinstance(form, AcceptForm):
            added = service.add(request.user, study, form.profile)
            told = "Added. Files that were skipped or failed for want of it can now be uploaded again."
            return step.done(request, told, reverse("admin:device_profile", args=[added.pk]))
        if form.is_valid():
            profile = form.cleaned_data["file"]
            service.check_no_overlap(study, profile)
            context |= _understood(profile) | {"tried": form.cleaned_data["sample"]}
            form = AcceptForm(
                initial={"name": profile.name, "carried": display.csv(profile)}, label_suffix=""
            )
    except REFUSALS as refusal:
        show_refusal_in(form, refusal)
    if hasattr(form, "profile"):
        context |= _understood(form.profile)
    return page(request, "recordings/add_profile.html", "Add a device profile", form=form, **context)


def show(request: StaffRequest, pk: int) -> HttpResponse:
    row = get_object_or_404(DeviceProfile.objects.restrict(request.user), pk=pk)
    if request.method == "POST":
        require(request.user, "manage", row)
        with showing_refusal(request):
            service.withdraw(request.user, row)
            return step.done(request, "Withdrawn. No new file will be read with it.", request.path)
    if "download" in request.GET:
        return _csv(display.csv(row.understood), row.name)
    return page(
        request,
        "recordings/profile.html",
        row.name,
        row=row,
        files=RawFile.objects.restrict(request.user).filter(profile=row).count(),
        may_edit=_may_edit(request, row.study),
        **_understood(row.understood),
    )


def _understood(profile: Profile) -> dict[str, Any]:
    return {
        "meaning": display.meaning(profile),
        "columns": display.columns(profile),
        "soles": display.soles(profile),
    }
