"""Peak tables into the database and out of it."""

from datetime import datetime
from functools import lru_cache
from operator import attrgetter

import msgspec
from msgspec.structs import replace

from labcal.engine import peaks as engine
from labcal.runs.models import Import, Peak

_NUMBERS = ("area", "height", "rt", "nominal", "reported", "reported_step")
_MORE = [field for field in engine.Peak.__struct_fields__ if not hasattr(Peak, field)]
_ions = msgspec.json.Decoder(tuple[engine.QualifierIon, ...])


def store_peaks(source: Import, table: engine.PeakTable) -> None:
    peaks, rest = table.peaks, attrgetter(*_MORE)
    nothing = rest(engine.Peak("", ""))
    Peak.objects.append_columns(
        source_id=[source.pk] * len(peaks),
        ions=[msgspec.json.encode(peak.ions).decode() if peak.ions else "" for peak in peaks],
        file=[peak.file or "" for peak in peaks],
        sheet=[peak.sheet or "" for peak in peaks],
        more=[None if rest(peak) == nothing else _more(peak) for peak in peaks],
        **{
            name: list(map(attrgetter(name), peaks))
            for name in ("run", "compound", "manual", "excluded", "line", *_NUMBERS)
        },
    )


def _more(peak: engine.Peak) -> dict[str, object]:
    return {field: value for field in _MORE if (value := getattr(peak, field)) is not None and value is not False}


def outline_text(table: engine.PeakTable) -> str:
    return msgspec.json.encode(replace(table, peaks=())).decode()


def table_of(source: Import) -> engine.PeakTable:
    """The import as it was read."""
    return replace(source.outline, peaks=_peaks(source.pk, source.at))


@lru_cache(maxsize=8)
def _peaks(source_id: int, at: datetime) -> tuple[engine.Peak, ...]:
    # The time is part of the key because a restored database can give the id to another import.
    columns = ("run", "compound", *_NUMBERS, "manual", "excluded", "ions", "file", "line", "sheet", "more")
    rows = Peak.objects.filter(source_id=source_id).order_by("id").values_list(*columns)
    return tuple(
        engine.Peak(  # type: ignore[misc]
            *first, ions=_ions.decode(ions) if ions else (), file=file or None, line=line, sheet=sheet or None,
            **more or {},
        )
        for *first, ions, file, line, sheet, more in rows
    )  # fmt: skip
