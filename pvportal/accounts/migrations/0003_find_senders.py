from typing import Any

from django.conf import settings
from django.db import migrations
from django.db.models import Q
from django.utils import timezone

_MANAGER = 3


def find_senders(apps: Any, schema_editor: Any) -> None:
    """The audit log names them. An invitation expires if its sender may no longer invite."""
    users = apps.get_model(settings.AUTH_USER_MODEL).objects
    log = apps.get_model("plants", "AuditEntry").objects.order_by("-id")
    for invitation in apps.get_model("accounts", "Invitation").objects.all():
        sent = log.filter(
            plant=invitation.plant_id, action__startswith=f"Invited {invitation.email} as "
        ).first()
        invitation.sender = users.filter(username=sent.actor).first() if sent else None
        managers = users.filter(
            Q(is_superuser=True) | Q(memberships__plant=invitation.plant_id, memberships__role=_MANAGER)
        )
        if sent and not managers.filter(id=invitation.sender_id, is_active=True).exists():
            invitation.expires = min(invitation.expires, timezone.now())
        invitation.save()


class Migration(migrations.Migration):
    dependencies = [("accounts", "0002_invitation_sender")]

    operations = [migrations.RunPython(find_senders, migrations.RunPython.noop)]
