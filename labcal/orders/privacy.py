"""Keeping other clients' samples out of what a client reads."""

import re
from collections.abc import Iterable
from functools import cached_property

from labcal.engine.run_types import TYPES
from labcal.orders.finding import Held, samples_in
from labcal.orders.models import Order

FROM_CLIENTS = tuple(key for key, each in TYPES.items() if each.from_client)


class Strangers:
    """The names of the other samples and runs in an order's batches, and of their clients."""

    def __init__(self, held: Iterable[Held], own: Iterable[str], order: Order | None) -> None:
        self.own = {name.casefold() for name in (*own, *([order.client] if order else ()))}
        self.clients = set[str]()
        names = set[str | None]()
        for each in held:
            linked = [link.run for link in each.results.context.linked] if each.results else []
            for run in (*each.runs, *linked):
                if run.type in FROM_CLIENTS:
                    names |= {run.name, run.sample, run.parent}
            # A voided run is in no evaluation, and a reason may well name it.
            voided = each.batch.runs.filter(voided=True, type__in=FROM_CLIENTS)
            names.update(*voided.values_list("name", "sample__name"))
            for sample in samples_in(each.batch) if order else ():
                names |= {sample.client_name, sample.order.client}
                self.clients.add(sample.order.client.casefold())
        # A name such as "3" or "B" tells nothing, and would strike out numbers and qualifiers.
        telling = {
            name.casefold() for name in names if name and not re.fullmatch(r"\d{1,3}|\D{1,2}|MSD|DUP", name, re.I)
        }
        self.names = telling - self.own

    def struck_from(self, text: str) -> str:
        """The text with "another sample" for each of those names."""
        if not (self.names and text):
            return text
        instead = {name: "another client" if name in self.clients else "another sample" for name in self.names}
        return self._pattern.sub(lambda found: instead.get(found[0].casefold(), found[0]), text)

    def named_in(self, text: str) -> list[str]:
        found = self._pattern.findall(text) if self.names else []
        return list(dict.fromkeys(name for name in found if name.casefold() in self.names))

    @cached_property
    def _pattern(self) -> re.Pattern[str]:
        # The order's own names are matched too, so that GW-1-A is not taken for a stranger's GW-1.
        longest_first = sorted(self.names | self.own, key=len, reverse=True)
        return re.compile(rf"(?<![^\W_])(?:{'|'.join(map(re.escape, longest_first))})(?![^\W_])", re.IGNORECASE)
