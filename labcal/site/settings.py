"""One set of settings for every install. docs/deployment.md lists the variables that change them."""

from importlib.util import find_spec
from typing import Any
from urllib.parse import urlsplit

import django_stubs_ext
from django.core.exceptions import ImproperlyConfigured

from labcal import paths
from labcal.site.environment import env, faults, folder, generated_secret

# Lets annotations such as `ModelForm[User]` be evaluated.
django_stubs_ext.monkeypatch()

DATA_DIR = paths.data_dir()
KEY_DIR = folder("LABCAL_KEY_DIR", "keys")
CHECKPOINT_DIR = folder("LABCAL_CHECKPOINT_DIR", "checkpoints")
MEDIA_ROOT = folder("LABCAL_FILE_DIR", "files")
SECRET_KEY = env.str("LABCAL_SECRET_KEY", "") or generated_secret(KEY_DIR / "secret")
DEBUG = env.bool("LABCAL_DEBUG", False)

INSTALLED_APPS = [
    # labcal's come first, so that their commands shadow those of the libraries.
    "labcal.audit",
    "labcal.accounts",
    "labcal.jobs",
    "labcal.methods",
    "labcal.runs",
    "labcal.calibrations",
    "labcal.studies",
    "labcal.review",
    "labcal.orders",
    "labcal.reports",
    "labcal.web",
    "labcal.api",
    "django.contrib.auth",
    "django.contrib.contenttypes",
    "django.contrib.humanize",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django_filters",
    "django_htmx",
    "ninja",
    "simple_history",
]

MIDDLEWARE = [
    "labcal.site.middleware.health",
    "django.middleware.security.SecurityMiddleware",
    "labcal.site.middleware.content_security_policy",
    "whitenoise.middleware.WhiteNoiseMiddleware",
    "labcal.site.middleware.upload_limit",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "django.middleware.common.CommonMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "django_htmx.middleware.HtmxMiddleware",
    "labcal.web.accounts.middleware.lab_time_zone",
    "labcal.web.accounts.middleware.idle_log_out",
    "labcal.site.middleware.Outage",
]

ROOT_URLCONF = "labcal.site.urls"
WSGI_APPLICATION = "labcal.site.wsgi.application"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [paths.TEMPLATES],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
                "labcal.web.access.rights",
            ],
        },
    },
]

# Database

_database: dict[str, Any] = {"ENGINE": "django.db.backends.sqlite3", "NAME": DATA_DIR / "labcal.sqlite3"}
if env.address("DATABASE_URL", "postgres", "postgresql", "sqlite"):
    _database = dict(env.db_url("DATABASE_URL"))
if _database["ENGINE"] == "django.db.backends.sqlite3":
    _database["OPTIONS"] = {
        # Writers queue for the lock when they begin, and so cannot fail halfway for want of it.
        "transaction_mode": "IMMEDIATE",
        "timeout": 60,
        # Without recursive triggers, INSERT OR REPLACE gets past the append-only triggers.
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; PRAGMA recursive_triggers=ON",
    }
elif not find_spec("psycopg"):
    raise ImproperlyConfigured(
        "PostgreSQL's driver is missing. Install labcal's postgres extra, or unset DATABASE_URL."
    )
else:
    _database.setdefault("OPTIONS", {}).setdefault("connect_timeout", 10)
DATABASES = {"default": {**_database, "CONN_MAX_AGE": 600, "CONN_HEALTH_CHECKS": True}}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

# Files

STORAGES = {
    "default": {
        "BACKEND": env.str("LABCAL_STORAGE_BACKEND", "labcal.site.storage.DurableStorage"),
        "OPTIONS": env.json("LABCAL_STORAGE_OPTIONS", {}),
    },
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
STATIC_URL = "/static/"
WHITENOISE_USE_FINDERS = True  # served from the installed packages: there is no collectstatic step
LABCAL_MAX_UPLOAD_BYTES = env.int("LABCAL_MAX_UPLOAD_MB", 2000) * 1024 * 1024
# A method of several hundred compounds is one form.
DATA_UPLOAD_MAX_NUMBER_FIELDS = 50_000
DATA_UPLOAD_MAX_NUMBER_FILES = 1_000
DATA_UPLOAD_MAX_MEMORY_SIZE = 20 * 1024 * 1024

# Log-in, sessions and passwords

AUTH_USER_MODEL = "accounts.User"
LOGIN_URL = "login"

SESSION_COOKIE_NAME = "labcal_session"
SESSION_EXPIRE_AT_BROWSER_CLOSE = True
SESSION_COOKIE_AGE = 24 * 3600
LABCAL_IDLE_MINUTES = env.int("LABCAL_IDLE_MINUTES", 30)

LABCAL_LOCKOUT_FAILURES = env.int("LABCAL_LOCKOUT_FAILURES", 5)
LABCAL_LOCKOUT_MINUTES = env.int("LABCAL_LOCKOUT_MINUTES", 30)

LABCAL_PASSWORD_DAYS = env.int("LABCAL_PASSWORD_DAYS", 180)
LABCAL_PASSWORD_LENGTH = env.int("LABCAL_PASSWORD_LENGTH", 12)
_RULES = "django.contrib.auth.password_validation"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"{_RULES}.MinimumLengthValidator", "OPTIONS": {"min_length": LABCAL_PASSWORD_LENGTH}},
    {
        "NAME": f"{_RULES}.UserAttributeSimilarityValidator",
        "OPTIONS": {"user_attributes": ["username", "full_name", "email"]},
    },
    {"NAME": f"{_RULES}.CommonPasswordValidator"},
    {"NAME": f"{_RULES}.NumericPasswordValidator"},
    {"NAME": "labcal.accounts.passwords.NotUsedBefore"},
]

LABCAL_OIDC_ISSUER = env.str("LABCAL_OIDC_ISSUER", "")
LABCAL_OIDC_CLIENT_ID = env.str("LABCAL_OIDC_CLIENT_ID", "")
LABCAL_OIDC_CLIENT_SECRET = env.str("LABCAL_OIDC_CLIENT_SECRET", "")

# The address that people use. An https address means that a proxy ends TLS in front of labcal.

LABCAL_URL = env.address("LABCAL_URL", "https", "http").rstrip("/")
_address = urlsplit(LABCAL_URL)
ALLOWED_HOSTS = ["127.0.0.1", "localhost", "[::1]", *env.list("LABCAL_ALLOWED_HOSTS", default=[])]
if _address.hostname:
    ALLOWED_HOSTS.append(_address.hostname)
    CSRF_TRUSTED_ORIGINS = [f"{_address.scheme}://{_address.netloc}"]
if _address.scheme == "https":
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True
LABCAL_TRUSTED_PROXY = env.str("LABCAL_TRUSTED_PROXY", "127.0.0.1" if _address.scheme == "https" else "")
LABCAL_THREADS = env.int("LABCAL_THREADS", 8)

# Other services, all optional

CELERY_BROKER_URL = (
    env.address("CELERY_BROKER_URL", "redis", "rediss", "redis+socket", "amqp", "memory") or "memory://localhost/"
)
if CELERY_BROKER_URL.startswith("redis") and not find_spec("redis"):
    raise ImproperlyConfigured("CELERY_BROKER_URL names Redis, whose client is missing. Install labcal's redis extra.")
LABCAL_JOB_LEASE_SECONDS = env.float("LABCAL_JOB_LEASE_SECONDS", 20)
LABCAL_TIMESTAMP_URL = env.address("LABCAL_TIMESTAMP_URL", "https", "http")
EMAIL_HOST = ""
if env.address("EMAIL_URL", "smtp", "smtp+tls", "smtp+ssl", "smtps"):
    globals().update(env.email_url("EMAIL_URL"))
EMAIL_TIMEOUT = 10
DEFAULT_FROM_EMAIL = env.str("LABCAL_EMAIL_FROM", f"labcal@{_address.hostname or 'localhost'}")

# Times are stored in UTC and shown in the lab's zone.
TIME_ZONE = "UTC"
USE_I18N = False

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {"plain": {"format": "{asctime} {levelname} {name}: {message}", "style": "{"}},
    "handlers": {"console": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["console"], "level": env.str("LABCAL_LOG_LEVEL", "WARNING").upper()},
    "loggers": {
        "django": {"handlers": []},
        "django.request": {"level": "ERROR"},
        "waitress.queue": {"level": "ERROR"},
    },
}

LABCAL_SETTING_FAULTS = faults()
