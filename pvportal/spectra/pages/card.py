"""The impedance card of a module's page. Its charts are fetched later, so it costs one query."""

from typing import Any

from pvportal.plants.models import Module
from pvportal.spectra.models import Diagnosis


def context(module: Module) -> dict[str, Any] | None:
    diagnosis = Diagnosis.objects.filter(module=module).first()
    if diagnosis is None:
        return None
    from pvportal.spectra import words

    judgement = diagnosis.judgement
    card = {
        "diagnosis": diagnosis,
        "summary": words.summary(judgement),
        "baseline": judgement.baseline,
        "change": judgement.change,
    }
    if judgement.mismatch:
        card["mismatch"] = {
            "title": words.MISMATCH_TITLE,
            "evidence": words.mismatch_evidence(judgement.mismatch),
            "causes": words.MISMATCH_CAUSES,
            "advice": words.MISMATCH_ADVICE,
        }
    return card
