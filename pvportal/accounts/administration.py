"""The administrators' list of everyone who has an account."""

from django.contrib import messages
from django.contrib.auth.models import User
from django.db.models import Count, Prefetch, Q
from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST

from pvportal.accounts import people
from pvportal.plants.access import administrator_view
from pvportal.plants.models import Membership
from pvportal.web import tables

_HEADINGS = ("Email", "Active", "Administrator", "Plants", "API tokens", "Last sign-in")


@administrator_view
def everyone(request: HttpRequest) -> HttpResponseBase:
    search = request.GET.get("q", "").replace("\0", "").strip()
    roles = Membership.objects.select_related("plant").order_by("plant__name")
    accounts = (
        User.objects.filter(username__icontains=search)
        .annotate(live_tokens=Count("tokens", filter=Q(tokens__revoked=None)))
        .prefetch_related(Prefetch("memberships", roles))
        .order_by("-is_active", "username")
    )
    rows = (
        (each.username, each.is_active, each.is_superuser, _plants(each), each.live_tokens, each.last_login)
        for each in accounts.iterator(chunk_size=500)
    )
    return tables.export(request, "people", _HEADINGS, rows) or render(
        request, "accounts/people.html", {"page": tables.page_of(request, accounts), "search": search}
    )


def _plants(person: User) -> str:
    return "; ".join(f"{each.plant} ({each.get_role_display().lower()})" for each in person.memberships.all())


@administrator_view
@require_POST
@never_cache
def change(request: HttpRequest, user_id: int) -> HttpResponseBase:
    person = get_object_or_404(User, id=user_id)
    try:
        match request.POST.get("action"):
            case "deactivate":
                people.deactivate(person, request.user)
                messages.success(
                    request, f"{person} is deactivated. Their sign-ins, tokens and mail have ended."
                )
            case "reactivate":
                people.reactivate(person, request.user)
                messages.success(
                    request,
                    f"{person} can sign in again. They need to make new tokens and subscribe to mail again.",
                )
            case "link":
                context = {"person": person, "link": people.password_link(person, request.user)}
                return render(request, "accounts/password_link.html", context)
    except people.Refused as refusal:
        messages.error(request, str(refusal))
    return redirect("everyone")
