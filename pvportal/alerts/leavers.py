"""Mail follows access: it stops for a person who loses a plant, however that is done."""

from typing import Any

from django.contrib.auth.models import User
from django.db.models.signals import pre_delete, pre_save
from django.dispatch import receiver

from pvportal.alerts.models import Subscription
from pvportal.alerts.subscriptions import unsubscribe
from pvportal.plants.models import Membership


@receiver(pre_delete, sender=Membership)
def _left_plant(instance: Membership, **kwargs: Any) -> None:
    unsubscribe(instance.plant_id, instance.user.username)


@receiver(pre_delete, sender=User)
def _left_portal(instance: User, **kwargs: Any) -> None:
    for plant_id in _subscribed_plants(instance.username):
        unsubscribe(plant_id, instance.username)


@receiver(pre_save, sender=User)
def _account_changes(instance: User, raw: bool, update_fields: Any, **kwargs: Any) -> None:
    if raw or update_fields == {"last_login"}:
        return
    before = User.objects.filter(id=instance.id).first()
    if before and before.is_active and not instance.is_active:
        _left_portal(before)
    elif before and before.is_superuser and not instance.is_superuser:
        kept = set(before.memberships.values_list("plant", flat=True))
        for plant_id in set(_subscribed_plants(before.username)) - kept:
            unsubscribe(plant_id, before.username)


def _subscribed_plants(email: str) -> list[int]:
    return list(
        Subscription.objects.filter(email=email.lower()).order_by("plant_id").values_list("plant", flat=True)
    )
