"""Form fields that several parts of the site use."""

from datetime import date, datetime
from typing import Any

from django import forms
from django.core.validators import MaxValueValidator, MinValueValidator

from labcal.audit.attachments import MAX_BYTES
from labcal.engine.errors import InputError
from labcal.methods.labels import number
from labcal.readers.files.numbers import parse_number


class NumberField(forms.Field):
    """A number as people type it, such as 0,5 or 1 000 or 2e-3. What could be read two ways is asked about."""

    def __init__(
        self, *, min_value: float | None = None, max_value: float | None = None, whole: bool = False, **kwargs: Any
    ) -> None:
        super().__init__(**kwargs)
        self.whole = whole
        if min_value is not None:
            self.validators.append(MinValueValidator(min_value))
        if max_value is not None:
            self.validators.append(MaxValueValidator(max_value))

    def widget_attrs(self, widget: forms.Widget) -> dict[str, Any]:
        return {"inputmode": "decimal", "autocomplete": "off"}

    def prepare_value(self, value: Any) -> Any:
        return number(value) if isinstance(value, float) else value

    def to_python(self, value: Any) -> float | None:
        text = "" if value is None else str(value).strip()
        if not text:
            return None
        try:
            parsed = parse_number(text)
        except InputError as error:
            raise forms.ValidationError(f"{error.cause[:1].upper()}{error.cause[1:]}", code="invalid") from None
        if self.whole and not parsed.is_integer():
            raise forms.ValidationError("Give a whole number.", code="invalid")
        return int(parsed) if self.whole else parsed


class DateField(forms.DateField):
    """The browser's date picker. It sends ISO 8601, and nothing else is taken, so day and month cannot swap."""

    widget = forms.DateInput({"type": "date"}, format="%Y-%m-%d")
    input_formats = ["%Y-%m-%d"]
    default_error_messages = {"invalid": "Give the date as year-month-day, such as 2025-03-31."}


def day_field(label: str, *, required: bool) -> DateField:
    """An end of a period. The ends of the calendar are kept out, since they overflow on the way to UTC."""
    ends = [MinValueValidator(date(1970, 1, 2)), MaxValueValidator(date(9000, 1, 1))]
    return DateField(label=label, required=required, validators=ends)


class PeriodForm(forms.Form):
    """From and To, in the lab's days. A period that runs backwards is an error, and never an empty list."""

    first_day = day_field("From", required=False)
    last_day = day_field("To", required=False)

    def clean(self) -> dict[str, Any]:
        first, last = self.cleaned_data.get("first_day"), self.cleaned_data.get("last_day")
        if first and last and first > last:
            self.add_error("last_day", f"To is before From. Give {first} or a later day.")
        return self.cleaned_data


class MomentField(forms.DateTimeField):
    """A date and time in the lab's zone."""

    widget = forms.DateTimeInput({"type": "datetime-local"}, format="%Y-%m-%dT%H:%M")
    input_formats = ["%Y-%m-%dT%H:%M"]
    default_error_messages = {"invalid": "Give the date and time as in 2025-03-31 14:30."}

    def to_python(self, value: Any) -> datetime | None:
        moment = super().to_python(value)
        if moment and not 1900 < moment.year < 9000:  # the ends of the calendar overflow on the way to UTC
            raise forms.ValidationError("Check the year.", code="invalid")
        return moment


class ReasonField(forms.CharField):
    def __init__(self, **kwargs: Any) -> None:
        usual: dict[str, Any] = {
            "label": "Reason",
            "max_length": 2000,
            "help_text": "It goes into the audit trail with your name.",
        }
        super().__init__(**usual | kwargs)


class AttachmentField(forms.FileField):
    def validate(self, value: Any) -> None:
        super().validate(value)
        if value and value.size > MAX_BYTES:  # before it is read into memory
            raise forms.ValidationError(f"The file is larger than {MAX_BYTES >> 20} MB.")
