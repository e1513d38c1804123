"""Reads a page's forms as a browser would send them."""

from dataclasses import dataclass, field
from html.parser import HTMLParser
from urllib.parse import urldefrag, urljoin


@dataclass
class Form:
    address: str
    values: dict = field(default_factory=dict)
    # For each field that a person could fill in or choose: its type, or else its options.
    controls: dict = field(default_factory=dict)
    # The name and value that each button adds.
    buttons: list = field(default_factory=list)

    def send(self, client, /, **changes):
        return client.post(self.address, self.values | changes)


class _Reader(HTMLParser):
    def __init__(self, address):
        super().__init__()
        self.address, self.forms, self.form, self.inside, self.disabled = address, [], None, None, []

    def handle_starttag(self, tag, pairs):
        given = dict(pairs)
        name, value, kind = given.get("name"), given.get("value") or "", given.get("type", "text")
        if tag == "form" and given.get("method") == "post":
            self.form = Form(urldefrag(urljoin(self.address, given.get("action"))).url)
            self.forms.append(self.form)
        elif tag == "fieldset":
            self.disabled.append("disabled" in given)
        elif not self.form or "disabled" in given or any(self.disabled):
            pass
        elif tag == "button" and kind != "button":
            self.form.buttons.append({name: value} if name else {})
        elif tag == "option" and self.inside:
            self.form.controls[self.inside].append(value)
            if "selected" in given or self.inside not in self.form.values:
                self.form.values[self.inside] = value
        elif name and tag in ("select", "textarea"):
            self.inside, self.form.controls[name] = name, [] if tag == "select" else "text"
        elif name and kind in ("checkbox", "radio"):
            self.form.controls.setdefault(name, []).append(value or "on")
            if "checked" in given:
                self.form.values[name] = value or "on"
        elif name and tag == "input":
            self.form.controls[name] = kind
            if kind != "file":
                self.form.values[name] = value

    def handle_data(self, text):
        if self.inside and self.form.controls[self.inside] == "text":
            self.form.values[self.inside] = text.removeprefix("\n").replace("\n", "\r\n")

    def handle_endtag(self, tag):
        if tag == "form":
            self.form = None
        elif tag == "fieldset":
            self.disabled.pop()
        elif tag in ("select", "textarea"):
            self.inside = None


def forms_in(response):
    """Those that are sent by POST."""
    reader = _Reader(response.wsgi_request.get_full_path())
    if response.get("Content-Type", "").startswith("text/html"):
        reader.feed(response.text)
    return reader.forms


def form_with(client, address, control):
    """Open a page, and return its form that has this field."""
    return next(form for form in forms_in(client.get(address)) if control in form.controls)
