"""A preset: a published method's limits, each with its clause."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from labcal.engine.findings import Consequence
from labcal.engine.presets.limits import Limits

Checked = Literal["text", "secondary", "ours", "unchecked"]
CHECKED: dict[Checked, str] = {
    "text": "Read in the published text",
    "secondary": "Read in another's account of the text",
    "ours": "labcal's reading, where the method is silent",
    "unchecked": "Not checked against a source: confirm it against the lab's own copy",
}


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class Clause(_Frozen):
    """Where a limit comes from."""

    source: str
    checked: Checked
    exclusive: bool = False  # a value on the limit fails


class TuneIon(_Frozen):
    """One row of a tune table. With no reference ion, it need only be present."""

    mz: int
    of: int | Literal["base"] | None = None
    low: float | None = None
    high: float | None = None
    exclusive: bool = False


class Tune(_Frozen):
    source: str
    ions: tuple[TuneIon, ...]


class Preset(_Frozen):
    """Whole in itself, so that a copy in a method version never needs the files that it was read from."""

    name: str
    title: str = ""
    checked: Checked = "text"  # of most of its figures; each clause has its own
    limits: Limits = Limits()
    clauses: dict[str, Clause] = {}  # by key of `Limits`, and "min_rf" and "monotonic"
    consequences: dict[str, Consequence] = {}  # by check; one that is not here rejects
    min_rf: dict[str, float] = {}  # by compound
    tunes: dict[str, Tune] = {}
    notes: tuple[str, ...] = ()
    revision: int = 1  # it rises when the preset gains or changes a rule
    table: dict[str, Limits] = {}  # what the method tabulates for single compounds
    table_clauses: dict[str, Clause] = {}  # by key of `Limits`
