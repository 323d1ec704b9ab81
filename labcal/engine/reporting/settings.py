"""How a method reports its results."""

from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from labcal.engine.reporting import units
from labcal.engine.reporting.qualifiers import QUALIFIERS


class Reporting(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    unit: str | None = Field(
        None,
        title="Reporting unit",
        description="Such as µg/L or mg/kg. By default the method's unit, or its match by weight for weighed samples.",
    )
    amount_unit: Literal["mL", "L", "µL", "m3", "g", "kg", "mg"] = Field(
        "mL", title="Unit of sample amounts", description="A volume for waters and air, a weight for solids."
    )
    volume_unit: Literal["mL", "L", "µL"] = Field(
        "mL", title="Unit of extract volumes", description="Of the final extract, before any dilution."
    )
    sample_amount: float | None = Field(
        None, gt=0, title="Usual sample amount", description="For a sample or its QC that states none."
    )
    extract_volume: float | None = Field(
        None, gt=0, title="Usual extract volume", description="For a sample or its QC that states none."
    )
    injection_volume: float | None = Field(
        None, gt=0, title="Volume injected", description="In µL. Needed where the standards are a mass on column."
    )
    dry_weight: Literal["where_given", "always", "never"] = Field(
        "where_given",
        title="Dry weight",
        description="Correct for moisture where a sample states it, demand it of every sample, or report as received.",
    )
    significant_figures: int = Field(3, ge=1, le=10, title="Significant figures", description="For display only.")
    scheme: Literal["plain", "graded"] = Field(
        "plain",
        title="Qualifier scheme",
        description="Graded gives the direction of a bias (J+, J-), as validators do.",
    )
    confirmed_result: Literal["lower", "higher", "first"] = Field(
        "lower", title="Of two columns, report", description="For a compound that a second column confirms."
    )
    qualifiers: dict[str, str] = Field(
        {}, title="Qualifier letters", description=f"Your programme's letters for any of {', '.join(QUALIFIERS)}."
    )

    @model_validator(mode="after")
    def _distinct_letters(self) -> Self:
        for usual, letter in self.qualifiers.items():
            if usual not in QUALIFIERS:
                raise ValueError(f"there is no qualifier {usual!r}; they are {', '.join(QUALIFIERS)}")
            if letter.split() != [letter]:
                raise ValueError(f"the letters for the qualifier {usual} are empty or hold a space")
        kept = [
            self.letter(usual) for usual, each in QUALIFIERS.items() if usual in self.qualifiers or not each.optional
        ]
        if len(set(kept)) < len(kept):
            raise ValueError("two qualifiers have the same letters")
        return self

    def letter(self, usual: str) -> str:
        return self.qualifiers.get(usual, usual)

    def legend(self) -> dict[str, str]:
        """What each of this method's letters means."""
        usual = {self.letter(usual): each.meaning for usual, each in QUALIFIERS.items()}
        return usual | {letter: QUALIFIERS[usual].meaning for usual, letter in self.qualifiers.items()}

    def final_unit(self, method_unit: str) -> str:
        """The unit of `Result.final`."""
        if self.unit:
            return self.unit
        own = units.parse(method_unit)
        if own and own.per is None and (self.sample_amount or self.amount_unit != "mL"):
            return f"{method_unit}/{self.amount_unit}"
        if own and own.per == "volume" and self.amount_unit.endswith("g") and "/" in method_unit:
            of, per = (part.strip() for part in method_unit.split("/"))
            return f"{of}/{ {'ml': 'g', 'µl': 'mg', 'ul': 'mg'}.get(per.lower(), 'kg') }"
        return method_unit

    def factors(self, method_unit: str) -> tuple[float | None, float | None]:
        """Into the final unit: for a result as it stands, and for result × extract volume / sample amount.

        Either is None where the units do not allow it. A method's unit such as ng needs no extract volume.
        """
        final = self.final_unit(method_unit)
        own, target = units.parse(method_unit), units.parse(final)
        volume, amount = units.parse(self.volume_unit), units.parse(self.amount_unit)
        assert volume and amount
        direct = 1.0 if final == method_unit else units.ratio(own, target)
        if own is None or own.per not in (None, "volume"):
            # A unit such as ppb passes through unchanged, with a gram taken as a millilitre.
            per_litre = amount.power - (3 if amount.of == "mass" else 0)
            return direct, direct and direct * 10.0 ** (volume.power - per_litre)
        power = own.power + (volume.power if own.per else 0) - amount.power
        return direct, units.ratio(units.Unit(own.of, amount.of, power), target)
