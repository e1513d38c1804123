"""The page that prepares and issues a claim, and its downloads. reportlab loads with the first of those."""

from typing import Any

from django.http import HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import redirect, render

from pvportal.claims.batches import panels_in
from pvportal.claims.claim import Claim
from pvportal.claims.models import IssuedClaim
from pvportal.dashboard.configuration.editing import as_id
from pvportal.dashboard.reports.claim import words
from pvportal.dashboard.reports.claim.contents import Contents, Letter
from pvportal.dashboard.reports.claim.forms import ChoiceForm, LetterForm
from pvportal.dashboard.reports.downloads import download
from pvportal.plants.access import plant_view
from pvportal.plants.models import Plant

_MOST_ROWS = 15


@plant_view()
def claims(request: HttpRequest, plant: Plant) -> HttpResponseBase:
    chooser, posting = ChoiceForm(request.GET, plant), request.method == "POST"
    issued = plant.issued_claims.defer("pdf", "xlsx")
    context = {
        "chooser": chooser,
        "below": plant.verdicts.filter(warranty_met=False).count(),
        "issued": issued,
        "fresh": None if posting else issued.filter(number=as_id(request.GET.get("issued", ""))).first(),
    }
    if not (chooser.is_valid() and (claim := chooser.claim)):
        return render(request, "claims/page.html", context)
    if not posting and (kind := request.GET.get("export", "")) in IssuedClaim.KINDS:
        return _make(request, Contents(claim, Letter()), kind)
    contents, action = Contents(claim, Letter()), request.POST.get("action", "")
    form = LetterForm(request.POST if posting else None, plant, contents.sensors)
    must_warn = form.must_warn(plant)
    if form.is_valid():
        form.save()
        if action in IssuedClaim.KINDS or not must_warn:
            return _make(request, Contents(claim, form.letter), action)
    return render(
        request, "claims/page.html", context | _preview(claim) | {"form": form, "gaps": contents.gaps}
    )


def _preview(claim: Claim) -> dict[str, Any]:
    columns = (words.serials, words.place, words.swept, words.interval, words.result)
    return {
        "claim": claim,
        "headline": words.headline(claim),
        "summary": words.summary(claim),
        "without_line": words.without_line(claim),
        "limit": words.what_limit_is(claim),
        "outcomes": [(outcome, panels_in(cases)) for outcome, cases in claim.by_outcome.items()],
        "batches": [(words.batch_name(batch), words.batch_facts(batch)) for batch in claim.batches],
        "rows": [(case, *(column(case) for column in columns)) for case in claim.cases[:_MOST_ROWS]],
    }


def _make(request: HttpRequest, contents: Contents, action: str) -> HttpResponseBase:
    from pvportal.dashboard.reports.claim import issuing

    if action in IssuedClaim.KINDS:
        return download(issuing.draft(contents, action), f"{contents.claim.plant} claim draft", action)
    return redirect(f"{request.path}?issued={issuing.issue(contents, request.user).number}")
