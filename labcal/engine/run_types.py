"""The types of run. A new one is a line in `TYPES`, and a check that judges it."""

from typing import TYPE_CHECKING, Literal, NamedTuple


class Type(NamedTuple):
    name: str
    prepared: bool = False  # it is extracted or digested, so it has a preparation batch and a final result
    from_client: bool = False  # it is made of a client's sample, so other clients' packages must not hold it
    field: bool = False  # it is reported on its sample's basis, dry weight included
    shared: bool = False  # lab QC that governs its preparation batch in other analytical batches too
    qc_table: bool = False  # the PDF lists it under "QC results"


TYPES = {
    "calibration": Type("Calibration standard"),
    "is_calibration": Type("IS calibration standard"),
    "icv": Type("ICV"),
    "ccv": Type("CCV"),
    "blank": Type("Blank", prepared=True, shared=True, qc_table=True),
    "lcs": Type("LCS", prepared=True, shared=True, qc_table=True),
    "lcsd": Type("LCS duplicate", prepared=True, shared=True, qc_table=True),
    "ms": Type("Matrix spike", prepared=True, from_client=True, field=True, qc_table=True),
    "msd": Type("Matrix spike duplicate", prepared=True, from_client=True, field=True, qc_table=True),
    "duplicate": Type("Duplicate", prepared=True, from_client=True, field=True, qc_table=True),
    "lloq": Type("LLOQ check", prepared=True, shared=True, qc_table=True),
    "mdl": Type("MDL spike", prepared=True, qc_table=True),
    "qc": Type("QC sample", prepared=True, qc_table=True),
    "addition": Type("Standard addition", prepared=True, from_client=True),
    "tune": Type("Tune"),
    "sample": Type("Sample", prepared=True, from_client=True, field=True),
}

if TYPE_CHECKING:
    RunType = str
else:
    RunType = Literal[tuple(TYPES)]

PREPARED = tuple(key for key, each in TYPES.items() if each.prepared)
FIELD = tuple(key for key, each in TYPES.items() if each.field)
