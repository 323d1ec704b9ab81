"""The compounds, roles, IS pairs and levels that an export shows: a method without its curves."""

import re
from collections import Counter
from collections.abc import Iterable
from statistics import median
from typing import Any, TypeVar

from labcal.engine.peaks import Peak, PeakTable, StatedCompound
from labcal.engine.phrases import counted, listed
from labcal.readers.drafts.notes import Inferred, Read, Unknown
from labcal.readers.drafts.standards import with_standards

T = TypeVar("T")

_LABELLED = re.compile(r"(?<![A-Za-z])(?:[dD]\d\d?|IS|ISTD|15N\d*|18O\d*)(?![A-Za-z\d])|13[Cc]|\(heavy")


class Outline:
    """`compounds` and `settings` hold the keys of a method file, and `notes` what a person should check."""

    def __init__(self, table: PeakTable, unit: str) -> None:
        table, rules, self.notes = with_standards(table)
        self.runs = {run.name: run for run in table.runs}
        self.peaks: dict[str, list[Peak]] = {}
        for peak in table.peaks:
            if self.runs[peak.run].type != "tune":
                self.peaks.setdefault(peak.compound, []).append(peak)
        self.stated = {name: StatedCompound(name) for name in self.peaks}
        self.stated |= {each.name: each for each in table.compounds if each.name in self.peaks}
        self.compounds: dict[str, dict[str, Any]] = {name: {"name": name} for name in self.peaks}
        self.settings: dict[str, Any] = {"unit": unit}
        self.settings["run"] = rules
        self.standards = [run for run in table.runs if run.type == "calibration"]
        self.unpaired: list[str] = []  # the export names no IS for them, though it has some
        self.approximate = False  # some levels were worked out from rounded numbers
        if not any(peak.area for peak in table.peaks) and any(peak.height for peak in table.peaks):
            self.settings["response"] = "height"
        self._roles()
        self._levels()
        self._note_the_undetected()

    def of_role(self, role: str) -> list[str]:
        return [name for name, compound in self.compounds.items() if compound.get("role", "target") == role]

    def _roles(self) -> None:
        named = {each.internal_standard for each in self.stated.values()}
        says_roles = any(each.role or each.internal_standard for each in self.stated.values())
        guessed, steady = [], self._steady()
        for name, compound in self.compounds.items():
            amounts = [peak.nominal for peak in self.peaks[name] if self.runs[peak.run].type == "calibration"]
            role = "internal_standard" if name in named else self.stated[name].role
            constant = len(set(amounts)) <= 1 and not self.stated[name].levels
            has_results = any(peak.reported for peak in self.peaks[name])
            if role is None and name in steady and (constant or self.settings["run"]):
                # Software gives results for surrogates and none for an IS, unless it gives them for all.
                told_apart = says_roles or any(not any(peak.reported for peak in self.peaks[each]) for each in steady)
                is_surrogate = has_results and (told_apart or any(amounts) or not looks_labelled(name))
                role = "surrogate" if is_surrogate or says_roles else "internal_standard"
                guessed.append(name)
            elif (
                role is None
                and constant
                and looks_labelled(name)
                and not (has_results and (says_roles or any(amounts)))
            ):
                role = "internal_standard"
                guessed.append(name)
            elif role is None and constant and len(amounts) > 2 and all(amounts) and self._has_several_levels():
                role = "surrogate" if says_roles or has_results else "internal_standard"
                guessed.append(name)
            if role not in (None, "target"):
                compound["role"] = role
                compound["concentration"] = commonest(peak.nominal for peak in self.peaks[name])
        for kind, words in (("internal_standard", "internal standard"), ("surrogate", "surrogate")):
            if read := [name for name in self.of_role(kind) if name not in guessed]:
                self.notes.append(Read(f"{counted(len(read), words)}: {listed(read)}."))
            if taken := [name for name in self.of_role(kind) if name in guessed]:
                why = "a response that stays level while the others rise" if set(taken) <= steady else "name or amount"
                self.notes.append(Inferred(f"The role of {words} for {listed(taken)}, from {why}."))
        standards = self.of_role("internal_standard")
        for name, compound in self.compounds.items():
            if name not in standards:
                if self.stated[name].internal_standard in standards:
                    compound["internal_standard"] = self.stated[name].internal_standard
                elif standards and not named - {None}:
                    self.unpaired.append(name)
        if paired := sum("internal_standard" in compound for compound in self.compounds.values()):
            self.notes.append(Read(f"The internal standard of {counted(paired, 'compound')}."))

    def _steady(self) -> set[str]:
        """The compounds that are in every standard at much the same response, while others rise steeply."""
        names = {run.name for run in self.standards}
        spans = {}
        for name, peaks in self.peaks.items():
            found = [value for peak in peaks if peak.run in names and (value := peak.area or peak.height or 0) > 0]
            if len(found) > 2:
                spans[name] = max(found) / min(found), len(found) == len(names)
        if not spans or max(span for span, _ in spans.values()) < 10:
            return set()
        return {name for name, (span, everywhere) in spans.items() if span < 2 and everywhere}

    def _has_several_levels(self) -> bool:
        names = {run.name for run in self.standards}
        return any(len({peak.nominal for peak in peaks if peak.run in names}) > 1 for peaks in self.peaks.values())

    def nearest_standard(self, name: str) -> str | None:
        """The only IS, else the one that elutes closest."""
        standards = self.of_role("internal_standard")
        times = {each: median(rts) for each in (name, *standards) if (rts := [p.rt for p in self.peaks[each] if p.rt])}
        if len(standards) == 1 or name not in times:
            return standards[0] if len(standards) == 1 else None
        return min(
            (each for each in standards if each in times), key=lambda each: abs(times[each] - times[name]), default=None
        )

    def _levels(self) -> None:
        if not self.standards:
            self.notes.append(Unknown("No run is marked as a calibration standard, so there are no levels."))
            return
        targets = self.of_role("target")
        level_of = self._level_names(targets)
        by_compound = {name: self._own_levels(name, level_of) for name in targets}
        names = dict.fromkeys(level for levels in by_compound.values() for level in levels)
        shared = {level: commonest(levels.get(level) for levels in by_compound.values()) or 0.0 for level in names}
        shared = dict(sorted(shared.items(), key=lambda item: item[1]))
        if sum(levels == shared for levels in by_compound.values()) >= min(2, sum(map(bool, by_compound.values()))):
            self.settings["levels"] = shared
        if not shared:
            self.notes.append(Unknown("The export does not give the standards' concentrations."))
            return
        if not (self.approximate or self.settings["run"]):
            self.notes.append(Read(f"The concentrations in {counted(len(self.standards), 'standard')}."))
        gaps: dict[str, list[str]] = {}
        for name, levels in by_compound.items():
            if levels != self.settings.get("levels"):
                self.compounds[name]["levels"] = {level: levels[level] for level in shared if level in levels}
            bare = {peak.run for peak in self.peaks[name] if peak.nominal is None and (peak.area or peak.height)}
            if unknown := [run.name for run in self.standards if run.name in bare and level_of[run.name] not in levels]:
                reason = "The export gives no concentration for it."
                self.compounds[name]["exclude"] = [{"run": run, "reason": reason} for run in unknown]
                gaps.setdefault(listed(unknown), []).append(name)
        self.notes += [
            Unknown(f"The export gives no concentration of {listed(who)} in {at}.") for at, who in gaps.items()
        ]
        if self.approximate and not self.settings["run"]:
            self.notes.append(
                Inferred("Levels were worked out from the rounded Accuracy column. Check them against the certificate.")
            )

    def _note_the_undetected(self) -> None:
        standards = {run.name for run in self.standards}
        self.unseen = unseen = [
            name
            for name, peaks in self.peaks.items()
            if standards and not any(peak.run in standards and (peak.area or peak.height) for peak in peaks)
        ]
        if unseen:
            self.notes.append(
                Unknown(
                    f"No standard has a peak for {listed(unseen, most=50)}. A compound without a curve fails its "
                    "batch, so keep in the method only those that the lab calibrates."
                )
            )

    def _level_names(self, targets: list[str]) -> dict[str, str]:
        """The export's own names. Standards without one are numbered L1, L2, … by their concentrations."""
        amounts: dict[str, list[float]] = {run.name: [] for run in self.standards if not run.level}
        for name in targets:
            for peak in self.peaks[name]:
                if peak.run in amounts and peak.nominal is not None:
                    amounts[peak.run].append(peak.nominal)
        ranks = sorted({(sum(values), *values) for values in amounts.values() if values})
        numbers = {values[1:]: f"L{number}" for number, values in enumerate(ranks, 1)}
        return {run.name: run.level or numbers.get(tuple(amounts.get(run.name, ())), "") for run in self.runs.values()}

    def _own_levels(self, name: str, level_of: dict[str, str]) -> dict[str, float]:
        levels: dict[str, float] = {}
        # Standards first: a QC sample may have a level of the same name and another concentration.
        for peak in sorted(self.peaks[name], key=lambda peak: self.runs[peak.run].type != "calibration"):
            if peak.nominal is not None and level_of[peak.run] and self.runs[peak.run].type not in ("sample", "blank"):
                levels.setdefault(level_of[peak.run], peak.nominal)
        implied = self.stated[name].levels
        self.approximate |= bool(implied.keys() - levels.keys())
        return implied | levels


def looks_labelled(name: str) -> bool:
    """Toluene-d8, 13C4-PFOA or plain IS."""
    return bool(_LABELLED.search(name))


def commonest(values: Iterable[T | None]) -> T | None:
    counts = Counter(value for value in values if value)
    return counts.most_common(1)[0][0] if counts else None
