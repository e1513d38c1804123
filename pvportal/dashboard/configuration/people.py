"""Who belongs to a plant, and invitations to it."""

from typing import Any

from django import forms
from django.conf import settings
from django.contrib import messages
from django.core.mail import send_mail
from django.db import transaction
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone

from pvportal.accounts.forms import AddressField
from pvportal.accounts.models import VALID_DAYS, Invitation
from pvportal.dashboard.configuration.editing import posted, posted_id
from pvportal.plants.access import plant_view
from pvportal.plants.models import AuditEntry, Plant, Role
from pvportal.web import tables


class RoleForm(forms.Form):
    role = forms.TypedChoiceField(choices=Role.choices, coerce=lambda value: Role(int(value)))


class InviteForm(RoleForm):
    email = AddressField()
    field_order = ["email", "role"]

    def __init__(self, plant: Plant, data: Any = None) -> None:
        super().__init__(data)
        self.plant = plant

    def clean_email(self) -> str:
        # Accepting would change their role, and could leave the plant without a manager.
        if self.plant.memberships.filter(user__username=self.cleaned_data["email"]).exists():
            raise forms.ValidationError("They belong to this plant already. Roles are changed in the list.")
        return self.cleaned_data["email"]


@plant_view(Role.MANAGER, even_if_archived=True)
def people(request: HttpRequest, plant: Plant) -> HttpResponseBase:
    members = plant.memberships.select_related("user").order_by("user__username")
    rows = ((m.user.username, m.get_role_display(), m.user.last_login) for m in members)
    if download := tables.export(request, f"{plant} people", ("Email", "Role", "Last sign-in"), rows):
        return download
    form, link = InviteForm(plant, posted(request, "invite")), None
    if form.is_valid():
        link = _invite(request, plant, form.cleaned_data["email"], form.cleaned_data["role"])
        if link is None:
            return redirect(request.path)
        form = InviteForm(plant)
    elif posted(request, "withdraw"):
        invitation = get_object_or_404(plant.invitations, id=posted_id(request))
        AuditEntry.record(plant, request.user, f"Withdrew the invitation of {invitation}")
        invitation.delete()
        return redirect(request.path)
    elif posted(request, "remove") or posted(request, "role"):
        _change_member(request, plant)
        return redirect(request.path)
    context = {
        "section": "people",
        "form": form,
        "link": link,
        "members": members,
        "invitations": plant.invitations.select_related("sender"),
        "now": timezone.now(),
        "roles": Role.choices,
    }
    return render(request, "configuration/people.html", context)


@transaction.atomic
def _change_member(request: HttpRequest, plant: Plant) -> None:
    member, form = get_object_or_404(plant.memberships, id=posted_id(request)), RoleForm(request.POST)
    if member.user == request.user:
        # This also leaves every plant with a manager.
        messages.error(request, "You cannot change your own role. Ask another manager.")
    elif posted(request, "remove"):
        AuditEntry.record(plant, request.user, f"Removed {member.user}")
        member.delete()
    elif form.is_valid():
        member.role = form.cleaned_data["role"]
        member.save()
        AuditEntry.record(plant, request.user, f"Made {member.user} {member.get_role_display().lower()}")
        messages.success(request, "Saved.")
    Invitation.end_unauthorised(request.user)


def _invite(request: HttpRequest, plant: Plant, email: str, role: Role) -> str | None:
    """Returns the link if it could not be mailed, so that the manager can pass it on."""
    token = Invitation.issue(plant, email, role, request.user)
    link = settings.PUBLIC_URL + reverse("invitation", args=[token])
    AuditEntry.record(plant, request.user, f"Invited {email} as {role.label.lower()}")
    if not settings.MAIL_CONFIGURED:
        return link
    values = {
        "by": request.user,
        "plant": plant,
        "role": role.label.lower(),
        "days": VALID_DAYS,
        "link": link,
    }
    subject = " ".join(f"Invitation to {plant} on pvportal".split())
    try:
        send_mail(subject, render_to_string("accounts/invitation_mail.txt", values), None, [email])
    except (OSError, ValueError) as error:
        messages.warning(request, f"The invitation could not be mailed: {error}")
        return link
    messages.success(request, f"The invitation is on its way to {email}.")
    return None
