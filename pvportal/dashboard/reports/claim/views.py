"""The page that prepares and issues a claim, and its downloads. reportlab loads with the first of those."""

from django.http import FileResponse, Http404, HttpRequest
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render

from pvportal.claims.batches import panels_in
from pvportal.claims.claim import Claim
from pvportal.claims.models import IssuedClaim
from pvportal.dashboard.configuration.editing import as_id
from pvportal.dashboard.reports.claim import words
from pvportal.dashboard.reports.claim.contents import Contents, Letter
from pvportal.dashboard.reports.claim.forms import ChoiceForm, LetterForm
from pvportal.dashboard.reports.downloads import download
from pvportal.dashboard.reports.lettering.fonts import font_warning
from pvportal.plants.access import plant_view
from pvportal.plants.models import Plant

_MOST_ROWS = 15


@plant_view()
def claims(request: HttpRequest, plant: Plant) -> HttpResponseBase:
    chooser, posting = ChoiceForm(request.GET, plant), request.method == "POST"
    choice = chooser.choice if chooser.is_valid() else None
    claim = Claim(choice, chooser.cleaned_data["unshaded"]) if choice else None
    form = LetterForm(request.POST if posting else None, plant)
    if claim and form.is_valid():
        form.save()
        letter = Letter(*(form.cleaned_data[name] for name in ("manufacturer", "reference", "remarks")))
        return _make(request, claim, letter, request.POST.get("action", ""))
    if claim and not posting and (kind := request.GET.get("export", "")) in IssuedClaim.KINDS:
        return _make(request, claim, Letter(), kind)
    issued = plant.issued_claims.defer("pdf", "xlsx")
    context = {
        "chooser": chooser,
        "form": form,
        "below": plant.verdicts.filter(warranty_met=False).count(),
        "issued": issued,
        "fresh": None if posting else issued.filter(number=as_id(request.GET.get("issued", ""))).first(),
    }
    return render(request, "claims/page.html", context | (_preview(claim) if claim else {}))


def _preview(claim: Claim) -> dict[str, object]:
    columns = (words.serials, words.place, words.swept, words.interval, words.result)
    return {
        "claim": claim,
        "headline": words.headline(claim),
        "summary": words.summary(claim),
        "without_line": words.without_line(claim),
        "outcomes": [(outcome, panels_in(cases)) for outcome, cases in claim.by_outcome.items()],
        "batches": [(words.batch_name(batch), words.batch_facts(batch)) for batch in claim.batches],
        "gaps": Contents(claim, Letter()).gaps,
        "font_warning": font_warning(claim.plant),
        "rows": [(case, *(column(case) for column in columns)) for case in claim.cases[:_MOST_ROWS]],
    }


def _make(request: HttpRequest, claim: Claim, letter: Letter, action: str) -> HttpResponseBase:
    from pvportal.dashboard.reports.claim import issuing

    if action in IssuedClaim.KINDS:
        return download(issuing.draft(claim, letter, action), f"{claim.plant} claim draft", action)
    return redirect(f"{request.path}?issued={issuing.issue(claim, request.user, letter).number}")


@plant_view()
def issued(request: HttpRequest, plant: Plant, number: int, kind: str) -> FileResponse:
    if kind not in IssuedClaim.KINDS:
        raise Http404
    kept = get_object_or_404(plant.issued_claims, number=number)
    return download(getattr(kept, kind), f"{plant} claim {number}", kind)
