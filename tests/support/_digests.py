"""`python -m tests.support._digests`: prints a digest of each of an install's tables, to compare two installs by."""

import json
from hashlib import sha256


def digests():
    from django.apps import apps
    from django.db.models import QuerySet

    def plain(value):
        return bytes(value).hex() if isinstance(value, bytes | memoryview) else str(value)

    found = {}
    for model in apps.get_models(include_auto_created=True):
        if model._meta.app_config.name.startswith("labcal.") and model.__name__ not in ("Event", "Pulse"):
            rows = list(QuerySet(model).order_by("pk").values_list())
            text = json.dumps(rows, default=plain, sort_keys=True)
            found[model._meta.label] = [len(rows), sha256(text.encode()).hexdigest()]
    return found


if __name__ == "__main__":
    from labcal.cli.start import start_django

    start_django()
    print(json.dumps(digests()))
