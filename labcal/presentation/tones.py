"""The few tones in which any state is shown. Each has a symbol, because colour alone must never tell a status."""

from typing import Literal

Tone = Literal["plain", "pass", "warn", "fail", "info", "muted"]

SYMBOLS: dict[Tone, str] = {"plain": "•", "pass": "✓", "warn": "▲", "fail": "✕", "info": "●", "muted": "○"}

# What a check or a finding of this tone does to results.
CONSEQUENCES: dict[Tone, str] = {"fail": "Unusable", "warn": "Flagged", "info": "Advice", "muted": "Not evaluated"}

# Ink for paper. labcal.css holds the same colours for the screen.
COLOURS: dict[Tone, str] = {
    "plain": "#1b2430",
    "pass": "#17663a",
    "warn": "#855400",
    "fail": "#b3261e",
    "info": "#1a5a96",
    "muted": "#5a6573",
}

_STATES: dict[Tone, str] = {
    "pass": "pass passed approved accepted done valid active verified in_force resolved succeeded",
    "warn": "warn warning qualified incomplete not_evaluated returned amended amending affected expiring proposed",
    "fail": "fail failed error expired locked invalid broken rejected",
    "info": "info submitted in_review reviewed running pending",
}
_TONES = {state: tone for tone, states in _STATES.items() for state in states.split()}


def tone_of(state: str) -> Tone:
    return _TONES.get(str(state).lower().replace(" ", "_"), "muted")


def verdict_name(verdict: str) -> str:
    """Within a sentence. "Rejected" would read as a reviewer's decision."""
    return "QC failed" if verdict == "rejected" else verdict


def state_name(state: str) -> str:
    """A verdict or another state, standing alone."""
    name = verdict_name(state).replace("_", " ")
    return name[:1].upper() + name[1:]
