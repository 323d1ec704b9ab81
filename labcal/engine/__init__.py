"""The science of labcal, free of Django: `evaluate(method, peaks, context)`. See docs/python-api.md."""

from labcal.engine.context import Context
from labcal.engine.errors import InputError
from labcal.engine.evaluate import evaluate
from labcal.engine.evaluation import Evaluation
from labcal.engine.method import Compound, Method
from labcal.engine.peaks import Peak, PeakTable, Run

__all__ = ["Compound", "Context", "Evaluation", "InputError", "Method", "Peak", "PeakTable", "Run", "evaluate"]
