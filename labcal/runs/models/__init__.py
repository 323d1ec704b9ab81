from labcal.runs.models.batch import Batch, BatchVersion, OfBatch, PartOfBatch
from labcal.runs.models.raw import Import, ImportFile, Peak, SourceFile
from labcal.runs.models.run import Nominal, PrepBatch, Run, Sample
from labcal.runs.models.signal import SignalFile

__all__ = [
    "Batch",
    "BatchVersion",
    "Import",
    "ImportFile",
    "Nominal",
    "OfBatch",
    "PartOfBatch",
    "Peak",
    "PrepBatch",
    "Run",
    "Sample",
    "SignalFile",
    "SourceFile",
]
