"""Answers a form that is sent again with the reply to its first sending, without running its view.

Django masks the CSRF token anew each time that it shows a page. The same token with the same values is
therefore the same click, and a form needs nothing but `{% csrf_token %}` to be covered.
"""

import hashlib
import json
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

from django.contrib import messages
from django.db import Error, IntegrityError, connection, transaction
from django.db.models import Q
from django.http import HttpRequest, HttpResponse, UnreadablePostError
from django.middleware.csrf import CSRF_TOKEN_LENGTH
from django.shortcuts import render
from django.utils import timezone
from django.utils.crypto import salted_hmac

from pvportal.jobs import processes
from pvportal.submissions import replies
from pvportal.submissions.models import Submission

_KEPT = timedelta(days=1)
_LONGEST_WAIT = timedelta(minutes=2)
# A repeat within this time is a double click, which needs no explaining.
_DOUBLE_CLICK = timedelta(seconds=10)


@dataclass
class _Sending:
    """A request that holds its `Submission`."""

    digest: str
    key: bytes
    has_written: bool = False


class OnceMiddleware:
    """Stands outside the middleware that sets cookies, since a browser drops the first of two replies."""

    def __init__(self, get_response: Callable[[HttpRequest], HttpResponse]) -> None:
        self.get_response = get_response

    def __call__(self, request: HttpRequest) -> HttpResponse:
        if request.method != "POST":
            return self.get_response(request)

        def note_writes(execute: Any, sql: str, *arguments: Any) -> Any:
            if hasattr(request, "sending") and sql.lstrip().startswith(("INSERT", "UPDATE", "DELETE")):
                request.sending.has_written = True
            return execute(sql, *arguments)

        with connection.execute_wrapper(note_writes):
            response = self.get_response(request)
        if hasattr(request, "sending"):
            with suppress(Error):
                _finish(request, request.sending, response)
        return response

    def process_view(self, request: HttpRequest, view: Any, *arguments: Any) -> HttpResponse | None:
        if request.method != "POST" or getattr(view, "csrf_exempt", False):
            return None
        return earlier_reply(request)


def earlier_reply(request: HttpRequest) -> HttpResponse | None:
    """Return the reply if this form was sent before, else note that it is being sent now.

    A view that is `csrf_exempt` in order to read its body itself calls this first.
    """
    try:
        token = request.POST.get("csrfmiddlewaretoken") or request.headers.get("X-CSRFToken", "")
    except UnreadablePostError:
        # The sender has gone.
        return None
    # A script may send the cookie's shorter, unmasked token, which is the same on every page.
    if len(token) != CSRF_TOKEN_LENGTH:
        return None
    key = _keyed_hash("key", json.dumps([token, request.get_full_path(), _content_of(request)]))
    digest, page = _keyed_hash("digest", key.hex()).hex(), _keyed_hash("page", token).hex()
    try:
        while not _claim(digest, page):
            if earlier := _wait_for(digest):
                return _repeat(request, earlier, key)
    except Error:
        # The view meets the same fault, and words it.
        return None
    request.sending = _Sending(digest, key)  # type: ignore[attr-defined]
    return None


def _keyed_hash(purpose: str, text: str) -> bytes:
    return salted_hmac(f"pvportal.submission.{purpose}", text, algorithm="sha256").digest()


def _content_of(request: HttpRequest) -> list[Any]:
    content: list[Any] = sorted(request.POST.lists())
    for field in sorted(request.FILES):
        for file in request.FILES.getlist(field):
            digest = hashlib.sha256()
            for chunk in file.chunks():
                digest.update(chunk)
            file.seek(0)
            content.append((field, file.name, digest.hexdigest()))
    return content


def _claim(digest: str, page: str) -> bool:
    # A page that stays open may send A, then B, then A again, and mean it.
    replaced = Q(page=page, reply__isnull=False) & ~Q(digest=digest)
    try:
        with transaction.atomic():
            Submission.objects.filter(replaced | Q(time__lt=timezone.now() - _KEPT)).delete()
            Submission.objects.create(digest=digest, page=page, process=processes.this_process())
    except IntegrityError:
        return False
    return True


def _wait_for(digest: str) -> Submission | None:
    """Wait for the first request to finish. Return its submission, or None if it changed nothing."""
    while (earlier := Submission.objects.filter(digest=digest).first()) and earlier.reply is None:
        if processes.is_dead(earlier.process) or timezone.now() - earlier.time > _LONGEST_WAIT:
            break
        time.sleep(0.1)
    return earlier


def _repeat(request: HttpRequest, earlier: Submission, key: bytes) -> HttpResponse | None:
    if earlier.reply is None:
        return render(request, "sent_before.html", status=409)
    response = replies.unseal(request, bytes(earlier.reply), key)
    if response and "Location" in response and timezone.now() - earlier.time > _DOUBLE_CLICK:
        messages.warning(request, "That form had been sent already, so nothing was done again.")
    return response


def _finish(request: HttpRequest, sending: _Sending, response: HttpResponse) -> None:
    """Keep the reply. A refusal, a preview or a download is not kept, and is made anew when asked again."""
    row = Submission.objects.filter(digest=sending.digest)
    acted = "Location" in response or (sending.has_written and response.status_code < 400)
    if acted and not response.streaming:
        row.update(reply=replies.seal(request, response, sending.key), time=timezone.now())
    else:
        row.delete()
