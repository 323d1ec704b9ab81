"""Brings the keys and values of a method file to the spelling that the method's model has."""

import types
import unicodedata
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from labcal.engine.errors import InputError
from labcal.readers.files.numbers import parse_number, quoted
from labcal.readers.tables import synonyms

Path = tuple[str | int, ...]

_SYNONYMS = (synonyms.MODELS, synonyms.WEIGHTINGS, synonyms.ORIGINS, synonyms.RUN_TYPES, synonyms.ROLES)


class Mistake(Exception):
    def __init__(self, path: Path, cause: str) -> None:
        self.path = path
        self.cause = cause


def tidied(value: Any, kind: Any, path: Path = ()) -> Any:
    """The value as `kind` spells it. What cannot be mended here is left for the model to refuse."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin is Annotated:
        return tidied(value, arguments[0], path)
    if origin in (Union, types.UnionType):
        choices = [argument for argument in arguments if argument is not type(None)]
        return tidied(value, choices[0], path) if len(choices) == 1 else value
    if origin is Literal:
        return _choice(value, arguments, path)
    if origin in (tuple, list, frozenset, set):
        items = value if isinstance(value, list) else [value]
        fixed = origin is tuple and arguments[-1] is not ...
        if fixed and len(items) != len(arguments):
            raise Mistake(path, f"this needs {len(arguments)} values in brackets, such as [70, 130].")
        return [tidied(item, arguments[n if fixed else 0], (*path, n)) for n, item in enumerate(items)]
    if origin is dict or (isinstance(kind, type) and issubclass(kind, BaseModel)):
        if not isinstance(value, dict):
            raise Mistake(path, "this must be a table of keys and values.")
        return _named_values(value, arguments[1], path) if origin is dict else _table(value, kind, path)
    return _scalar(value, kind, path)


def spell_standards(compounds: list[dict[str, Any]]) -> None:
    """An IS may be named in another case or by an alias, where only one compound can be meant."""
    owners: dict[str, set[str]] = {}
    for compound in compounds:
        for name in (compound["name"], *compound.get("aliases", ())):
            owners.setdefault(_loosely(name), set()).add(str(compound["name"]))
    for compound in compounds:
        if (standard := compound.get("internal_standard")) and len(meant := owners.get(_loosely(standard), ())) == 1:
            compound["internal_standard"] = min(meant)


def _loosely(name: object) -> str:
    return "".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def _table(table: dict[str, Any], model: type[BaseModel], path: Path) -> dict[str, Any]:
    known = {synonyms.key(name): name for name in model.model_fields}
    values: dict[str, Any] = {}
    for written, value in table.items():
        name = known.get(synonyms.key(written))
        if name is None:
            close = synonyms.nearest(written, model.model_fields, cutoff=0.0)
            raise Mistake((*path, written), f"{quoted(written)} is not a known key. The nearest is {close}.")
        if name in values:
            raise Mistake((*path, written), f"{name} is given twice, in two spellings.")
        values[name] = tidied(value, model.model_fields[name].annotation, (*path, written))
    for name, field in model.model_fields.items():
        if field.is_required() and name not in values:
            raise Mistake(path, f"the key {name} is missing.")
    return values


def _named_values(table: dict[str, Any], kind: Any, path: Path) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, value in table.items():
        if isinstance(value, dict) and float in (kind, *get_args(kind)):
            # To TOML, the level 0.5 = 0.5 is a table 0 with a key 5.
            pairs = _named_values({f"{name}.{rest}": inner for rest, inner in value.items()}, kind, path)
        else:
            pairs = {name.strip(): tidied(value, kind, (*path, name))}
        if twice := values.keys() & pairs.keys():
            raise Mistake((*path, name), f"{twice.pop()} is given twice.")
        values |= pairs
    return values


def _choice(value: Any, choices: tuple[Any, ...], path: Path) -> Any:
    if not all(isinstance(choice, str) for choice in choices):
        return value
    word = synonyms.key(str(value))
    meanings = [
        *(choice for choice in choices if synonyms.key(choice) == word),
        *(known.get(word) for known in _SYNONYMS),
    ]
    for meaning in meanings:
        if meaning in choices:
            return meaning
    raise Mistake(path, f"{quoted(str(value))} is not one of {', '.join(choices)}.")


def _scalar(value: Any, kind: Any, path: Path) -> Any:
    if kind in (float, int) and isinstance(value, bool):
        raise Mistake(path, "this must be a number.")
    if kind in (float, int) and isinstance(value, str):
        try:
            return parse_number(value.strip().removesuffix("%"))
        except InputError as error:
            raise Mistake(path, error.cause) from None
    if kind is str and isinstance(value, str | int | float) and not isinstance(value, bool):
        return unicodedata.normalize("NFC", str(value)).replace("\u00a0", " ").strip()
    return value
