"""How much labcal reads. Each limit is checked before the memory is spent."""

from labcal.engine.errors import InputError

MEGABYTE = 1024 * 1024
FILE_BYTES = 100 * MEGABYTE
UNPACKED_BYTES = 500 * MEGABYTE
PEAKS = 2_000_000
FILES_IN_ZIP = 100_000
SHEET_CELLS = 12_000_000  # a sheet is held as a full rectangle, however few of its cells are filled
LINES = 10_000_000
LINE_CHARACTERS = 2_000_000
METHOD_BYTES = 5 * MEGABYTE
SIGNAL_BYTES = 250 * MEGABYTE  # an hour of full-scan GC/MS is under 100 MB
SIGNAL_UNPACKED_BYTES = 500 * MEGABYTE  # the arrays of one such file
SIGNALS_BYTES = 8000 * MEGABYTE  # all that one zip holds; its files are unpacked one at a time


def check_file_size(name: str, size: int, limit: int | None = None) -> None:
    if size > (limit := limit or FILE_BYTES):
        raise InputError(f"the file is larger than the limit of {limit // MEGABYTE} MB.", file=name)


def check_unpacked_size(name: str, size: int, limit: int | None = None) -> None:
    if size > (limit := limit or UNPACKED_BYTES):
        raise InputError(f"unpacked, this is larger than the limit of {limit // MEGABYTE} MB.", file=name)


def check_peaks(name: str, count: int) -> None:
    if count > PEAKS:
        raise InputError(f"this makes more than the limit of {PEAKS:,} peaks. Split the batch.", file=name)


def workbook_seconds(size: int) -> float:
    """Many times what a sound workbook of this size takes to open on a busy machine."""
    return 20 + 10 * size / MEGABYTE
