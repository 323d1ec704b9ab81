"""Forms for the steps in a method's life. The editor's are in `edit_forms`."""

from datetime import date

from django import forms

from labcal.engine.method import Method
from labcal.methods.models.method import today
from labcal.web.fields import AttachmentField, DateField, ReasonField
from labcal.web.methods.edit_forms import MethodFileField, criteria_field
from labcal.web.signing import SignatureForm


class NewMethodForm(forms.Form):
    name = forms.CharField(max_length=200, help_text="As reports are to print it, such as Volatiles in water.")
    unit = forms.CharField(max_length=50, required=False, help_text="Of the levels and the results, such as µg/L.")
    criteria = criteria_field()

    def method(self) -> Method:
        return Method(**self.cleaned_data)


class NewFromFileForm(forms.Form):
    file = MethodFileField(help_text="TOML, as a version's page or the command “labcal draft” gives it.")


class ReasonForm(forms.Form):
    reason = ReasonField()


class EvidenceForm(forms.Form):
    file = AttachmentField(help_text="Any kind of file. It cannot be removed, and the approval binds it.")
    description = forms.CharField(
        label="What it shows", max_length=500, help_text="Such as: the IS is stable and free of interference."
    )


class ConfirmationForm(forms.Form):
    seen = forms.CharField(widget=forms.HiddenInput)
    document = forms.CharField(
        label="The lab's copy", max_length=300, help_text="Its title and revision, or its controlled document number."
    )
    agreed = forms.BooleanField(label="I have compared each unchecked limit with it, and overridden any that differs")


class ApprovalForm(SignatureForm):
    seen = forms.CharField(widget=forms.HiddenInput)
    effective = DateField(label="Effective date", help_text="From this day, new batches are judged by this version.")

    def clean_effective(self) -> date:
        effective: date = self.cleaned_data["effective"]
        if effective < today():
            raise forms.ValidationError("A version cannot take effect before it is signed. Give today or a later day.")
        return effective
