"""A preset: a published method's limits, each with its clause."""

from pydantic import BaseModel, ConfigDict


class Preset(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: str
