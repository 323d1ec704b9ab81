"""The page of a lone form, and the lab's own details."""

from functools import partial

from django.contrib import messages
from django.forms import Form
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse

from labcal.accounts.models import Lab
from labcal.accounts.rights import Right
from labcal.methods.lab import edit_lab
from labcal.web.access import needs, user_of
from labcal.web.lab.forms import LabForm


def form_page(request: HttpRequest, title: str, form: Form, back: str, *ids: int, about: str = "") -> HttpResponse:
    return render(
        request, "lab/form.html", {"title": title, "form": form, "back": reverse(back, args=ids), "about": about}
    )


@needs(Right.MANAGE_LAB)
def lab(request: HttpRequest) -> HttpResponse:
    lab = Lab.current()
    form = LabForm(request, lab)
    if form.save(partial(edit_lab, user_of(request))):
        messages.success(request, "Saved. Reports that were already issued stay as they are.")
        return redirect("lab")
    return render(request, "lab/lab.html", {"form": form, "lab": lab})


@needs(Right.VIEW)
def logo(request: HttpRequest) -> HttpResponse:
    if not (png := Lab.current().logo):
        raise Http404("The lab has no logo.")
    return HttpResponse(bytes(png), content_type="image/png", headers={"Cache-Control": "no-cache"})
