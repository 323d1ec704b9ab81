"""The fields with which every signature is given. Show them with templates/signing/fields.html."""

from typing import Any

from django import forms
from django.http import HttpRequest

from labcal.accounts.signing import Credentials


class SignatureForm(forms.Form):
    # A signature is typed each time: these hints ask browsers not to fill it in.
    username = forms.CharField(
        label="User name",
        max_length=150,
        widget=forms.TextInput(attrs={"autocomplete": "off", "autocapitalize": "none", "spellcheck": "false"}),
    )
    # Not required here: someone who uses single sign-on has none.
    password = forms.CharField(
        required=False, strip=False, max_length=1000, widget=forms.PasswordInput(attrs={"autocomplete": "new-password"})
    )

    def credentials(self, request: HttpRequest) -> Credentials:
        data: dict[str, Any] = self.cleaned_data
        return Credentials(data["username"], data["password"], request=request)
