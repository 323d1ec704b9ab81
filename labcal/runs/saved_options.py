"""The answers and column mappings that a lab keeps for its next export."""

from collections.abc import Sequence
from typing import Any

import msgspec
from msgspec.structs import replace

from labcal.methods.models import Instrument, Method, SavedMapping
from labcal.readers import ColumnMapping, File, ReadOptions
from labcal.readers.mappings import fitting
from labcal.runs.models import SourceFile


def saved_mappings(instrument: Instrument, method: Method) -> list[ColumnMapping]:
    """The instrument's, newest first, then the one that the first release kept, then the method's."""
    own, drafted = ([each.mapping for each in owner.mappings.all()] for owner in (instrument, method))
    return [*own, *filter(None, [instrument.read_options.mapping]), *drafted]


def saved_options(instrument: Instrument, method: Method, files: Sequence[SourceFile], **answers: Any) -> ReadOptions:
    """The instrument's answers under those given, and the saved mapping that fits these files."""
    options = replace(instrument.read_options, **answers, mapping=None)
    if saved := saved_mappings(instrument, method):
        contents = [File(file.name, file.stored.read()) for file in files]
        options = replace(options, mapping=fitting(contents, options, saved))
    return options


def keep_mapping(owner: Instrument | Method, mapping: ColumnMapping) -> None:
    """It takes the place of the one for the same layout. Call it in the transaction that saves what it has read."""
    text = msgspec.json.encode(mapping).decode()
    field = "instrument" if isinstance(owner, Instrument) else "method"
    kept = owner.mappings.filter(layout=mapping.layout).first() or SavedMapping(layout=mapping.layout, **{field: owner})
    if kept.text != text:
        kept.text = text
        kept.save()
