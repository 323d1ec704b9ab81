"""The pages of users and their roles."""

from django.conf import settings
from django.contrib import messages
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.utils import timezone
from django.utils.cache import add_never_cache_headers

from labcal.accounts import links, lockout, resets, staffing, users
from labcal.accounts.models import User
from labcal.accounts.rights import Right
from labcal.accounts.role_history import role_changes
from labcal.web.access import needs, refusals, user_of
from labcal.web.accounts.forms import ChangeUserForm, InviteForm, ReasonForm
from labcal.web.paging import page_of
from labcal.web.signing import SignatureForm

# The title of each step's page, and what it will do.
STEPS = {
    "reset": (
        "Reset the password of",
        "Their password, authenticator app, single sign-on, sessions and API tokens stop working, and you get a "
        "one-time link to give them. "
        "If they have used the account before, they cannot sign until a reviewer or another administrator "
        "has confirmed that it was they who used the link.",
    ),
    "unlock": ("Unlock", "They can try their password again at once. Ask first whether the attempts were theirs."),
    "deactivate": (
        "Deactivate",
        "They are logged out and cannot log in. Their name, history and signatures stay, and the user name is never "
        "given to anyone else.",
    ),
    "reactivate": ("Reactivate", "They can log in again, with the roles and the password that they had."),
}


@needs(Right.MANAGE_USERS)
def user_list(request: HttpRequest) -> HttpResponse:
    page = page_of(request, User.objects.order_by("-is_active", "username"), 100)
    context = {"page": page, "locked": lockout.locked_now(), "gaps": staffing.gaps()}
    return render(request, "accounts/users.html", context)


@needs(Right.VIEW)
def roles(request: HttpRequest) -> HttpResponse:
    """What the trail says of users and their roles, gathered for whoever may read the trail."""
    context = {"people": User.objects.order_by("-is_active", "username"), "page": page_of(request, role_changes(), 100)}
    return render(request, "accounts/roles.html", context)


@needs(Right.MANAGE_USERS)
def invite(request: HttpRequest) -> HttpResponse:
    form = InviteForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with refusals(form):
            return _show_link(request, *links.invite(user_of(request), **form.cleaned_data))
    return render(request, "accounts/invite.html", {"form": form})


@needs(Right.MANAGE_USERS)
def user_page(request: HttpRequest, id: int) -> HttpResponse:
    person = get_object_or_404(User, pk=id)
    now = {"full_name": person.full_name, "email": person.email, "roles": person.roles, "seen": users.state_of(person)}
    form = ChangeUserForm(request.POST if request.method == "POST" else None, initial=now)
    if form.is_valid():
        with refusals(form):
            users.change_user(user_of(request), person, **form.cleaned_data)
            messages.success(request, f"{person} is saved.")
            return redirect("users" if person.can(Right.MANAGE_USERS) or person != request.user else "account")
        person.refresh_from_db()
    return render(request, "accounts/user.html", {"person": person, "form": form, "locked": lockout.locked_now()})


@needs(Right.MANAGE_USERS)
def user_step(request: HttpRequest, id: int, step: str) -> HttpResponse:
    admin, person = user_of(request), get_object_or_404(User, pk=id)
    form = ReasonForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        reason = form.cleaned_data["reason"]
        with refusals(form):
            if step == "reset":
                return _show_link(request, person, links.reset(admin, person, reason))
            if step == "unlock":
                users.unlock(admin, person, reason)
            else:
                users.set_active(admin, person, step == "reactivate", reason)
            messages.success(request, f"{person} is {step.removesuffix('e')}ed.")
            return redirect("users")
    title, effect = STEPS[step]
    context: dict[str, object] = {"person": person, "form": form, "step": step, "title": title, "effect": effect}
    if step == "reset" and person.password_set_at:
        context |= {"way_out": resets.way_out(person, admin.pk), "witnessed": resets.witnesses(person, admin.pk)}
    return render(request, "accounts/step.html", context)


@needs(Right.REVIEW, Right.MANAGE_USERS)
def vouch(request: HttpRequest, id: int) -> HttpResponse:
    witness, person = user_of(request), get_object_or_404(User, pk=id)
    form = SignatureForm(request.POST if request.method == "POST" else None)
    if form.is_valid():
        with refusals(form):
            users.vouch(witness, form.credentials(request), person, seen=request.POST.get("seen", ""))
            messages.success(request, f"{person} can sign again.")
            return redirect("account")
    context = {
        "person": person,
        "form": form,
        "why_not": users.why_not_vouch(witness, person),
        "seen": users.state_of(person),
    }
    return render(request, "accounts/vouch.html", context)


def _show_link(request: HttpRequest, person: User, path: str) -> HttpResponse:
    link = settings.LABCAL_URL + path if settings.LABCAL_URL else request.build_absolute_uri(path)
    if links.mail_first_link(person, link):
        messages.success(request, f"The link was sent to {person.email}. It works once, for three days.")
        return redirect("users")
    context = {"person": person, "link": link, "expires": timezone.now() + links.LIFETIME}
    if person.link_from_id:
        context["way_out"] = resets.way_out(person, person.link_from_id)
    response = render(request, "accounts/link.html", context)
    add_never_cache_headers(response)
    return response
