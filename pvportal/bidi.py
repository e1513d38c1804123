"""Keeps a name from reversing the text round it.

Names come from files, and may hold a control such as RIGHT-TO-LEFT OVERRIDE, which holds to the end of the
paragraph. They stand inside stored sentences too, where no markup can isolate them. So the controls are left
out of what is shown. Hebrew and Arabic letters carry their own direction, and need none.
"""

import re

# Embeddings, overrides and isolates. static/js/charts.js has the same list.
_CONTROL = "[\u202a-\u202e\u2066-\u2069]"
_IN_TEXT = re.compile(_CONTROL)
# What a form sends back must stay as it is stored.
_IN_HTML = re.compile(rf'(\s(?:name|value)="[^"]*"|<textarea.*?</textarea>)|{_CONTROL}', re.DOTALL)
_IN_UTF_8 = re.compile(rb"\xe2(?:\x80[\xaa-\xae]|\x81[\xa6-\xa9])")


def for_display(text: str) -> str:
    return _IN_TEXT.sub("", text)


def html_for_display(html: bytes) -> bytes:
    return _IN_HTML.sub(r"\1", html.decode()).encode() if _IN_UTF_8.search(html) else html
