from pvportal.alerts.models import Webhook
from pvportal.alerts.webhooks import managing, posting
from tests.alerts.helpers import make_due
from tests.support.servers import free_port


def add_webhook(plant, module, name):
    """Return the ids that its routes need."""
    make_webhook(f"http://127.0.0.1:{free_port()}/{name}", name, plants=[plant])
    return {}


def make_webhook(url, name="Crew chat", plants=None, post_open=False, **fields):
    webhook = Webhook(name=name, url=url, all_plants=plants is None, **fields)
    managing.save(webhook, plants or [], "chief@example.org", post_open=post_open)
    return webhook


def post():
    """Take one turn, without waiting for anything's time."""
    make_due()
    posting.post_due()
