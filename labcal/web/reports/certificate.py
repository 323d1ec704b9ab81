"""The lab's signing certificate: see it, hand it to an auditor, replace it."""

from datetime import timedelta

from django import forms
from django.conf import settings
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render
from django.utils import timezone
from django.views.decorators.http import require_POST, require_safe

from labcal.accounts import lab_key
from labcal.accounts.rights import Right
from labcal.audit import keyring
from labcal.audit.keys import LabKey
from labcal.audit.seals import fingerprint, pem
from labcal.reports.verify.outcome import name_of
from labcal.web.access import UserRequest, needs, refusals
from labcal.web.fields import ReasonField

MOST_BYTES = 1 << 20
WARN_BEFORE = timedelta(days=60)


class RotateForm(forms.Form):
    prefix = "rotate"
    reason = ReasonField()


class UploadForm(forms.Form):
    file = forms.FileField(
        label="PKCS#12 file",
        help_text="A .p12 or .pfx file with an RSA or ECDSA key, its certificate and their issuers.",
        widget=forms.FileInput({"accept": ".p12,.pfx"}),
    )
    passphrase = forms.CharField(
        required=False,
        strip=False,
        widget=forms.PasswordInput({"autocomplete": "off"}),
        help_text="It opens the file once, and is not kept.",
    )
    reason = ReasonField()


@needs(Right.VIEW)
@require_safe
def certificate(request: UserRequest) -> HttpResponse:
    return _page(request, RotateForm(), UploadForm())


@needs(Right.VIEW)
@require_safe
def certificate_file(request: UserRequest) -> HttpResponse:
    """Every certificate that the lab has signed with, so that one file verifies old reports and new."""
    if not keyring.key_fault():
        keyring.lab_key()
    headers = {"Content-Disposition": 'attachment; filename="lab-certificate.pem"'}
    return HttpResponse(pem(keyring.folder().certificates()), "application/x-pem-file", headers=headers)


@needs(Right.MANAGE_LAB)
@require_POST
def rotate(request: UserRequest) -> HttpResponse:
    form = RotateForm(request.POST)
    if form.is_valid():
        with refusals(form):
            return _replaced(request, lab_key.rotate(request.user, form.cleaned_data["reason"]))
    return _page(request, form, UploadForm())


@needs(Right.MANAGE_LAB)
@require_POST
def upload(request: UserRequest) -> HttpResponse:
    form = UploadForm(request.POST, request.FILES)
    if form.is_valid():
        file, passphrase, reason = (form.cleaned_data[key] for key in ("file", "passphrase", "reason"))
        with refusals(form):
            return _replaced(
                request, lab_key.upload(request.user, file.name, file.read(MOST_BYTES), passphrase, reason)
            )
    return _page(request, RotateForm(), form)


def _replaced(request: UserRequest, key: LabKey) -> HttpResponse:
    messages.success(request, f"labcal now signs as {name_of(key.certificate)}. Send auditors the new certificate.")
    return redirect("certificate")


def _page(request: UserRequest, rotation: RotateForm, uploading: UploadForm) -> HttpResponse:
    if fault := keyring.key_fault():
        lost = {"lost": f"{fault} {keyring.mend_key()}", "rotation": rotation, "uploading": uploading}
        return render(request, "reports/certificate.html", lost)
    key, now = keyring.lab_key(), timezone.now()
    known = [
        {"name": name_of(one), "fingerprint": fingerprint(one), "certificate": one}
        for one in dict.fromkeys(keyring.folder().certificates())
    ]
    context = {
        "current": known[0],
        "retired": known[1:],
        "issuer": ", ".join(str(part.value) for part in key.certificate.issuer),
        "expired": key.expires <= now,
        "expiring": key.expires <= now + WARN_BEFORE,
        "timestamped": bool(settings.LABCAL_TIMESTAMP_URL),
        "rotation": rotation,
        "uploading": uploading,
    }
    return render(request, "reports/certificate.html", context)
