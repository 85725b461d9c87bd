"""The forms for ordering a training and for uploading a classifier."""

from django import forms

from studies.training.models import Training


class TrainingForm(forms.ModelForm):
    class Meta:
        model = Training
        fields = ["grid_search", "design_studies"]


class UploadForm(forms.Form):
    file = forms.FileField(
        label="Classifier",
        help_text="Choose the file that was downloaded from the other study, or that “onfeet train” made.",
    )
