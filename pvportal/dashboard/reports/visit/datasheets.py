"""The datasheets of a visit's report, and what they lead one to expect of each size of string."""

from fitting.performance.nameplate import nameplate_of
from fitting.single_diode.technology import technology_of
from pvportal.dashboard.reports.visit.contents import Contents, Pairs, size_in_words
from pvportal.dashboard.templatetags.figures import number, signed
from pvportal.plants.models import ModuleType

EXPECTED = ("Strings", "Expected Voc", "Expected Isc", "Expected power (nameplate)")
_NO_PMAX = (
    "Where no nameplate power (Pmax) is on record, Vmp × Imp is used. It can differ slightly from the round "
    "figure in the module's name."
)
_NONE_GIVEN = "No datasheet was given, so there are no expected values."


def _exact(value: float) -> str:
    """Keep enough digits that a multiple of the value can be checked."""
    return number(value, 4).rstrip("0").rstrip(".")


def remark(contents: Contents) -> str:
    """Say what the expected values lack. Empty if nothing."""
    return _NO_PMAX * any(not each.pmax for each in contents.types) if contents.types else _NONE_GIVEN


def facts_of(module_type: ModuleType) -> Pairs:
    sheet = module_type.datasheet
    plate, assumed = nameplate_of(sheet), " (assumed)"
    return [
        *([("Nameplate power", f"{_exact(sheet.pmax)} W")] if sheet.pmax else []),
        ("Voc", f"{_exact(sheet.voc)} V"),
        ("Isc", f"{_exact(sheet.isc)} A"),
        ("Vmp × Imp", f"{_exact(sheet.vmp)} V × {_exact(sheet.imp)} A = {_exact(sheet.pmp)} W"),
        (
            "Power tolerance",
            f"−{100 * sheet.tolerance:g} %"
            if sheet.tolerance
            else "0 % below the nameplate"
            if sheet.tolerance == 0
            else "Not given, so taken as 0",
        ),
        ("Cells in series", f"{sheet.cells_in_series}"),
        *([("Bifaciality", f"{100 * sheet.bifaciality:g} %")] if sheet.bifaciality else []),
        ("Technology", technology_of(sheet).title + assumed * (not sheet.technology)),
        ("α, for Isc", f"{signed(100 * plate.alpha, 4)} %/K"),
        ("β, for Voc", f"{signed(100 * plate.beta, 4)} %/K"),
        ("γ, for power", f"{signed(100 * plate.gamma, 4)} %/K" + assumed * (sheet.gamma_pmp is None)),
        ("n and k, for light", f"{plate.knee:.4f} and {plate.low_light_loss:g}{assumed}"),
    ]


def expected(contents: Contents) -> list[tuple[str, str, str, str]]:
    """Return the cells under `EXPECTED`: a row for each type and size of string."""
    sheets = {each.name: each.datasheet for each in contents.types}

    def product(count: int, value: float, unit: str, decimals: int) -> str:
        whole = f"{number(count * value, decimals)} {unit}"
        return f"{count} × {_exact(value)} = {whole}" if count > 1 else whole

    return [
        (
            f"{contents.summary.counted(count)} of {size_in_words(row)}",
            product(row.series, sheet.voc, "V", 1),
            product(row.parallel, sheet.isc, "A", 2),
            product(row.series * row.parallel, sheet.nameplate, "W", 0),
        )
        for row, count in contents.sizes
        if (sheet := sheets.get(row.type_name))
    ]
