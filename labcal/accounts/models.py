"""The people who use labcal, their one-time links and API tokens, and the lab itself."""

import zoneinfo
from datetime import datetime, timedelta
from typing import ClassVar

from django.conf import settings
from django.contrib.auth import hashers
from django.contrib.auth.base_user import AbstractBaseUser
from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models
from django.utils import timezone

from labcal.accounts.rights import HOLDERS, Right, Role
from labcal.audit.records import Editable, Permanent, RecordQuerySet
from labcal.audit.trail import Refused


class UserManager(models.Manager["User"]):
    def get_queryset(self) -> RecordQuerySet["User"]:
        return RecordQuerySet(self.model, using=self._db)

    def get_by_natural_key(self, username: str) -> "User":
        return self.get(username=username.strip().lower())

    def having(self, right: Right) -> models.QuerySet["User"]:
        """The active users who have a right."""
        holds = models.Q.create([(f"is_{role}", True) for role in HOLDERS[right]], connector=models.Q.OR)
        return self.filter(holds, is_active=True)


class User(Editable, AbstractBaseUser):
    username = models.CharField(
        "user name",
        max_length=150,
        unique=True,
        validators=[RegexValidator(r"\A[a-z0-9][a-z0-9.@+_-]*\Z", "Use only a to z, digits and . @ + _ -")],
        help_text="It can never be changed, or given to anyone else.",
        error_messages={"unique": "This user name is taken. Names are never reused, even after someone has left."},
    )
    full_name = models.CharField(max_length=150, help_text="As it is to be printed beside their signatures.")
    email = models.EmailField("e-mail address", blank=True, help_text="For notices, if the lab has set up e-mail.")
    is_active = models.BooleanField("active", default=True)
    is_analyst = models.BooleanField("analyst", default=False, help_text="Imports, changes and submits batches.")
    is_reviewer = models.BooleanField("reviewer", default=False, help_text="Approves others' batches and methods.")
    is_administrator = models.BooleanField(
        "administrator", default=False, help_text="Manages users, instruments and methods."
    )
    is_auditor = models.BooleanField("auditor", default=False, help_text="Sees everything and changes nothing.")
    password_set_at = models.DateTimeField("password set", null=True, blank=True)
    totp_secret = models.TextField(blank=True)  # encrypted
    totp_since = models.DateTimeField("authenticator app set up", null=True, blank=True)
    sso_identity = models.TextField("single sign-on identity", blank=True)
    # Who handed over the link that the password was set with. They could have used it themselves, so the account cannot
    # sign until somebody else has confirmed that its owner holds it.
    link_from = models.ForeignKey(
        "self", models.PROTECT, null=True, blank=True, related_name="+", verbose_name="unconfirmed link from"
    )
    last_login = None  # the trail has every log-in

    secret_fields = ("password", "totp_secret")
    objects: ClassVar[UserManager] = UserManager()

    USERNAME_FIELD = "username"
    EMAIL_FIELD = "email"

    class Meta:
        ordering = ["username"]

    def __str__(self) -> str:
        return self.get_full_name()

    def get_full_name(self) -> str:
        return self.full_name or self.username

    @property
    def roles(self) -> list[Role]:
        return [role for role in Role if getattr(self, f"is_{role}")]

    def can(self, right: Right) -> bool:
        return self.is_active and any(role in HOLDERS[right] for role in self.roles)

    @property
    def password_expires(self) -> datetime | None:
        if not settings.LABCAL_PASSWORD_DAYS or self.password_set_at is None or not self.has_usable_password():
            return None
        return self.password_set_at + timedelta(days=settings.LABCAL_PASSWORD_DAYS)

    @property
    def password_expired(self) -> bool:
        return self.password_expires is not None and self.password_expires <= timezone.now()

    def check_password(self, raw_password: str | None) -> bool:
        # Django's own would save a stronger hash on the way, outside the trail. The next password gets one anyway.
        return hashers.check_password(raw_password, self.password)

    def check_open(self) -> None:
        if self.pk and User.objects.filter(pk=self.pk).exclude(username=self.username).exists():
            raise Refused("A user name is never changed.", subject=self.subject)

    def delete(self, *args: object, **kwargs: object) -> tuple[int, dict[str, int]]:
        raise Refused("A user is never deleted. Deactivate the account instead.", subject=self.subject)


class PastPassword(Permanent):
    """The hash of each password that a user has had, so that an expired one is not chosen again."""

    user = models.ForeignKey(User, models.PROTECT, related_name="past_passwords")
    password = models.CharField(max_length=128)

    secret_fields = ("password",)

    class Meta:
        verbose_name = "password"

    def __str__(self) -> str:
        return f"of {self.user.username}"

    @property
    def subject(self) -> str:
        return f"user:{self.user_id}"


class Invitation(Editable):
    """A one-time link for choosing a password. With no user, it creates the first administrator."""

    user = models.ForeignKey(User, models.PROTECT, null=True, related_name="invitations")
    issued_by = models.ForeignKey(User, models.PROTECT, null=True, related_name="+")
    token_hash = models.CharField(max_length=64, unique=True)
    expires = models.DateTimeField()
    is_open = models.BooleanField("can be used", default=True)

    secret_fields = ("token_hash",)

    class Meta:
        verbose_name = "one-time link"

    def __str__(self) -> str:
        return f"for {self.user.username if self.user else 'the first administrator'}"

    @property
    def subject(self) -> str:
        return f"user:{self.user_id}" if self.user_id else "lab"


class Token(Editable):
    """A user's key to the REST API."""

    user = models.ForeignKey(User, models.PROTECT, related_name="tokens")
    name = models.CharField(max_length=100)
    secret_hash = models.CharField(max_length=64, unique=True)
    created_at = models.DateTimeField("created", default=timezone.now)
    expires_at = models.DateTimeField("expires", null=True)
    revoked_at = models.DateTimeField("revoked", null=True)
    used_on = models.DateField("last used", null=True)  # a day, so that use adds one event a day to the trail

    secret_fields = ("secret_hash",)

    class Meta:
        ordering = ["-id"]
        verbose_name = "API token"

    def __str__(self) -> str:
        return self.name

    @property
    def subject(self) -> str:
        return f"user:{self.user_id}"

    @property
    def expired(self) -> bool:
        return self.expires_at is not None and self.expires_at <= timezone.now()


def validate_time_zone(name: str) -> None:
    if name not in zoneinfo.available_timezones():
        raise ValidationError("This is not a known time zone. Give one such as Europe/Berlin or America/Chicago.")


class Lab(Editable):
    """The one row that says whose installation this is."""

    class Paper(models.TextChoices):
        A4 = "A4", "A4"
        LETTER = "letter", "US Letter"

    name = models.CharField(max_length=200, help_text="Printed on every report.")
    address = models.TextField(blank=True, help_text="Printed on every report.")
    logo = models.BinaryField(blank=True, default=b"")
    time_zone = models.CharField(
        max_length=64,
        validators=[validate_time_zone],
        help_text="Times are shown in this zone, and an export's times are taken to be in it.",
    )
    paper = models.CharField(max_length=10, choices=Paper, default=Paper.A4, help_text="The page size of reports.")

    def __str__(self) -> str:
        return self.name

    @classmethod
    def current(cls) -> "Lab":
        """The lab; until its details are first saved, an unsaved one with defaults."""
        return cls.objects.first() or cls(pk=1, name="Laboratory", time_zone=settings.TIME_ZONE)

    @property
    def subject(self) -> str:
        return "lab"

    @property
    def zone(self) -> zoneinfo.ZoneInfo:
        return zoneinfo.ZoneInfo(self.time_zone)
