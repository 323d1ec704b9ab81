"""What a method version says: the engine's method, and the lab's rules for working with it."""

import hashlib
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from labcal.engine.method import Method


class Content(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    format: Literal[1] = 1
    method: Method
    second_approver: bool = Field(
        False, title="Second approver", description="Each batch needs the signatures of two reviewers."
    )

    def text(self) -> str:
        """The stored form. Defaults are left out, so that a setting added by a later release changes nothing."""
        return f'{{"format":{self.format},' + self.model_dump_json(exclude_defaults=True).removeprefix("{")

    def digest(self) -> str:
        return hashlib.sha256(self.text().encode()).hexdigest()
