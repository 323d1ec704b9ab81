"""A user's key to the REST API."""

from django.conf import settings
from django.db import models
from django.utils import timezone

from labcal.audit.records import Editable


class Token(Editable):
    user = models.ForeignKey(settings.AUTH_USER_MODEL, models.PROTECT, related_name="tokens")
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
