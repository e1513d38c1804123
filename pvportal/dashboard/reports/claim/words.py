"""A claim's findings in sentences, the same on its page, in its PDF and in its workbook."""

from statistics import median

from fitting.verdicts.power.ageing import RATE_FROM_DAYS
from pvportal.alerts.figures import counted, day
from pvportal.claims.batches import Batch, once_each, panels_in
from pvportal.claims.claim import Claim
from pvportal.claims.proof import CLAIMED, Case, Outcome
from pvportal.dashboard.templatetags.figures import number, percent, signed

Pairs = list[tuple[str, str]]

NO_SERIAL = "No serial number"
_SIDES = {False: "Below", None: "Unsure", True: "Meets"}


def limit_of(cases: list[Case]) -> str:
    lines = {case.has_line for case in cases if case.power} or {case.has_line for case in cases}
    return "their limit" if len(lines) > 1 else "the warranty line" if True in lines else "the nameplate"


def headline(claim: Claim) -> str:
    total, claimed = panels_in(claim.cases), panels_in(claim.claimed)
    limit = limit_of(claim.claimed or claim.cases)
    if not claimed:
        whom = "the module" if total == 1 else f"any one of the {total:,} modules"
        return f"The data do not prove that {whom} is below {limit}."
    whom = "The module" if total == 1 else f"{claimed:,} of {total:,} modules"
    return f"{whom} {'is' if claimed == 1 else 'are'} below {limit}, even allowing for the uncertainty."


def summary(claim: Claim) -> list[str]:
    """Return the sentences that follow the headline."""
    said = _of_claimed(claim) if claim.claimed else []
    rest = once_each([case for case in claim.cases if case.is_below and case.outcome not in CLAIMED])
    if single := [case for case in rest if case.outcome is not Outcome.STRING]:
        whom = counted(len(single), "more module" if claim.claimed else "module")
        said.append(f"The proof is not complete for {whom} below {limit_of(single)}.")
    if strings := [case for case in rest if case.outcome is Outcome.STRING]:
        said.append(
            f"{counted(len(strings), 'string')} {'is' if len(strings) == 1 else 'are'} below "
            f"{limit_of(strings)} as a whole. A string's sweep cannot say which of its modules is weak."
        )
    if split := [case for case in claim.cases if case.sweeps_disagree]:
        which = "of the same day" if any(case.unit.days for case in split) else "with no date"
        said.append(
            f"For {counted(panels_in(split), 'module')}, sweeps {which} disagree: some are below the limit, "
            "and some are not."
        )
    return said


def _of_claimed(claim: Claim) -> list[str]:
    cases = claim.claimed
    is_one = len(cases) == 1
    losses = _range([100 * case.loss.value for case in cases if case.loss])
    said = [
        f"At standard test conditions (STC), {'it gives' if is_one else 'they give'} {losses} % less power "
        "than the nameplate."
    ]
    if doubtful := sum(case.outcome is Outcome.DIRT for case in cases):
        which = f"For {doubtful:,} of them, the" if doubtful < len(cases) else "The"
        said.append(f"{which} cause is not proven: the sweeps alone do not exclude dirt or shade.")
    if on_trust := sum(Case(case.unit).outcome is not case.outcome for case in cases):
        which = f"For {on_trust:,} of them, only" if on_trust < len(cases) else "Only"
        said.append(f"{which} the claimant's statement excludes dirt and shade as the cause.")
    return said


def request(claim: Claim) -> list[str]:
    """Ask for a remedy where a breach is proven, and otherwise what further proof is needed."""
    breaches = [case for case in claim.claimed if case.has_line]
    proven = sum(case.outcome is Outcome.PROVEN for case in breaches)
    remedy = "We ask for the remedy that the warranty gives, for"
    said = [f"{remedy} {counted(proven, 'module')} proven to be below the warranty line."] * bool(proven)
    if doubtful := len(breaches) - proven:
        whom = counted(doubtful, "more module" if proven else "module")
        said.append(
            f"{'We ask the same for' if proven else remedy} {whom} below the warranty line. If you need "
            "proof that dirt or shade is not the cause, please say what proof."
        )
    return said or ["We ask you to examine these measurements, and to say what further proof you need."]


def what_limit_is(claim: Claim) -> str:
    line, nameplate = "the power that the warranty promises on the day of the sweep", "the nameplate"
    lines = {case.has_line for case in claim.cases if case.power}
    meaning = f"{line}, or else {nameplate}" if len(lines) > 1 else line if True in lines else nameplate
    return f"The limit is {meaning}. The loss is a share of the nameplate." if lines else ""


def without_line(claim: Claim) -> str:
    """Say why some modules are compared with the nameplate. Empty if none is."""
    lacking = [case for case in claim.cases if case.unit.module_type and not case.has_line]
    if not lacking:
        return ""
    warranties = [case.unit.warranty for case in lacking]
    causes = {
        "No warranty line is on record.": any(not each.line for each in warranties),
        "No commissioning date is on record.": any(not each.start for each in warranties),
        "The sweeps have no date.": any(case.unit.fit and not case.unit.fit.time for case in lacking),
    }
    some = panels_in(lacking) < panels_in(claim.cases)
    whom = f"For {counted(panels_in(lacking), 'module')}, the" if some else "The"
    said = [cause for cause, applies in causes.items() if applies]
    said.append(f"{whom} power is therefore compared with the nameplate, less its tolerance.")
    return " ".join([*said, "That allows nothing for age, so it does not show a breach of the warranty."])


def side(case: Case) -> str:
    return _SIDES[case.meets] if case.power else ""


def result(case: Case) -> str:
    outcome = case.outcome
    if outcome is Outcome.DIRT:
        return f"Below the limit; {outcome.title.lower()}"
    if outcome in (Outcome.PROVEN, Outcome.MEETS, Outcome.NOT_MEASURED):
        return outcome.title
    return f"Not proven: {outcome.title.lower()}"


def interval(case: Case) -> str:
    low, high = case.interval
    if high is None:
        return "–"
    return f"at most {number(high, 1)}" if low is None else f"{number(low, 1)} to {number(high, 1)}"


def serials(case: Case) -> list[str]:
    """Return its serial numbers, and a last entry for its panels that have none."""
    unit = case.unit
    lacking = unit.panels - len(unit.serials)
    rest = NO_SERIAL if unit.panels == 1 else f"{lacking:,} with no serial number"
    return [*unit.serials, *[rest] * (lacking > 0)]


def service(case: Case) -> str:
    """Say when it was put in or taken out. Empty for a panel that has always been there."""
    unit = case.unit
    ends = (
        ("installed", unit.local_day(unit.since)),
        ("removed", unit.local_day(unit.until) or unit.module.retired),
    )
    return ", ".join(f"{word} {day(date)}" for word, date in ends if date)


def place(case: Case) -> str:
    unit = case.unit
    string = f"string of {unit.swept_with}" * (unit.swept_with > 1)
    notes = ", ".join(filter(None, (string, service(case))))
    return unit.module.name + f" ({notes})" * bool(notes)


def swept(case: Case) -> str:
    fit = case.unit.fit
    return "–" if fit is None else day(date) if (date := case.unit.local_day(fit.time)) else "No date"


def batch_name(batch: Batch) -> str:
    return f"Batch {batch.name}" if batch.name else "The modules with no batch on record"


def batch_facts(batch: Batch) -> Pairs:
    total, measured = batch.panels, batch.measured

    def share(count: int) -> str:
        of_measured = f", or {percent(count / measured, 1)} of those measured" if 0 < measured < total else ""
        return f"{count:,} of {total:,} ({percent(count / total, 1)}){of_measured * bool(count)}"

    facts = [
        ("Measured", f"{measured:,} of {counted(total, 'module')}"),
        ("Shown to be below the limit", share(batch.claimed)),
        *[("Below it, and not from dirt or shade", share(batch.proven))] * (batch.proven < batch.claimed),
    ]
    if strings := once_each([case for case in batch.cases if case.outcome is Outcome.STRING]):
        below = sum(case.is_below for case in strings)
        facts.append(
            ("Whole strings below", f"{below:,} of {len(strings):,} ({percent(below / len(strings), 1)})")
        )
    if losses := [100 * loss for loss in batch.losses]:
        spread = f" (median), ranging from {_range(losses)} %" * (len(losses) > 1)
        facts.append(("Loss of power", f"{number(median(losses), 1)} %{spread}"))
    facts.append(("Yearly rate, measured", _rate(batch)))
    if (yearly := batch.loss_per_year_of_service) is not None:
        facts.append(
            (
                "Yearly rate, since new",
                f"{signed(-100 * yearly, 1)} % a year: the loss divided by the age (median)",
            )
        )
    return facts


def _rate(batch: Batch) -> str:
    if not (rate := batch.rate):
        return f"Not known. It needs sweeps of the same module that are at least {RATE_FROM_DAYS} days apart."
    value, low, high = (signed(100 * (end or 0.0), 1) for end in (rate.value, rate.low, rate.high))
    of = f", the median of {len(batch.rates):,} trends" * (len(batch.rates) > 1)
    return f"{value} % a year{of} (95 % interval {low} to {high} %). It includes sudden losses."


def _range(values: list[float]) -> str:
    return " to ".join(dict.fromkeys(number(end, 1) for end in (min(values), max(values))))
