"""How a method reports its results."""

from pydantic import BaseModel, ConfigDict, Field


class Reporting(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    unit: str | None = Field(None, title="Reporting unit", description="By default the method's unit.")
    significant_figures: int = Field(3, ge=1, le=10, title="Significant figures", description="For display only.")
