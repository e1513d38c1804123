"""The manual is open to anyone. An address only picks from a list: it never becomes a path."""

from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import render
from django.views.decorators.cache import cache_control
from django.views.decorators.http import require_safe

from pvportal.dashboard.manual import rendering
from pvportal.dashboard.manual.contents import CHAPTERS, SERVED


def _chapters() -> dict[str, dict[str, rendering.Page]]:
    return {chapter: {name: rendering.page(name) for name in names} for chapter, names in CHAPTERS.items()}


@login_not_required
@require_safe
def contents(request: HttpRequest) -> HttpResponse:
    return render(request, "manual/contents.html", {"chapters": _chapters()})


@login_not_required
@require_safe
def page(request: HttpRequest, name: str) -> HttpResponse:
    if name not in SERVED:
        raise Http404
    return render(request, "manual/page.html", {"chapters": _chapters(), "shown": rendering.page(name)})


@login_not_required
@require_safe
@cache_control(public=True, max_age=3600)
def picture(request: HttpRequest, name: str) -> HttpResponse:
    if name not in rendering.pictures():
        raise Http404
    return HttpResponse(rendering.pictures()[name].read_bytes(), "image/png")
