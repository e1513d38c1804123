"""Mail and assignments follow access: they end for a person who loses a plant, however that is done."""

from typing import Any

from django.contrib.auth.models import User
from django.db.models.signals import pre_delete, pre_save
from django.dispatch import receiver

from pvportal.alerts.assigning import release
from pvportal.alerts.models import Alert, Subscription
from pvportal.alerts.subscriptions import unsubscribe
from pvportal.plants.models import Membership


@receiver(pre_delete, sender=Membership)
def _left_plant(instance: Membership, **kwargs: Any) -> None:
    _leave(instance.plant_id, instance.user)


@receiver(pre_delete, sender=User)
def _left_portal(instance: User, **kwargs: Any) -> None:
    for plant_id in _plants_of(instance):
        _leave(plant_id, instance)


@receiver(pre_save, sender=User)
def _account_changes(instance: User, raw: bool, update_fields: Any, **kwargs: Any) -> None:
    if raw or update_fields == {"last_login"}:
        return
    before = User.objects.filter(id=instance.id).first()
    if before and before.is_active and not instance.is_active:
        _left_portal(before)
    elif before and before.is_superuser and not instance.is_superuser:
        kept = set(before.memberships.values_list("plant", flat=True))
        for plant_id in sorted(set(_plants_of(before)) - kept):
            _leave(plant_id, before)


def _leave(plant_id: int, person: User) -> None:
    unsubscribe(plant_id, person.username)
    release(plant_id, person)


def _plants_of(person: User) -> list[int]:
    subscribed = Subscription.objects.filter(email=person.username.lower()).values_list("plant", flat=True)
    assigned = Alert.objects.filter(assignee=person).values_list("plant", flat=True)
    return sorted({*subscribed, *assigned})
