"""Datasheet to model, for every module of the California Energy Commission's list."""

import numpy as np
from pvlib.pvsystem import retrieve_sam

from fitting import Datasheet, datasheet_model, key_points
from fitting.single_diode.datasheets import reference_for
from fitting.single_diode.technology import ideality_range

ORDER = 25


def cec_datasheets() -> list[Datasheet]:
    return [
        Datasheet(row.I_sc_ref, row.V_oc_ref, row.I_mp_ref, row.V_mp_ref, row.alpha_sc, row.beta_oc, row.N_s)
        for row in retrieve_sam("CECMod").T.itertuples()
    ]


def mismatch(sheet: Datasheet) -> float:
    """The largest relative difference of the model's key points from the datasheet's; inf if it has none."""
    try:
        points = key_points(datasheet_model(sheet))
    except ValueError:
        return np.inf
    return max(abs(getattr(points, name) / getattr(sheet, name) - 1) for name in ("isc", "voc", "imp", "vmp"))


def section() -> str:
    sheets = cec_datasheets()
    solved = [
        (error, reference_for(sheet, None).ideality, ideality_range(sheet)[0])
        for sheet in sheets
        if (error := mismatch(sheet)) < 1
    ]
    errors, ideality, usual_ideality = np.array(solved).T
    share, usual, low = (
        len(solved) / len(sheets),
        np.mean(ideality == usual_ideality),
        np.mean(ideality < 0.6),
    )
    return f"""## Datasheet to model

Of the {len(sheets):,} modules in pvlib's copy of the California Energy Commission's list, {len(solved):,}
({share:.2%}) get a model with no negative resistance. Its Isc, Voc, Imp and Vmp match the datasheet's
to {errors.max():.0e}. The usual ideality of their technology serves for {usual:.0%} of them,
and the rest need less. {low:.1%} need less than 0.6, which no cell has: a likely cause is a cell count
that includes cells in parallel. Calibration replaces this A by the module's own.
"""
