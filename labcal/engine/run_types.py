"""The types of run. A new one is a line in `TYPES`, and a check that judges it."""

from typing import TYPE_CHECKING, Literal, NamedTuple


class Type(NamedTuple):
    name: str
    prepared: bool = False  # it is extracted or digested, so it has a preparation batch and a final result
    from_client: bool = False  # it is made of a client's sample, so other clients' packages must not hold it
    field: bool = False  # it is reported on its sample's basis, dry weight included
    shared: bool = False  # lab QC that governs its preparation batch in other analytical batches too
    qc_table: bool = False  # the PDF lists it under "QC results"
    has_parent: bool = False  # it is made from a sample, and speaks for that sample alone
    analysed: bool = True  # it rests on the calibration, so the clock, its IS and its peaks' identity are checked
    has_results: bool = True
    unspiked: bool = False  # a target's "amount added" does not hold for it
    from_extract: bool = False  # it is made from its parent's extract or digest, and not from a portion of its own


_OF_A_SAMPLE = Type("", prepared=True, from_client=True, qc_table=True, has_parent=True)

TYPES = {
    "calibration": Type("Calibration standard", analysed=False),
    "is_calibration": Type("IS calibration standard", analysed=False, unspiked=True),
    "icv": Type("ICV"),
    "ccv": Type("CCV"),
    "blank": Type("Blank", prepared=True, shared=True, qc_table=True, unspiked=True),
    "lcs": Type("LCS", prepared=True, shared=True, qc_table=True),
    "lcsd": Type("LCS duplicate", prepared=True, shared=True, qc_table=True),
    "ms": _OF_A_SAMPLE._replace(name="Matrix spike", field=True),
    "msd": _OF_A_SAMPLE._replace(name="Matrix spike duplicate", field=True),
    "duplicate": _OF_A_SAMPLE._replace(name="Duplicate", field=True, unspiked=True),
    "lloq": Type("LLOQ check", prepared=True, shared=True, qc_table=True),
    "mdl": Type("MDL spike", prepared=True, qc_table=True),
    "qc": Type("QC sample", prepared=True, qc_table=True),
    "addition": Type("Standard addition", prepared=True, from_client=True),
    "tune": Type("Tune", analysed=False, has_results=False, unspiked=True),
    "sample": Type("Sample", prepared=True, from_client=True, field=True, unspiked=True),
    "rinse": Type("Rinse", analysed=False, has_results=False, unspiked=True),
    "calibration_blank": Type("Calibration blank", qc_table=True, unspiked=True),
    "interference": Type("Interference check", qc_table=True, unspiked=True),
    "serial_dilution": _OF_A_SAMPLE._replace(name="Serial dilution", unspiked=True, from_extract=True),
    "post_spike": _OF_A_SAMPLE._replace(name="Post-digestion spike", from_extract=True),
    "breakdown": Type("Breakdown check", analysed=False, unspiked=True),
    "suitability": Type("System suitability", analysed=False),
}

if TYPE_CHECKING:
    RunType = str
else:
    RunType = Literal[tuple(TYPES)]

PREPARED = tuple(key for key, each in TYPES.items() if each.prepared)
FIELD = tuple(key for key, each in TYPES.items() if each.field)
ANALYSED = tuple(key for key, each in TYPES.items() if each.analysed)
WITH_PARENT = tuple(key for key, each in TYPES.items() if each.has_parent)
WITHOUT_RESULTS = tuple(key for key, each in TYPES.items() if not each.has_results)
