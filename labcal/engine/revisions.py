"""The revisions of labcal's own calculation rules, which hold whatever the method and its preset.

A stored evaluation names its revision, and is worked out again under that one. So a correction that changes a number,
a check or a verdict applies `if context.revision >= N`, and the old behaviour stays for the records that were signed.
"""

CURRENT = 2

# What each revision corrected, as the verifier and the mark on an affected batch say it.
CORRECTED = {2: "units, compound names, pooled calibrations, missing amounts and QC that was not judged"}


def since(revision: int) -> str:
    """What has been corrected since an earlier revision."""
    return "; ".join(text for number, text in CORRECTED.items() if number > revision)
