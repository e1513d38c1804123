"""Host names and mail addresses as they go on the wire. The settings use this, so it needs no Django."""

import idna


def ascii_host(name: str) -> str:
    """By IDNA 2008, as registries and browsers do. Raises UnicodeError if there can be no such name.

    Python's own codec is IDNA 2003, which turns straße.de into strasse.de: somebody else's domain.
    """
    return name if name.isascii() else idna.encode(name, uts46=True).decode()


def on_the_wire(address: str) -> str:
    local, _, domain = address.rpartition("@")
    return f"{local}@{ascii_host(domain)}"
