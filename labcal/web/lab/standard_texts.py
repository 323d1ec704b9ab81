"""The page of the lab's standard texts for deviations."""

from django import forms
from django.contrib import messages
from django.http import HttpResponse
from django.shortcuts import redirect, render

from labcal.review import standard_texts
from labcal.review.models import StandardText
from labcal.web.access import UserRequest, needs, refusals
from labcal.web.batches.viewed import whole_number


class TextForm(forms.Form):
    kind = forms.ChoiceField(label="It states", choices=StandardText.Kind.choices)
    text = forms.CharField(max_length=1000, widget=forms.Textarea({"rows": 3}))


@needs(*standard_texts.KEEPERS)
def listing(request: UserRequest) -> HttpResponse:
    if "remove" in request.POST:
        standard_texts.remove_text(request.user, whole_number(request.POST.get("remove", "")))
        messages.success(request, "The text is removed. Deviations that used it keep it.")
        return redirect("standard-texts")
    form = TextForm(request.POST if request.method == "POST" else None, initial={"kind": request.GET.get("kind")})
    if form.is_valid():
        with refusals(form):
            added = standard_texts.add_text(request.user, **form.cleaned_data)
            messages.success(request, "The text is added.")
            return redirect(f"{request.path}?kind={added.kind}")
    texts = standard_texts.texts()
    lists = [("Causes", texts["cause"]), ("Effects on the data", texts["effect"])]
    return render(request, "lab/standard_texts.html", {"form": form, "lists": lists})
