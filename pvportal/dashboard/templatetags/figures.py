"""Numbers, states and terms, written the same way on every page. Unknown is a dash."""

from django import template

from pvportal.dashboard.manual import glossary
from pvportal.plants import nouns

register = template.Library()
register.filter(nouns.about)
register.simple_tag(glossary.term)

# A state is shown by the name of the attention that it brings, so that pages have one scale.
STATE_NAMES = {
    "learning": "Not judged",
    "ok": "OK",
    "watch": "Watch",
    "ageing": "Warning",
    "severe": "Severe",
}


@register.filter
def number(value: float | str | None, decimals: int = 0) -> str:
    return _written(value, f"z,.{decimals}f")


@register.filter
def signed(value: float | str | None, decimals: int = 0) -> str:
    written = _written(value, f"+z,.{decimals}f")
    return written if written.strip("+0.") else written.removeprefix("+")


@register.filter
def percent(share: float | str | None, decimals: int = 0) -> str:
    return (
        "–"
        if share is None or isinstance(share, str)
        else f"{number(100 * share, decimals)}\N{NO-BREAK SPACE}%"
    )


def _written(value: float | str | None, form: str) -> str:
    # A template hands over "" for an attribute that is missing.
    return "–" if value is None or isinstance(value, str) else format(value, form).replace("-", "−")
