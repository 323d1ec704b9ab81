"""A user's API tokens. An administrator sees everybody's."""

from django import forms
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from labcal.accounts.models import Token
from labcal.accounts.rights import Right
from labcal.accounts.tokens import issue_token, revoke_token
from labcal.web.access import needs, refusals, user_of
from labcal.web.filtering import holding, typed
from labcal.web.paging import page_of


class TokenForm(forms.Form):
    name = forms.CharField(label="What it is for", max_length=100, help_text="Such as: LIMS, production server.")
    days = forms.TypedChoiceField(
        label="Expires",
        choices=[(30, "In 30 days"), (90, "In 90 days"), (365, "In a year"), (0, "Never")],
        coerce=int,
        initial=90,
        help_text="You can revoke it sooner.",
    )


@needs(Right.VIEW)
@never_cache
def tokens(request: HttpRequest) -> HttpResponse:
    user, secret = user_of(request), None
    form = TokenForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with refusals(form):
            # Shown in this very response: a redirect would have to store it somewhere first.
            secret = issue_token(user, form.cleaned_data["name"], form.cleaned_data["days"] or None)
            form = TokenForm()
    found = Token.objects.all() if user.can(Right.MANAGE_USERS) else Token.objects.filter(user=user)
    wanted = typed(request, "name")
    page = page_of(request, found.filter(holding(wanted, "name", "user__full_name")).select_related("user"))
    context = {"form": form, "secret": secret, "page": page, "wanted": wanted}
    return render(request, "tokens/tokens.html", context)


@needs(Right.VIEW)
@require_POST
def revoke(request: HttpRequest, id: int) -> HttpResponse:
    token = get_object_or_404(Token, pk=id)
    revoke_token(user_of(request), token)
    messages.success(request, f"The token “{token}” no longer works.")
    return redirect("tokens")
