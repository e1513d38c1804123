"""The administrator's page of webhooks."""

from typing import Any

from django import forms
from django.contrib import messages
from django.core.exceptions import BadRequest, ValidationError
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.cache import never_cache
from django.views.decorators.debug import sensitive_post_parameters

from pvportal.alerts.mail import sending
from pvportal.alerts.models import Mail, Severity, Webhook
from pvportal.alerts.webhooks import managing
from pvportal.plants.access import administrator_view
from pvportal.plants.models import Plant
from pvportal.web.editing import ChangesOnlyModelForm


class WebhookForm(ChangesOnlyModelForm):
    url = forms.CharField(
        label="Address",
        max_length=2000,
        widget=forms.URLInput({"autocomplete": "off", "spellcheck": "false"}),
        help_text="In a chat, make an “incoming webhook” and paste its address here.",
    )
    lowest_severity = forms.TypedChoiceField(
        label="Which alerts", choices=[(level.value, level.and_worse) for level in Severity], coerce=int
    )
    plants = forms.ModelMultipleChoiceField(
        Plant.objects.filter(purging=False).order_by("name"),
        required=False,
        widget=forms.CheckboxSelectMultiple,
    )
    post_open = forms.BooleanField(label="Also post the alerts that are open now", required=False)
    field_order = ["name", "url", "lowest_severity", "all_plants", "plants", "text_only", "post_open"]

    class Meta:
        model = Webhook
        fields = ["name", "url", "lowest_severity", "all_plants", "text_only"]
        labels = {"all_plants": "All plants, also new ones", "text_only": "Post only the text, with no data"}
        help_texts = {
            "name": "For example “Crew chat”. Managers see this name in the delivery log.",
            "text_only": "Google Chat needs this. It is also best for other chats.",
        }
        error_messages = {"name": {"unique": "Another webhook has this name."}}

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        # Only fields of one value can be merged with another person's changes.
        self.fields["plants"].show_hidden_initial = False

    def clean_name(self) -> str:
        name: str = self.cleaned_data["name"]
        if "://" in name:
            raise ValidationError("Do not use the address as the name: managers can see the name.")
        return name

    def clean_url(self) -> str:
        return managing.clean_url(self.cleaned_data["url"])

    def clean(self) -> None:
        super().clean()
        if not (
            self.cleaned_data.get("all_plants") or self.cleaned_data.get("plants") or "plants" in self.errors
        ):
            self.add_error("plants", "Choose at least one plant.")


@never_cache
@sensitive_post_parameters("url")
@administrator_view
def page(request: HttpRequest) -> HttpResponse:
    action = request.POST.get("action")
    if request.method == "POST" and action != "save":
        _act(request, action, get_object_or_404(Webhook, id=_number(request.POST.get("webhook"))))
        # A new secret is shown on the page that asked for it.
        return redirect(request.get_full_path() if action == "new_secret" else "webhooks")
    edited = get_object_or_404(Webhook, id=_number(request.GET["edit"])) if "edit" in request.GET else None
    form = WebhookForm(
        request.POST if action == "save" else None,
        instance=edited,
        initial={"plants": list(edited.subscriptions.values_list("plant", flat=True))} if edited else {},
    )
    if form.is_valid():
        values = form.cleaned_data
        managing.save(form.instance, values["plants"], request.user, post_open=values["post_open"])
        messages.success(request, f"The webhook “{form.instance}” is saved. Send a test to check it.")
        return redirect("webhooks")
    rows = [_row(webhook) for webhook in Webhook.objects.all()]
    context = {
        "form": form,
        "edited": edited,
        "rows": rows,
        "testing": any(row["testing"] for row in rows),
    }
    return render(request, "alerting/webhooks.html", context)


def _number(text: str | None) -> int:
    try:
        return int(forms.IntegerField(min_value=0, max_value=2**63 - 1).clean(text))
    except ValidationError:
        raise Http404 from None


def _act(request: HttpRequest, action: str | None, webhook: Webhook) -> None:
    if action == "test":
        if not managing.send_test(webhook):
            messages.error(request, "A test needs a plant that is not archived, and this webhook has none.")
    elif action == "retry":
        sending.retry(managing.held_up(webhook))
        messages.success(request, "It will be tried again in a moment.")
    elif action == "skip":
        managing.skip(webhook, _number(request.POST.get("post")), request.user)
        messages.success(request, "The post was skipped. Later posts will be sent.")
    elif action == "new_secret":
        managing.replace_secret(webhook, request.user)
        messages.success(request, "The new secret is below. Give it to the receiving program.")
    elif action == "remove":
        managing.remove(webhook, request.user)
        messages.success(request, f"The webhook “{webhook}” is removed.")
    else:
        raise BadRequest


def _row(webhook: Webhook) -> dict[str, Any]:
    posts = managing.posts_of(webhook)
    return {
        "webhook": webhook,
        "plants": webhook.subscriptions.order_by("plant__name").values_list("plant__name", flat=True),
        "testing": posts.filter(is_test=True, state=Mail.State.WAITING).exists(),
        "last": posts.filter(state__in=(Mail.State.SENT, Mail.State.REFUSED)).order_by("-finished").first(),
        "held_up": managing.held_up(webhook).order_by("id").first(),
    }
