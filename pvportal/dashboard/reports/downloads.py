"""Sends a document as a file to save."""

import io

from django.http import FileResponse
from django.utils.text import slugify


def download(content: bytes, name: str, kind: str) -> FileResponse:
    filename = f"{slugify(name, allow_unicode=True)[-100:]}.{kind}"
    return FileResponse(io.BytesIO(content), as_attachment=True, filename=filename)
