"""Instrument exports in, a peak table out. Formats are told apart by content, never by a file's name."""

from labcal.readers.options import Ambiguous, ColumnMapping, File, Question, Reading, ReadOptions, Unrecognised
from labcal.readers.reading import read

__all__ = ["Ambiguous", "ColumnMapping", "File", "Question", "ReadOptions", "Reading", "Unrecognised", "read"]
