from collections.abc import Callable
from typing import Any

from django.contrib.auth import middleware as auth
from django.contrib.auth.views import redirect_to_login
from django.db import OperationalError
from django.http import HttpRequest, HttpResponse
from django.utils.deprecation import MiddlewareMixin
from django_htmx.http import HttpResponseClientRedirect
from django_htmx.middleware import HtmxDetails

from pvportal import bidi
from pvportal.jobs.runner import is_disk_full

Handler = Callable[[HttpRequest], HttpResponse]

# Plotly sets styles inline and draws its export through data and blob images. No script may be inline.
_POLICY = (
    "default-src 'self'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)


def content_security_policy(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        response.headers.setdefault("Content-Security-Policy", _POLICY)
        return response

    return middleware


def isolate_names(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponse:
        response = get_response(request)
        if not response.streaming and response.get("Content-Type", "").startswith("text/html"):
            response.content = bidi.html_for_display(response.content)
        return response

    return middleware


class DiskFullMiddleware(MiddlewareMixin):
    def process_view(self, request: HttpRequest, view_func: Any, *arguments: Any) -> HttpResponse | None:
        """The web server had no room for the body. The CSRF check, which comes next, would fail on that."""
        cause = getattr(request.META.get("wsgi.input"), "cause", None)
        if cause is None or getattr(view_func, "csrf_exempt", False):
            return None
        return self.process_exception(request, cause)

    def process_exception(self, request: HttpRequest, error: Exception) -> HttpResponse | None:
        if not is_disk_full(error):
            return None
        text = "The server's disk is full, so nothing was changed. Free some space and try again."
        return HttpResponse(text, "text/plain; charset=utf-8", status=507)


class LoginRequiredMiddleware(auth.LoginRequiredMiddleware):
    """Django's own looks the user up even for a public page, so the health check would need the database."""

    def process_view(self, request: HttpRequest, view_func: Any, *arguments: Any) -> Any:
        if not getattr(view_func, "login_required", True):
            return None
        try:
            return super().process_view(request, view_func, *arguments)
        except OperationalError:
            text = "The portal's database does not answer. Nothing is lost: try again in a moment."
            return HttpResponse(text, "text/plain; charset=utf-8", status=503)

    def handle_no_permission(self, request: HttpRequest, view_func: Any) -> Any:
        """htmx would follow a plain redirect, and put the sign-in page inside the page that asked."""
        htmx = HtmxDetails(request)
        if not htmx:
            return super().handle_no_permission(request, view_func)
        sign_in = redirect_to_login(htmx.current_url_abs_path or "/", self.get_login_url(view_func))
        return HttpResponseClientRedirect(sign_in.url)
