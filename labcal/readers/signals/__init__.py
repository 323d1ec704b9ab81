"""Signal files. Each format is a module with `ENDINGS`, `recognises(data)` and `read(data)`."""

import numpy as np

from labcal.engine.errors import InputError
from labcal.engine.signals.chromatogram import Chromatogram
from labcal.readers import limits
from labcal.readers.options import File
from labcal.readers.signals import andi, mzml, vendor_folder
from labcal.readers.signals.traces import Unreadable

FORMATS = (andi, mzml, vendor_folder)


def is_signal(name: str) -> bool:
    return any(name.lower().endswith(each.ENDINGS) for each in FORMATS)


def read_signal(file: File) -> Chromatogram:
    limits.check_file_size(file.name, len(file.data), limits.SIGNAL_BYTES)
    layout = next((each for each in FORMATS if each.recognises(file.data)), None)
    try:
        if layout is None:
            newer = "this is netCDF 4, and ANDI files are netCDF 3. Export it again as ANDI (AIA)"
            raise Unreadable(newer if file.data.startswith(b"\x89HDF") else "this is neither ANDI netCDF nor mzML")
        with np.errstate(all="ignore"):
            chromatogram: Chromatogram = layout.read(file.data)
    except (Unreadable, ValueError, LookupError, TypeError) as error:
        cause = str(error) if isinstance(error, Unreadable) else ""
        raise InputError(
            f"{cause or 'the file is damaged or cut off. Export or copy it again'}.", file=file.name
        ) from None
    return chromatogram
