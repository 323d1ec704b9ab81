"""What happens to methods as days pass."""

from labcal.jobs.registry import periodic
from labcal.methods.approval import retire_replaced, take_name_in_force
from labcal.methods.models import Method, MethodVersion
from labcal.methods.models.method import RETIRED_EARLY, today


@periodic(600)
def retire_replaced_versions() -> None:
    """A version approved for a later date retires the one before it when that date comes."""
    approved = MethodVersion.objects.filter(status=MethodVersion.Status.APPROVED)
    newest = dict(approved.filter(effective__lte=today()).order_by("number").values_list("method_id", "number"))
    replaced = {
        method for method, number in approved.values_list("method_id", "number") if number < newest.get(method, 0)
    }
    for method in Method.objects.filter(pk__in=replaced):
        retire_replaced(None, method)


@periodic(600)
def take_names_in_force() -> None:
    """A version approved for a later date gives the method its name when that date comes."""
    begun = MethodVersion.objects.filter(effective__lte=today()).exclude(RETIRED_EARLY)
    names = dict(begun.order_by("number").values_list("method_id", "name"))
    for method in Method.objects.filter(pk__in=names):
        if method.name != names[method.pk]:
            take_name_in_force(None, method)
