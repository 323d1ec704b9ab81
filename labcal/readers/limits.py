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


def check_file_size(name: str, size: int) -> None:
    if size > FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {FILE_BYTES // MEGABYTE} MB.", file=name)


def check_unpacked_size(name: str, size: int) -> None:
    if size > UNPACKED_BYTES:
        raise InputError(f"unpacked, this is larger than the limit of {UNPACKED_BYTES // MEGABYTE} MB.", file=name)


def check_peaks(name: str, count: int) -> None:
    if count > PEAKS:
        raise InputError(f"this makes more than the limit of {PEAKS:,} peaks. Split the batch.", file=name)


def workbook_seconds(size: int) -> float:
    """Many times what a sound workbook of this size takes to open on a busy machine."""
    return 20 + 10 * size / MEGABYTE
