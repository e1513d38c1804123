import base64
import secrets
import uuid
from datetime import time
from urllib.parse import urlsplit

from django.conf import settings
from django.db import models
from django.db.models import Q
from django.urls import reverse
from django.utils import timezone

from pvportal.plants.models import Module, Plant


class Severity(models.IntegerChoices):
    WATCH = 1, "Watch"
    WARNING = 2, "Warning"
    SEVERE = 3, "Severe"

    @property
    def and_worse(self) -> str:
        """Name the alerts of this level and above."""
        return ("Every alert", "Warning and severe", "Severe only")[self - 1]

    @property
    def tone(self) -> str:
        """The module state whose colour and mark it shares."""
        return ("watch", "ageing", "severe")[self - 1]


class Alert(models.Model):
    """One condition from its start to its end, on a module or on the plant as a whole."""

    claims_module = False

    class State(models.TextChoices):
        OPEN = "open", "Open"
        ACKNOWLEDGED = "acknowledged", "Acknowledged"
        SNOOZED = "snoozed", "Snoozed"
        RESOLVED = "resolved", "Resolved"

    class Repair(models.TextChoices):
        WAITING = "waiting", "Waiting for a sweep"
        WORKED = "worked", "Repair worked"
        FAILED = "failed", "Repair did not work"

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="alerts")
    module = models.ForeignKey(Module, models.CASCADE, null=True, related_name="alerts")
    source = models.CharField(max_length=30)
    # These nine are the `Condition`'s, as last seen.
    key = models.CharField(max_length=60)
    severity = models.IntegerField(choices=Severity)
    title = models.CharField(max_length=200)
    summary = models.TextField(blank=True)
    advice = models.TextField(blank=True)
    figures = models.JSONField(default=list)
    epoch = models.CharField(max_length=60, blank=True)
    stamp = models.CharField(max_length=60, blank=True)
    since = models.DateField(null=True)

    state = models.CharField(max_length=12, choices=State, default=State.OPEN)
    # The condition still holds. An alert resolved by hand stays active, so that it is not raised anew.
    active = models.BooleanField(default=True)
    # Why it resolved itself, if that is worth a mail.
    outcome = models.TextField(blank=True)
    snoozed_until = models.DateTimeField(null=True)
    # Counts the times it came back to open, each of which is mailed.
    reopenings = models.IntegerField(default=0)
    opened = models.DateTimeField(default=timezone.now)
    changed = models.DateTimeField(default=timezone.now)
    assignee = models.ForeignKey(settings.AUTH_USER_MODEL, models.SET_NULL, null=True, related_name="+")
    due = models.DateField(null=True)
    # The time of the latest repair or replacement since the fault, and what the verdict says of it.
    repaired = models.DateTimeField(null=True)
    repair = models.CharField(max_length=10, choices=Repair, blank=True)
    repair_note = models.TextField(blank=True)

    class Meta:
        constraints = [
            models.UniqueConstraint(
                fields=["module", "source", "key"], condition=Q(active=True), name="one_alert_per_module_key"
            ),
            models.UniqueConstraint(
                fields=["plant", "source", "key"],
                condition=Q(active=True, module=None),
                name="one_alert_per_plant_key",
            ),
        ]
        indexes = [
            models.Index(fields=["plant", "state"]),
            # The work list sorts out many thousands of alerts by these columns, and reads no row.
            models.Index(
                fields=["plant", "module", "active", "source", "state", "repair", "due"],
                condition=Q(active=True),
                name="alerts_at_work",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.module}: {self.title}" if self.module_id else self.title

    def get_absolute_url(self) -> str:
        return reverse("alert", args=[self.plant_id, self.id])

    @property
    def tone(self) -> str:
        return Severity(self.severity).tone


class AlertEvent(models.Model):
    class Kind(models.TextChoices):
        RAISED = "raised", "Raised"
        WORSENED = "worsened", "Worsened"
        IMPROVED = "improved", "Improved"
        CLEARED = "cleared", "Cleared"
        ACKNOWLEDGED = "acknowledged", "Acknowledged"
        SNOOZED = "snoozed", "Snoozed"
        RESOLVED = "resolved", "Resolved"
        REOPENED = "reopened", "Reopened"
        NOTED = "noted", "Note"
        ASSIGNED = "assigned", "Assigned"
        REPAIRED = "repaired", "Repair logged"
        WORKED = "worked", "Repair worked"
        FAILED = "failed", "Repair did not work"

    alert = models.ForeignKey(Alert, models.CASCADE, related_name="events")
    time = models.DateTimeField(default=timezone.now)
    kind = models.CharField(max_length=12, choices=Kind)
    # Empty for what the portal did itself.
    actor = models.CharField(max_length=254, blank=True)
    note = models.TextField(blank=True)

    class Meta:
        ordering = ["-id"]

    def __str__(self) -> str:
        return self.get_kind_display()


class Recheck(models.Model):
    """A correction has changed this module, so its alerts wait until it has been assessed again."""

    is_derived = True

    module = models.OneToOneField(Module, models.CASCADE, primary_key=True, related_name="recheck")
    # The correction's title, and its id if it can be undone.
    cause = models.TextField()
    correction = models.BigIntegerField(null=True)
    # After a merge is undone: the id of the module that was parted from this one.
    heir = models.BigIntegerField(null=True)

    def __str__(self) -> str:
        return self.cause


class PausedAlert(models.Model):
    """How an alert stood when a correction ended it. Undoing the correction brings it back so."""

    alert = models.OneToOneField(Alert, models.CASCADE, primary_key=True, related_name="paused")
    correction = models.BigIntegerField()
    state = models.CharField(max_length=12, choices=Alert.State)
    snoozed_until = models.DateTimeField(null=True)
    repair = models.CharField(max_length=10, choices=Alert.Repair, blank=True)
    repair_note = models.TextField(blank=True)

    def __str__(self) -> str:
        return f"Alert {self.alert_id}, paused by correction {self.correction}"


def new_secret() -> str:
    return "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()


class Webhook(models.Model):
    """A web address to which alerts are posted. It has a `Subscription` for each of its plants."""

    # Managers see this. The address, the secret and the reply are for administrators alone.
    name = models.CharField(max_length=60, unique=True)
    url = models.TextField()
    secret = models.CharField(max_length=60, default=new_secret)
    # Plants that are added later too.
    all_plants = models.BooleanField(default=True)
    lowest_severity = models.IntegerField(choices=Severity, default=Severity.WATCH)
    # Google Chat refuses a message with any field that it does not know.
    text_only = models.BooleanField(default=False)
    # What the receiver said of the latest failure. It may repeat the address.
    reply = models.TextField(blank=True)

    class Meta:
        ordering = ["name"]

    def __str__(self) -> str:
        return self.name

    @property
    def levels(self) -> str:
        return Severity(self.lowest_severity).and_worse

    @property
    def host(self) -> str:
        return urlsplit(self.url).hostname or ""


class Subscription(models.Model):
    """What an email address or a webhook wants of one plant. Times are in the plant's zone."""

    class Cadence(models.TextChoices):
        AT_ONCE = "at_once", "Immediately"
        DAILY = "daily", "Daily"
        WEEKLY = "weekly", "Weekly"

    WEEKDAYS = dict(enumerate(("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")))

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="subscriptions")
    # In lower case. It needs no account, and is empty for a webhook.
    email = models.EmailField()
    webhook = models.ForeignKey(Webhook, models.CASCADE, null=True, related_name="subscriptions")
    lowest_severity = models.IntegerField(choices=Severity, default=Severity.WATCH)
    cadence = models.CharField(max_length=10, choices=Cadence, default=Cadence.AT_ONCE)
    local_time = models.TimeField(default=time(7))
    weekday = models.IntegerField(choices=WEEKDAYS, default=0)

    class Meta:
        ordering = ["email"]
        constraints = [
            models.UniqueConstraint(
                fields=["plant", "email"], condition=Q(webhook=None), name="one_subscription"
            ),
            models.UniqueConstraint(fields=["plant", "webhook"], name="one_subscription_of_a_webhook"),
        ]

    def __str__(self) -> str:
        return self.email or str(self.webhook)

    @property
    def levels(self) -> str:
        return Severity(self.lowest_severity).and_worse

    @property
    def schedule(self) -> str:
        if self.cadence == self.Cadence.AT_ONCE:
            return "immediately"
        day = "daily" if self.cadence == self.Cadence.DAILY else f"on {self.WEEKDAYS[self.weekday]}s"
        return f"{day} at {self.local_time:%H:%M}"


class Told(models.Model):
    """What a subscriber last heard of an alert. The next mail is the difference from this."""

    subscription = models.ForeignKey(Subscription, models.CASCADE, related_name="told", db_index=False)
    alert = models.ForeignKey(Alert, models.CASCADE, related_name="told")
    severity = models.IntegerField()
    reopenings = models.IntegerField()

    class Meta:
        constraints = [models.UniqueConstraint(fields=["subscription", "alert"], name="told_once")]

    def __str__(self) -> str:
        return f"Alert {self.alert_id} told to subscription {self.subscription_id}"


class Mail(models.Model):
    """The outbox and the delivery log. A draft gathers news until it is sealed, just before it is sent."""

    class State(models.TextChoices):
        WAITING = "waiting", "Waiting"
        SENT = "sent", "Sent"
        REFUSED = "refused", "Refused"
        CANCELLED = "cancelled", "Cancelled"

    plant = models.ForeignKey(Plant, models.CASCADE, related_name="mails")
    subscription = models.ForeignKey(Subscription, models.SET_NULL, null=True, related_name="mails")
    # An email address, or a webhook's name.
    recipient = models.EmailField()
    # It goes to a webhook, and its `message` is JSON.
    is_post = models.BooleanField(default=False)
    is_test = models.BooleanField(default=False)
    # It tells a person of alerts that were assigned to them, and needs no subscription.
    is_assignment = models.BooleanField(default=False)
    subject = models.TextField()
    token = models.UUIDField(default=uuid.uuid4)
    state = models.CharField(max_length=10, choices=State, default=State.WAITING)
    sealed = models.BooleanField(default=False)
    text = models.TextField(blank=True)
    # The very bytes of every try, kept until one succeeds.
    message = models.BinaryField(default=b"")
    created = models.DateTimeField(default=timezone.now)
    due = models.DateTimeField(default=timezone.now)
    finished = models.DateTimeField(null=True)
    attempts = models.IntegerField(default=0)
    error = models.TextField(blank=True)
    owner = models.CharField(max_length=300, blank=True)
    lease_until = models.DateTimeField(null=True)

    class Meta:
        ordering = ["-id"]
        constraints = [
            models.UniqueConstraint(
                fields=["subscription", "is_test"],
                condition=Q(state="waiting", sealed=False),
                name="one_draft_per_subscription",
            )
        ]
        indexes = [models.Index(fields=["state", "due"])]

    def __str__(self) -> str:
        return self.subject
