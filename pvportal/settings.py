"""Django's settings. What an operator can change comes from the environment: see docs/running.md."""

import os
from datetime import timedelta
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import urlsplit

from pvportal import environment

DEMO = environment.DEMO
DATA_DIR = environment.data_dir()
SECRET_KEY = environment.secret_key(DATA_DIR)
DEBUG = False

_public = environment.public_url()
_local = environment.local_url()
PUBLIC_URL = _public.geturl() if _public else _local
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]", environment.host_of(urlsplit(PUBLIC_URL))]
CSRF_TRUSTED_ORIGINS = [PUBLIC_URL]
BEHIND_TLS_PROXY = PUBLIC_URL.startswith("https:")
if BEHIND_TLS_PROXY:
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = [r"^healthz$", r"^metrics$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
if DEMO:
    # Cookies ignore the port, so the demo would otherwise sign one out of the real portal.
    SESSION_COOKIE_NAME = "demo_sessionid"

# The register of evidence other than sweeps: see pvportal/evidence.py.
EVIDENCE_APPS = ["pvportal.threepoint", "pvportal.spectra", "pvportal.operating"]
INSTALLED_APPS = [
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "axes",
    "django_htmx",
    "ninja",
    "pvportal",
    "pvportal.jobs",
    "pvportal.plants",
    "pvportal.sweeps",
    "pvportal.health",
    *EVIDENCE_APPS,
    "pvportal.alerts",
    "pvportal.mending",
    "pvportal.visits",
    "pvportal.attachments",
    "pvportal.claims",
    "pvportal.accounts",
    "pvportal.submissions",
    "pvportal.dashboard",
    "pvportal.api",
    "django.forms",
]
MIDDLEWARE = [
    "django.middleware.security.SecurityMiddleware",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "pvportal.dashboard.middleware.content_security_policy",
    "pvportal.dashboard.middleware.DiskFullMiddleware",
    "pvportal.submissions.once.OnceMiddleware",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "pvportal.dashboard.middleware.isolate_names",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "pvportal.dashboard.middleware.LoginRequiredMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "pvportal.dashboard.configuration.old_links.MergedModuleMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "pvportal.urls"
FORM_RENDERER = "pvportal.dashboard.form_rendering.Renderer"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [environment.ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "pvportal.dashboard.context.installation",
            ],
            "builtins": [
                "django.templatetags.static",
                "pvportal.dashboard.templatetags.figures",
                "django.contrib.humanize.templatetags.humanize",
            ],
        },
    }
]

DATABASES = {"default": environment.database(DATA_DIR)}
CACHES = {
    "default": {"BACKEND": "django.core.cache.backends.locmem.LocMemCache"},
    # For limits that must hold across web processes.
    "shared": {
        "BACKEND": "django.core.cache.backends.filebased.FileBasedCache",
        "LOCATION": DATA_DIR / "tmp/cache",
    },
}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"
TIME_ZONE = "UTC"
USE_I18N = False
FORMAT_MODULE_PATH = "pvportal.date_formats"

_plotly = find_spec("plotly")
assert _plotly and _plotly.origin, "plotly is a dependency"
STATIC_URL = "/static/"
STATICFILES_DIRS = [environment.ASSETS / "static", ("plotly", Path(_plotly.origin).parent / "package_data")]
# Serving from where the files lie saves every installation a collectstatic step.
WHITENOISE_USE_FINDERS = True
WHITENOISE_MAX_AGE = 3600

FILE_UPLOAD_TEMP_DIR = DATA_DIR / "tmp"
DATA_UPLOAD_MAX_NUMBER_FILES = 500
API_REQUESTS_PER_MINUTE = environment.whole_number("PVPORTAL_API_REQUESTS_PER_MINUTE", 600)
METRICS_TOKEN = os.environ.get("PVPORTAL_METRICS_TOKEN", "").strip()

AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
AUTH_PASSWORD_VALIDATORS = [
    *(
        {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
        for name in ("MinimumLength", "CommonPassword", "NumericPassword")
    ),
    {"NAME": "pvportal.accounts.lockout.EndOnNewPassword"},
]
LOGIN_URL = "login"
LOGIN_REDIRECT_URL = "fleet"
LOGOUT_REDIRECT_URL = "login"
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=15)
# By user and address together, so that a stranger cannot lock someone else out.
AXES_LOCKOUT_PARAMETERS = [["username", "ip_address"]]
AXES_USERNAME_FORM_FIELD = "username"
AXES_RESET_ON_SUCCESS = True
AXES_LOCKOUT_TEMPLATE = "accounts/locked.html"

_mail = environment.mail_server()
MAIL_CONFIGURED = _mail is not None
globals().update(_mail or {})
EMAIL_BACKEND = "pvportal.accounts.mail.EmailBackend"
EMAIL_TIMEOUT = 20
DEFAULT_FROM_EMAIL = environment.mail_sender(_public)

REDIS_URL = environment.redis_url()

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "{asctime} {levelname} {name}: {message}", "style": "{"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["console"], "level": "WARNING"},
    "loggers": {name: {"level": "ERROR"} for name in ("axes", "django.request", "waitress.queue")},
}
