"""The delivery log: mail and posts that wait or have gone."""

from django.contrib import messages
from django.core.exceptions import BadRequest, ValidationError
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.template.loader import render_to_string

from pvportal.alerts.mail import preview, sending
from pvportal.alerts.models import Mail
from pvportal.dashboard.alerting.forms import IdsField
from pvportal.plants.access import plant_view
from pvportal.plants.models import AuditEntry, Plant, Role
from pvportal.web import tables

_COLUMNS = {
    "created": "Drafted",
    "recipient": "To",
    "subject": "Subject",
    "state": "State",
    "finished": "Finished",
    "attempts": "Tries",
    "error": "Last error",
}


def own_address(request: HttpRequest) -> str:
    return request.user.get_username().lower()


def manages(request: HttpRequest) -> bool:
    return getattr(request, "role", None) == Role.MANAGER


def _visible(request: HttpRequest, plant: Plant) -> QuerySet[Mail]:
    """Other people's addresses, and the posts to webhooks, are for managers."""
    mails = plant.mails.defer("message")
    return mails if manages(request) else mails.filter(recipient=own_address(request), is_post=False)


def visible_mail(request: HttpRequest, plant: Plant) -> QuerySet[Mail]:
    return _visible(request, plant).filter(is_post=False)


@plant_view(to_change=Role.VIEWER)
def outbox(request: HttpRequest, plant: Plant) -> HttpResponseBase:
    mails = _visible(request, plant)
    if request.method == "POST":
        try:
            chosen = mails.filter(id__in=IdsField().clean(request.POST.getlist("retry")))
        except ValidationError:
            raise BadRequest from None
        if sending.retry(chosen):
            AuditEntry.record(plant, request.user, "Asked for a delivery to be tried again")
            messages.success(request, "It will be tried again in a moment.")
        return redirect(request.get_full_path())
    rows = mails.values_list(*_COLUMNS).iterator()
    if download := tables.export(request, f"{plant} mail", list(_COLUMNS.values()), rows):
        return download
    page = tables.page_of(request, mails)
    only_posts = bool(page) and all(mail.is_post for mail in page)
    return render(request, "alerting/outbox.html", {"page": page, "only_posts": only_posts})


@plant_view()
def mail_page(request: HttpRequest, plant: Plant, mail_id: int) -> HttpResponseBase:
    """The mail as its reader will see it, under a line that says so."""
    mail = get_object_or_404(visible_mail(request, plant), id=mail_id)
    html = preview.html_of(mail)
    if html is None:
        return render(request, "alerting/mail.html", {"mail": mail})
    banner = render_to_string("alerting/mail_banner.html", {"mail": mail}, request)
    opening = html.index(">", html.index("<body")) + 1
    return HttpResponse(html[:opening] + banner + html[opening:])
