"""The three ways to a first sign-in: the set-up link, the demo link and an invitation."""

from django.conf import settings
from django.contrib import messages
from django.contrib.auth import login
from django.contrib.auth.decorators import login_not_required
from django.contrib.auth.models import User
from django.contrib.auth.views import redirect_to_login
from django.db import transaction
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.crypto import constant_time_compare

from pvportal.accounts import links
from pvportal.accounts.forms import NewAccountForm
from pvportal.accounts.models import Invitation
from pvportal.plants.models import AuditEntry, Membership


def _sign_in(request: HttpRequest, user: User) -> None:
    login(request, user, "django.contrib.auth.backends.ModelBackend")


def _invalid_link(request: HttpRequest, advice: str) -> HttpResponse:
    return render(request, "accounts/spent.html", {"advice": advice}, status=404)


@login_not_required
def setup(request: HttpRequest, token: str) -> HttpResponse:
    expected = links.setup_token()
    if expected is None or not constant_time_compare(token, expected):
        return _invalid_link(
            request, "If the first account exists, sign in. Otherwise use the link that the server printed."
        )
    form = NewAccountForm(request.POST or None)
    if form.is_valid():
        _sign_in(request, form.save(administrator=True))
        return redirect("fleet")
    context = {
        "form": form,
        "heading": "Create the first account",
        "lead": "It can add plants and invite people.",
    }
    return render(request, "accounts/new_account.html", context)


@login_not_required
def demo(request: HttpRequest, token: str) -> HttpResponse:
    user = User.objects.filter(username=links.DEMO_USER).first() if settings.DEMO else None
    if user and links.demo_tokens.check_token(user, token):
        _sign_in(request, user)
    elif user is None or request.user != user:
        return _invalid_link(request, "Start the demo again to get a new one.")
    return redirect("fleet")


@login_not_required
def invitation(request: HttpRequest, token: str) -> HttpResponse:
    invited = Invitation.find(token)
    if invited is None:
        return _invalid_link(
            request,
            "The invitation was accepted or withdrawn, has expired, or its sender no longer manages the "
            "plant. Ask for a new one if you need it.",
        )
    user = User.objects.filter(username=invited.email).first()
    if user and request.user != user:
        messages.info(request, f"Sign in as {invited.email} to accept the invitation.")
        return redirect_to_login(request.path)
    form = NewAccountForm(request.POST or None, initial={"email": invited.email})
    form.fields["email"].disabled = True
    if request.method == "POST" and (user or form.is_valid()):
        with transaction.atomic():
            user = user or form.save(administrator=False)
            Membership.objects.update_or_create(
                plant=invited.plant, user=user, defaults={"role": invited.role}
            )
            AuditEntry.record(invited.plant, user, f"Joined as {invited.get_role_display().lower()}")
            invited.delete()
        _sign_in(request, user)
        return redirect(invited.plant)
    context = {
        "form": None if user else form,
        "heading": f"Join {invited.plant}",
        "lead": f"You are invited as {invited.get_role_display().lower()}.",
    }
    return render(request, "accounts/new_account.html", context)
