"""Peak tables into the database and out of it."""

from datetime import datetime
from functools import lru_cache

import msgspec
from msgspec.structs import replace

from labcal.engine import peaks as engine
from labcal.runs.models import Import, Peak

_NUMBERS = ("area", "height", "rt", "nominal", "reported", "reported_step")
_MORE = [field for field in engine.Peak.__struct_fields__ if not hasattr(Peak, field)]
_ions = msgspec.json.Decoder(tuple[engine.QualifierIon, ...])


def store_peaks(source: Import, table: engine.PeakTable) -> None:
    Peak.objects.append(
        [
            Peak(
                source=source,
                run=peak.run,
                compound=peak.compound,
                manual=peak.manual,
                excluded=peak.excluded,
                ions=msgspec.json.encode(peak.ions).decode() if peak.ions else "",
                file=peak.file or "",
                line=peak.line,
                sheet=peak.sheet or "",
                more={field: value for field in _MORE if (value := getattr(peak, field))} or None,
                **{field: getattr(peak, field) for field in _NUMBERS},
            )
            for peak in table.peaks
        ]
    )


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
