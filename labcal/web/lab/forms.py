"""Forms for instruments, maintenance, lots and the lab's details."""

import zoneinfo
from collections.abc import Callable
from typing import Any, ClassVar

from django import forms
from django.db.models import Model
from django.http import HttpRequest

from labcal.accounts.models import Lab, User
from labcal.accounts.rights import Right
from labcal.methods.editing import SavedMeanwhile, state
from labcal.methods.models import Instrument, Maintenance, StandardLot
from labcal.web.access import refusals
from labcal.web.fields import AttachmentField, DateField, MomentField, ReasonField


class RecordForm(forms.Form):
    """Some fields of a model. Given a record, it edits that with a reason, and keeps what others saved meanwhile."""

    model: ClassVar[type[Model]]
    names: ClassVar[tuple[str, ...]]

    def __init__(self, request: HttpRequest, record: Model | None = None, **kwargs: Any) -> None:
        super().__init__(*((request.POST.copy(), request.FILES) if request.method == "POST" else ()), **kwargs)
        self.record = record
        kinds = {"expires": DateField, "at": MomentField}
        fields = forms.fields_for_model(self.model, self.names, field_classes=kinds)
        self.fields = fields | self.fields
        for field in fields.values():
            if isinstance(field.widget, forms.Textarea):
                field.widget.attrs["rows"] = 3
            if isinstance(field, forms.ModelChoiceField):
                field.empty_label = "None"
        if record:
            self.fields |= {"reason": ReasonField(), "seen": forms.CharField(widget=forms.HiddenInput)}
            self.initial = {name: getattr(record, name) for name in self.names} | {"seen": state(record)}
            for name in self.names:
                self.fields[name].show_hidden_initial = True

    def values(self) -> dict[str, Any]:
        """A field that the user left alone keeps its stored value, which may be newer than the form."""
        typed = self.changed_data if self.record else self.names
        return {name: self.cleaned_data[name] if name in typed else self.initial[name] for name in self.names}

    def save(self, change: Callable[..., object]) -> bool:
        """Calls `change(reason=…, seen=…, **values)` if the form was sent and is sound."""
        if self.is_valid():
            with refusals(self):
                try:
                    change(reason=self.cleaned_data["reason"], seen=self.cleaned_data["seen"], **self.values())
                    return True
                except SavedMeanwhile as error:
                    self.add_error(None, " ".join([str(error), *self._catch_up(), "Check the form, and save again."]))
        return False

    def _catch_up(self) -> list[str]:
        data: Any = self.data
        data["seen"] = self.initial["seen"]
        theirs = []
        for name in self.names:
            field, stored, opened = self.fields[name], self.initial[name], self[name].html_initial_name
            if field.has_changed(field.prepare_value(stored), data.get(opened)):
                theirs.append(f"{field.label} is now “{({True: 'yes', False: 'no', None: ''}).get(stored, stored)}”.")
                data[opened] = field.prepare_value(stored)
                if name not in self.changed_data:
                    data[name] = data[opened]
        return theirs


class NewInstrumentForm(RecordForm):
    model, names = Instrument, ("name", "description")


class InstrumentForm(RecordForm):
    model, names = Instrument, ("name", "description", "active")


class WatchForm(RecordForm):
    model, names = Instrument, ("watched_folder", "watched_method", "watched_analyst")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["watched_analyst"].queryset = User.objects.having(Right.SUBMIT)  # type: ignore[attr-defined]


class MaintenanceForm(RecordForm):
    model, names = Maintenance, ("at", "description", "ends_calibration")


class LotForm(RecordForm):
    model, names = StandardLot, ("name", "description", "expires")


class NewLotForm(LotForm):
    certificate = AttachmentField(required=False, help_text="The certificate of analysis. It can be added later.")


class CertificateForm(forms.Form):
    certificate = AttachmentField(help_text="An earlier one stays on record.")


class LabForm(RecordForm):
    model, names = Lab, ("name", "address", "time_zone", "paper")

    logo = AttachmentField(
        required=False,
        widget=forms.FileInput({"accept": "image/png,image/jpeg"}),
        help_text="PNG or JPEG, for the head of reports.",
    )
    no_logo = forms.BooleanField(required=False, label="Remove the logo")

    def __init__(self, request: HttpRequest, lab: Lab) -> None:
        super().__init__(request, lab)
        zones = [(name, name.replace("_", " ")) for name in sorted(zoneinfo.available_timezones())]
        help_text = self.fields["time_zone"].help_text
        self.fields["time_zone"] = forms.ChoiceField(
            label="Time zone", choices=zones, help_text=help_text, show_hidden_initial=True
        )
        if not lab.logo:
            del self.fields["no_logo"]

    def values(self) -> dict[str, Any]:
        file = self.cleaned_data["logo"]
        return super().values() | {"logo": file.read() if file else b"" if self.cleaned_data.get("no_logo") else None}
