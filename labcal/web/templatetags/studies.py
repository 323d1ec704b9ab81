"""Puts studies on the pages of other records."""

from typing import Any

from django import template

from labcal.methods.models import MethodVersion
from labcal.presentation.studies import name_of
from labcal.studies.citing import cited_by

register = template.Library()


@register.inclusion_tag("studies/cited.html")
def cited_studies(version: MethodVersion) -> dict[str, Any]:
    return {"cited": [(study, list(map(name_of, entries))) for study, entries in cited_by(version)]}
