"""Lets a term explain itself on a page, with its definition from docs/glossary.md."""

import re
from functools import cache

from django.template import TemplateSyntaxError
from django.utils.html import format_html
from django.utils.safestring import SafeString

from pvportal.dashboard.manual.contents import DOCS

_ENTRY = re.compile(r"^- \*\*(?P<names>.+?)\*\*: (?P<meaning>.+(?:\n  .+)*)", re.MULTILINE)
_MARKUP = re.compile(r"[*`\[]|\]\(.*?\)")


@cache
def definitions() -> dict[str, str]:
    """Return each entry as plain text, under each of its names in lower case."""
    glossary = (DOCS / "glossary.md").read_text("utf-8")
    return {
        name.lower(): f"{names}: {' '.join(_MARKUP.sub('', meaning).split())}"
        for names, meaning in _ENTRY.findall(glossary)
        for name in names.split(", ")
    }


def term(name: str, shown: str = "") -> SafeString:
    """Write a term, or `shown` in its place, so that static/js/terms.js can show its definition.

    It takes the keyboard's focus, so it belongs in no link, button, label or summary.
    """
    if name.lower() not in definitions():
        raise TemplateSyntaxError(f"docs/glossary.md does not define {name!r}.")
    markup = '<span class="term" tabindex="0" aria-description="{}">{}</span>'
    return format_html(markup, definitions()[name.lower()], shown or name)
