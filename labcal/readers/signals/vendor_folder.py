"""An Agilent .D or a Waters .raw folder, zipped. It needs the extra `folders`, which brings the rainbow library."""

import io
import re
import tempfile
import warnings
import zipfile
from importlib.util import find_spec
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from labcal.engine.signals.chromatogram import Chromatogram, Ion, Scans, Trace
from labcal.readers import limits
from labcal.readers.signals.traces import Unreadable, trace

ENDINGS = (".d.zip", ".raw.zip")
_SIGNAL = re.compile(r"\.(ch|ms)$|^_(func|chro)\d+\.dat$", re.IGNORECASE)
_READ = re.compile(r"\.(ch|ms|dat|idx|inf)$|^_header\.txt$", re.IGNORECASE)


def available() -> bool:
    return find_spec("rainbow") is not None


def holds_signal(name: str) -> bool:
    return bool(_SIGNAL.search(name))


def is_read(name: str) -> bool:
    return bool(_READ.search(name))


def recognises(data: bytes) -> bool:
    return data.startswith(b"PK\x03\x04")


def read(data: bytes) -> Chromatogram:
    if not available():
        raise Unreadable("Agilent and Waters folders need labcal's extra `folders`. Or export the runs as ANDI or mzML")
    import rainbow

    try:
        with tempfile.TemporaryDirectory() as temporary, warnings.catch_warnings(action="ignore"):
            folder = _unpack(data, Path(temporary))
            found = rainbow.read(str(folder))
    except (Unreadable, OSError):
        raise
    except Exception:  # the library raises plain exceptions
        raise Unreadable from None
    traces: list[Trace] = []
    scans = None
    for file in found.datafiles:
        minutes, values = np.asarray(file.xlabels, float), np.asarray(file.data, float)
        if file.detector != "MS":
            if values.shape[1] == 1:
                name = file.metadata.get("signal") or file.name
                traces.append(trace(name, minutes, values[:, 0], file.metadata.get("unit", "")))
        elif transitions := _transitions(file):
            traces += (trace(str(ion), minutes, values[:, at], "counts", ion) for at, ion in enumerate(transitions))
        elif scans is None:
            traces.insert(0, trace("All ions", minutes, values.sum(axis=1), "counts", total=True))
            scan, column = np.nonzero(values)
            scans = Scans(minutes, scan.astype(np.int32), np.asarray(file.ylabels, float)[column], values[scan, column])
    if not traces:
        raise Unreadable("the folder holds no signal that labcal can read. Export the run as ANDI or mzML")
    return Chromatogram(tuple(traces), scans)


def _transitions(file: Any) -> list[Ion]:
    ions = [Ion.named(str(label)) for label in file.ylabels]
    return [ion for ion in ions if ion] if all(ion and ion.precursor for ion in ions) else []


def _unpack(data: bytes, parent: Path) -> Path:
    """Files go by their names alone, so that a path in the zip leads nowhere."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {PurePosixPath(each.filename.replace("\\", "/")).name: each for each in archive.infolist()}
        members = {name: each for name, each in members.items() if is_read(name) and re.fullmatch(r"[\w .-]+", name)}
        if sum(each.file_size for each in members.values()) > limits.SIGNAL_UNPACKED_BYTES:
            raise Unreadable(f"unpacked, it is larger than the limit of {limits.SIGNAL_UNPACKED_BYTES >> 20} MB")
        folder = parent / ("run.raw" if any(name.startswith("_") for name in members) else "run.D")
        folder.mkdir()
        for name, member in members.items():
            (folder / name).write_bytes(archive.read(member))
    return folder
