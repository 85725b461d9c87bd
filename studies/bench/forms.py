"""The forms of a bench check, a cutting template and a sensor calibration."""

import base64

from django import forms
from django.core.exceptions import ValidationError

from analysis import limits
from analysis.errors import InputError
from analysis.sensors import force_calibration
from analysis.sensors.calibration_curves import SHAPES
from studies.cohort.models import Device

EXAMPLE = "force_kg,counts\n0,2\n1,210\n2,375\n5,640"


class CheckForm(forms.Form):
    file = forms.FileField(label="The newest file on the card")


class TemplateForm(forms.Form):
    size = forms.CharField(
        max_length=20,
        help_text="Such as W8, M10.5, UK 7 or EU 42. Better, the length of the shoe's own insole: 262 mm.",
    )
    foot = forms.ChoiceField(choices=Device.Foot.choices)
    width_mm = forms.FloatField(
        label="Width (mm)",
        required=False,
        help_text="Measured at the ball of the foot. Leave it empty for the usual width.",
    )


class WeightsForm(forms.Form):
    """A table of known weights and readings. `carried` holds it, encoded, from the preview to the save."""

    date = forms.DateField(
        label="Date of the weighing",
        widget=forms.DateInput({"type": "date"}, "%Y-%m-%d"),
        help_text="It holds for recordings from that day until the next calibration.",
    )
    table = forms.CharField(
        label="Type or paste the table",
        required=False,
        widget=forms.Textarea({"rows": 9, "placeholder": EXAMPLE}),
    )
    file = forms.FileField(label="Or choose its file", required=False, help_text="CSV or XLSX.")
    carried = forms.CharField(required=False, widget=forms.HiddenInput)
    shape = forms.ChoiceField(required=False, choices=[(each, each) for each in SHAPES])

    def clean(self) -> None:
        table, file, carried = (self.cleaned_data.get(name) for name in ("table", "file", "carried"))
        if bool(table) + bool(file) + bool(carried) != 1:
            raise ValidationError(
                "Type the table or choose its file, but not both." if table else force_calibration.NO_TABLE
            )
        try:
            data = file.read(limits.MAX_SMALL_TABLE_BYTES + 1) if file else (table or "").encode()
            data = data or base64.urlsafe_b64decode(carried or "")
            self.points = force_calibration.parse(data)
        except (InputError, ValueError) as error:
            raise ValidationError({"file" if file else "table": str(error)}) from None
        self.encoded = base64.urlsafe_b64encode(data).decode()
