"""What the abbreviations in headings stand for."""

import re
from functools import lru_cache

MEANINGS = {
    "%D": "per cent difference from the true concentration",
    "CAS": "Chemical Abstracts Service",
    "CCV": "continuing calibration verification",
    "ICV": "initial calibration verification, from a second source",
    "IS": "internal standard",
    "LCS": "laboratory control sample",
    "LCSD": "laboratory control sample duplicate",
    "LLOQ": "lower limit of quantitation",
    "LOD": "limit of detection",
    "LOQ": "limit of quantitation",
    "MDL": "method detection limit",
    "MS": "matrix spike",
    "MSD": "matrix spike duplicate",
    "QC": "quality control",
    "RF": "response factor",
    "RPD": "relative per cent difference",
    "RRT": "retention time relative to the internal standard",
    "RSD": "relative standard deviation",
    "RSE": "relative standard error",
    "RT": "retention time",
    "r²": "coefficient of determination",
    "sd": "standard deviation",
}
# Not within the name of a run or an instrument, such as CCV-2 or GC/MS.
_KNOWN = re.compile(rf"(?<![\w/-])({'|'.join(map(re.escape, MEANINGS))})s?(?![\w/-])")


@lru_cache(maxsize=1024)
def spelt_out(text: str) -> str:
    """A line for each abbreviation in the text."""
    return "\n".join(f"{short}: {MEANINGS[short]}" for short in dict.fromkeys(_KNOWN.findall(text)))
