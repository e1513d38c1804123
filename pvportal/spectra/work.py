"""Makes rows of spectra on import, fits each once, and updates a module's diagnosis."""

from collections.abc import Collection, Iterable
from typing import Any

from django.db import transaction
from django.db.models import Exists, OuterRef, Q

from pvportal.health.codec import dump
from pvportal.health.comparing import source_changed
from pvportal.jobs import bulk
from pvportal.plants.models import Module
from pvportal.readers import RawSpectrum
from pvportal.spectra.models import Diagnosis, Spectrum, SpectrumFit, pack
from pvportal.sweeps import changes, points

# Raise it when `analyse` changes its answers: a module's spectra are then fitted again at its next refresh.
VERSION = 1
_BATCH = 100
_STATED = ("series", "parallel", "irradiance", "temperature", "voltage", "current")


def row_for(item: Any) -> Spectrum | None:
    if not isinstance(item, RawSpectrum):
        return None
    packed = pack(item.frequency, item.impedance)
    stated = {name: getattr(item, name) for name in _STATED}
    return Spectrum(points=packed, digest=points.digest(packed, item.time), **stated)


def concerned(module_ids: Collection[int]) -> Iterable[int]:
    measured = Q(Exists(Spectrum.objects.filter(module=OuterRef("id")))) | Q(impedance__isnull=False)
    return Module.objects.filter(measured, id__in=list(module_ids)).values_list("id", flat=True)


def process(module_id: int) -> None:
    """Bring the module's results up to date."""
    # Only a plant with spectra pays for loading scipy.
    from pvportal.spectra.diagnosing import diagnose

    module = Module.objects.select_related("plant").filter(id=module_id).first()
    # A new module gets its periods from its first refresh, which asks for this work again.
    if module is None or changes.awaits_refresh(module_id) or not module.periods.exists():
        return
    _fit_new(module)
    diagnosis, changed = diagnose(module)
    with transaction.atomic():
        SpectrumFit.objects.bulk_update(changed, ["r0", "irradiance", "expected_r0"], _BATCH)
        if diagnosis:
            bulk.save([diagnosis])
        else:
            Diagnosis.objects.filter(module=module).delete()
        source_changed(module.plant_id, [module.id])


def _fit_new(module: Module) -> None:
    """Stored a batch at a time, so that a worker that is stopped loses little."""
    waiting = list(module.spectrum_set.exclude(fit__version=VERSION).values_list("id", flat=True))
    for offset in range(0, len(waiting), _BATCH):
        batch = Spectrum.objects.filter(id__in=waiting[offset : offset + _BATCH])
        fits = [_fit(spectrum) for spectrum in batch]
        with transaction.atomic():
            # Their upload may have been undone meanwhile.
            present = set(batch.select_for_update().values_list("id", flat=True))
            bulk.save([fit for fit in fits if fit.spectrum_id in present])


def _fit(spectrum: Spectrum) -> SpectrumFit:
    from fitting.impedance import analyse

    result = analyse(*spectrum.unpacked(), spectrum.voltage, spectrum.current)
    return SpectrumFit(
        spectrum_id=spectrum.id,
        version=VERSION,
        refusal=result.refusal or "",
        arcs=result.arcs,
        terminal_r0=result.fit.circuit.r0 if result.fit else None,
        terminal_r0_doubt=result.r0_doubt,
        result_json=dump(result),
    )
