"""Settings for log-in, sessions and passwords. docs/compliance.md explains the variables."""

from labcal.site.environment import env

SECURITY_APPS: list[str] = []
SECURITY_MIDDLEWARE = [
    "labcal.web.accounts.middleware.lab_time_zone",
    "labcal.web.accounts.middleware.idle_log_out",
]
SECURITY_CONTEXT_PROCESSORS = ["labcal.web.access.rights"]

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
