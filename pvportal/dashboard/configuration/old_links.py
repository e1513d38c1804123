"""Leads the links to a merged module, such as those in old mails, to the module that it was merged into."""

from typing import Any

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import redirect
from django.urls import reverse
from django.utils.deprecation import MiddlewareMixin

from pvportal.mending.merging import merged_into


class MergedModuleMiddleware(MiddlewareMixin):
    def process_exception(self, request: Any, error: Exception) -> HttpResponse | None:
        # A request has a plant only once its user may see that plant.
        plant, route = getattr(request, "plant", None), request.resolver_match
        if not (isinstance(error, Http404) and plant and "module_id" in route.kwargs):
            return None
        if (module := merged_into(plant, route.kwargs["module_id"])) is None:
            return None
        if request.method not in ("GET", "HEAD"):
            messages.error(request, f"Nothing was changed: that module has been merged into {module}.")
            return redirect(module)
        messages.info(request, f"That module has been merged into {module}.")
        arguments = route.kwargs | {"module_id": module.id}
        return redirect(reverse(route.view_name, kwargs=arguments, query=request.GET))
