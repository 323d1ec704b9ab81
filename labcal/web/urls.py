"""Every part of the site gives its own full paths."""

from django.urls import include, path

PARTS = (
    "home",
    "search",
    "accounts",
    "importing",
    "batches",
    "changes",
    "samples",
    "methods",
    "lab",
    "trends",
    "studies",
    "orders",
    "reports",
    "trail",
    "jobs",
    "tokens",
)

urlpatterns = [path("", include(f"labcal.web.{part}.urls")) for part in PARTS]
