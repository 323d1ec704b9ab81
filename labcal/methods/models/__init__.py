from labcal.methods.models.compound import CalibrationLevel, Compound, InternalStandard
from labcal.methods.models.instrument import Instrument, Maintenance, WatchedFile
from labcal.methods.models.lot import StandardLot
from labcal.methods.models.mapping import SavedMapping
from labcal.methods.models.method import Method, MethodVersion
from labcal.methods.models.revision import Confirmation, Evidence, Revision

__all__ = [
    "CalibrationLevel",
    "Compound",
    "Confirmation",
    "Evidence",
    "Instrument",
    "InternalStandard",
    "Maintenance",
    "Method",
    "MethodVersion",
    "Revision",
    "SavedMapping",
    "StandardLot",
    "WatchedFile",
]
