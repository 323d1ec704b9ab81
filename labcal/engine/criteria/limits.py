"""The limits that a preset sets and a method or a compound overrides."""

from pydantic import BaseModel, ConfigDict, Field


class Limits(BaseModel):
    """A limit that is None is left to the level above: compound, method, preset. Titles are the lab's words."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    min_levels: int | None = Field(None, title="Fewest levels", description="Distinct levels above zero.")
    rsd_max: float | None = Field(None, title="RSD limit", description="% RSD of the response factors.")
    is_deviation_max: float | None = Field(None, title="IS deviation limit", description="% on any track of a plate.")
    skip: tuple[str, ...] = Field((), title="Checks done elsewhere", description="Reports list them.")
