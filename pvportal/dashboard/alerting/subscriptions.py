"""Choosing mail, and leaving it by the link in a mail."""

from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.core.exceptions import BadRequest, PermissionDenied, ValidationError
from django.http import HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.csrf import csrf_exempt

from pvportal.alerts import subscriptions
from pvportal.alerts.mail.drafts import queue_test
from pvportal.alerts.models import Subscription
from pvportal.dashboard.alerting.forms import AddressForm, ChoicesForm
from pvportal.dashboard.alerting.outbox import manages, own_address
from pvportal.plants.access import plant_view, plants_for
from pvportal.plants.models import Plant, Role
from pvportal.web import tables


@plant_view(to_change=Role.VIEWER)
def settings_page(request: HttpRequest, plant: Plant) -> HttpResponseBase:
    """Everyone chooses their own mail; a manager also that of any other address."""
    me, action = own_address(request), request.POST.get("action")
    mine = plant.subscriptions.filter(email=me).first()
    own_form = ChoicesForm(
        request.POST if action == "save" else None, initial=ChoicesForm.values_of(mine or Subscription())
    )
    other_form = AddressForm(
        request.POST if action == "add" else None,
        initial=ChoicesForm.values_of(Subscription()),
        prefix="other",
    )
    if request.method == "POST" and _act(request, plant, own_form if action == "save" else other_form):
        return redirect("subscriptions", plant.id)
    everyone = plant.subscriptions.filter(webhook=None)
    if not manages(request):
        everyone = everyone.filter(email=me)
    rows = ((s.email, s.get_lowest_severity_display(), s.schedule) for s in everyone.iterator())
    if download := tables.export(request, f"{plant} subscribers", ("Address", "From severity", "When"), rows):
        return download
    elsewhere = {s.plant_id: s for s in Subscription.objects.filter(email=me)}
    context = {
        "section": "subscriptions",
        "mine": mine,
        "own_form": own_form,
        "other_form": other_form,
        "page": tables.page_of(request, everyone),
        "other_plants": [(p, elsewhere.get(p.id)) for p in plants_for(request.user).exclude(id=plant.id)],
    }
    return render(request, "alerting/subscriptions.html", context)


def _act(request: HttpRequest, plant: Plant, form: ChoicesForm) -> bool:
    """False if the form has errors to show."""
    action, me = request.POST.get("action"), own_address(request)
    address = request.POST.get("address", me).replace("\0", "")
    if (action == "add" or address != me) and not manages(request):
        raise PermissionDenied("Only a manager can change other people's mail.")
    if action in ("save", "add"):
        if not form.is_valid():
            return False
        try:
            saved = subscriptions.subscribe(plant, actor=request.user, **{"email": me, **form.cleaned_data})
        except ValidationError as error:
            form.add_error(None, error)
            return False
        messages.success(request, f"{saved} gets this plant's alerts {saved.schedule}.")
    elif action == "remove":
        subscriptions.unsubscribe(plant.id, address, request.user)
        messages.success(request, f"{address} no longer gets this plant's alerts.")
    elif action != "test":
        raise BadRequest
    elif subscription := plant.subscriptions.filter(email=address, webhook=None).first():
        queue_test(subscription)
        sent = "is being sent. The delivery log shows the result"
        how = sent if settings.MAIL_CONFIGURED else "is waiting, because no mail server is set"
        messages.success(request, f"A test mail to {address} {how}.")
    return True


# The signed link is the proof. A mail program's one-click POST (RFC 8058) has neither cookie nor CSRF token.
@csrf_exempt
@login_not_required
def unsubscribe_page(request: HttpRequest, token: str) -> HttpResponse:
    """Only a POST unsubscribes, since mail scanners open every link."""
    named = subscriptions.read_token(token)
    if named is None:
        return render(request, "alerting/unsubscribe.html", status=404)
    plant_id, email = named
    if request.method == "POST":
        subscriptions.unsubscribe(plant_id, email, f"{email}, by the link in a mail")
    subscription = Subscription.objects.filter(plant_id=plant_id, email=email).select_related("plant").first()
    return render(request, "alerting/unsubscribe.html", {"email": email, "subscription": subscription})
