"""Finds a string by its name, its batch or a panel's serial number, in all of a person's plants."""

from django import forms
from django.db.models import Prefetch
from django.http import HttpRequest, HttpResponse
from django.shortcuts import render

from pvportal.dashboard.standings import STANDINGS
from pvportal.health.listing import with_attention
from pvportal.plants import search
from pvportal.plants.access import plants_for
from pvportal.plants.models import Module
from pvportal.web import tables
from pvportal.web.filters import FilterForm


class SearchForm(FilterForm):
    q = forms.CharField(label="Search", max_length=200)


def find(request: HttpRequest) -> HttpResponse:
    filters = SearchForm(request.GET)
    text = filters.chosen("q") or ""
    modules = with_attention(Module.objects.filter(search.matching(text), plant__in=plants_for(request.user)))
    panels = Prefetch("serial_numbers", search.panels_matching(text), "panels_found")
    modules = modules.select_related("plant", "verdict").prefetch_related(panels)
    page = tables.page_of(request, modules.order_by("plant__name", "sort_key") if text else [])
    context = {
        "filters": filters,
        "q": text,
        "page": page,
        "found": [(module, STANDINGS[module.urgency]) for module in page],
        "shortest": search.SHORTEST_PART,
    }
    return render(request, "configuration/found.html", context)
