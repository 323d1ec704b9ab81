from labcal.calibrations.models.calibration import Calibration, CurveSetting, Exclusion, LotUse
from labcal.calibrations.models.evaluation import Evaluation, SnapshotData, Standing, TrendPoint

__all__ = ["Calibration", "CurveSetting", "Evaluation", "Exclusion", "LotUse", "SnapshotData", "Standing", "TrendPoint"]
