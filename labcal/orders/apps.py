from collections.abc import Collection
from datetime import datetime

from django.apps import AppConfig


class OrdersConfig(AppConfig):
    name = "labcal.orders"

    def ready(self) -> None:
        from labcal.runs.reruns import COLLECTION_DATES

        COLLECTION_DATES.add(_ordered_dates)


def _ordered_dates(method_id: int, names: Collection[str]) -> dict[str, datetime]:
    from labcal.orders.collection_dates import ordered_dates  # it loads the engine, which most commands never need

    return ordered_dates(method_id, names)
