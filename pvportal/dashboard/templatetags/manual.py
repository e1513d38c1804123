from django import template
from django.urls import reverse

from pvportal.dashboard.manual import rendering, screens

register = template.Library()


@register.simple_tag(takes_context=True)
def help_address(context: template.Context) -> str:
    """Return the part of the manual that explains this screen. An error page has no route."""
    route = getattr(context.get("request"), "resolver_match", None)
    part = route and screens.part_for(route.url_name, route.func.__module__)
    return rendering.address(part) if part else reverse("manual")
