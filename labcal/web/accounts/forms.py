"""The forms for choosing a password and for managing users."""

import zoneinfo
from typing import Any

from django import forms
from django.conf import settings

from labcal.accounts.models import User
from labcal.accounts.rights import Role
from labcal.web.fields import ReasonField


def _password(label: str, autocomplete: str) -> forms.CharField:
    widget = forms.PasswordInput(attrs={"autocomplete": autocomplete})
    return forms.CharField(label=label, strip=False, max_length=1000, widget=widget)


def _like(name: str, **options: Any) -> Any:
    """A form field with the label, help and rules of the user's field."""
    field: Any = User._meta.get_field(name)
    return field.formfield(**options)


class NewPasswordForm(forms.Form):
    password = _password("New password", "new-password")
    again = _password("New password again", "new-password")

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.fields["password"].help_text = (
            f"At least {settings.LABCAL_PASSWORD_LENGTH} characters; a few unrelated words do well. It may not be "
            "common, all digits, like your name, or one that you had lately."
        )

    def clean_again(self) -> str:
        again: str = self.cleaned_data["again"]
        if again != self.cleaned_data.get("password", again):
            raise forms.ValidationError("The two passwords differ.")
        return again


class ChangePasswordForm(NewPasswordForm):
    old = _password("Current password", "current-password")

    field_order = ["old"]


class AuthenticatorForm(forms.Form):
    code = forms.CharField(
        label="Code from the app",
        max_length=20,
        widget=forms.TextInput(attrs={"autocomplete": "one-time-code", "inputmode": "numeric"}),
    )
    password = _password("Your password", "current-password")


class FirstStartForm(NewPasswordForm):
    lab_name = forms.CharField(label="Name of the lab", max_length=200, help_text="Printed on every report.")
    time_zone = forms.ChoiceField(
        choices=lambda: [(name, name) for name in sorted(zoneinfo.available_timezones())],
        help_text="The instruments' clocks are taken to be in this zone.",
    )
    full_name = _like("full_name")
    username = _like("username", widget=forms.TextInput(attrs={"autocomplete": "username"}))
    email = _like("email")

    at_the_bench = forms.BooleanField(
        label="I also import and review batches",
        required=False,
        help_text="Adds the roles analyst and reviewer. In a lab of two people, both need them.",
    )

    field_order = ["lab_name", "time_zone", "full_name", "username", "email", "at_the_bench"]


class PersonForm(forms.Form):
    full_name = _like("full_name")
    email = _like("email")
    roles = forms.MultipleChoiceField(
        choices=[(role.value, f"{role.capitalize()}. {_like(f'is_{role}').help_text}") for role in Role],
        widget=forms.CheckboxSelectMultiple,
        error_messages={"required": "Choose at least one role."},
    )


class InviteForm(PersonForm):
    username = _like("username")

    field_order = ["full_name", "username"]


class ReasonForm(forms.Form):
    reason = ReasonField()


class ChangeUserForm(ReasonForm, PersonForm):
    seen = forms.CharField(widget=forms.HiddenInput)
