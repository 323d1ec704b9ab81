"""A method as a TOML file."""

import re
import tomllib
from typing import Any

from pydantic import ValidationError

from labcal.engine.errors import InputError
from labcal.engine.method import Method
from labcal.readers import limits
from labcal.readers.files.encodings import to_utf8
from labcal.readers.method_keys import Mistake, Path, spell_standards, tidied

# What word processors, mail programs and habit do to a file that was meant as TOML.
_REPAIRS = (
    (re.compile(r"[\u00a0\u202f\u2009\u3000]"), " "),
    (re.compile(r"[\u200b\u2060]"), ""),
    (re.compile(r"[“”„]"), '"'),
    (re.compile(r"(?<=[=\[,] )[‘’]([^‘’\n]*)[‘’]"), r'"\1"'),
    (re.compile(r"(=\s*)(True|TRUE|False|FALSE)\b"), lambda found: found[1] + found[2].lower()),
    (re.compile(r"(?m)^([^=#\n]+=[ \t]*)([-+−]?[.,]?\d[\d.,' ]*?(?:[eE][-+]?\d+)?)(?=[ \t]*(?:#|$))"), r'\1"\2"'),
    (re.compile(r"([{,]\s*[\w\"-]+\s*=\s*)(\d+,\d+)(?=\s*(?:,\s|\}))"), r'\1"\2"'),
)


def load_method(data: bytes, name: str) -> Method:
    """The method in a file. `name` is for messages."""
    if len(data) > limits.METHOD_BYTES:
        raise InputError(f"a method file may have {limits.METHOD_BYTES // limits.MEGABYTE} MB at most.", file=name)
    utf8, code_page = to_utf8(name, data)
    if code_page not in (None, "cp1252", "cp1251"):  # the others are too alike to be told apart in a few names
        raise InputError("the file's encoding cannot be told. Save it as UTF-8.", file=name)
    text = re.sub(r"\r\n?", "\n", utf8.decode())
    document = _parsed(text, name)
    try:
        values = tidied(document, Method)
        spell_standards(values.get("compound", []))
        try:
            return Method.model_validate(values)
        except ValidationError as error:
            first = error.errors()[0]
            cause = first["msg"].removeprefix("Value error, ")
            raise Mistake(first["loc"], cause if cause.endswith((".", "?")) else f"{cause}.") from None
    except Mistake as mistake:
        raise InputError(mistake.cause, file=name, place=_place(text, document, mistake.path)) from None


def dump_method(method: Method) -> str:
    """TOML that loads as the same method, without the keys that only repeat a default."""
    values = method.model_dump(mode="json", exclude_defaults=True, exclude_none=True)
    lines = [_pair(name, value) for name, value in values.items() if not _is_section(value)]
    for name, value in values.items():
        if _is_section(value):
            for table in value if isinstance(value, list) else [value]:
                lines += ["", f"[[{name}]]" if isinstance(value, list) else f"[{name}]"]
                lines += [_pair(*item) for item in table.items()]
    return "\n".join(lines) + "\n"


def _is_section(value: object) -> bool:
    return isinstance(value, dict) or (isinstance(value, list) and bool(value) and isinstance(value[0], dict))


def _pair(name: str, value: object) -> str:
    return f"{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else _value(name)} = {_value(value)}"


def _value(value: object) -> str:
    """Tables stay on one line, so that a compound reads as one block."""
    if isinstance(value, dict):
        return f"{{ {', '.join(_pair(*item) for item in value.items())} }}"
    if isinstance(value, list):
        items = [_value(item) for item in value]
        return (
            "[\n" + "".join(f"  {item},\n" for item in items) + "]" if _is_section(value) else f"[{', '.join(items)}]"
        )
    if isinstance(value, str):
        escaped = value.replace("\\", "\\\\").replace('"', '\\"')
        return '"' + re.sub(r"[\x00-\x1f\x7f\ufeff]", lambda found: f"\\u{ord(found[0]):04x}", escaped) + '"'
    return str(value).lower() if isinstance(value, bool) else repr(value).removesuffix(".0")


def _parsed(text: str, name: str) -> dict[str, Any]:
    """Repairs are made only on a line that TOML refuses, so a valid file is never touched."""
    lines = text.split("\n")
    for _ in range(2000):
        try:
            return tomllib.loads("\n".join(lines))
        except (ValueError, RecursionError) as error:
            found = re.search(r"^(.*) \(at (?:line (\d+), column (\d+)|end of document)\)$", str(error))
            if found is None:
                raise InputError("this is not a TOML file that labcal can read.", file=name) from None
            number = int(found[2] or len(lines))
            line = lines[number - 1]
            repaired = next((new for old, by in _REPAIRS if (new := old.sub(by, line[:5000])) != line[:5000]), None)
            if repaired is None or len(line) > 5000:
                place = f"line {number}, column {found[3]}" if found[2] else "at its end"
                cause = (
                    "this key or table is given twice" if "overwrite" in found[1] or "twice" in found[1] else found[1]
                )
                raise InputError(
                    f"this is not valid TOML: {cause[0].lower()}{cause[1:]}.", file=name, place=place
                ) from None
            lines[number - 1] = repaired
    raise InputError("this is not valid TOML.", file=name)


def _place(text: str, document: dict[str, Any], path: Path) -> str:
    """The line where that can be found, and the path with each compound under its name."""
    parts: list[str] = []
    lines = text.split("\n")
    line: int | None = None
    value: Any = document
    for depth, step in enumerate(path):
        if isinstance(step, int):
            value = value[step] if isinstance(value, list) and step < len(value) else None
            label = value.get("name") if isinstance(value, dict) else None
            parts[-1:] = [f"{parts[-1] if parts else ''} {label or step + 1}"]
            headers = [n for n, words in enumerate(lines) if words.replace(" ", "").startswith(f"[[{path[0]}]]")]
            if depth == 1 and step < len(headers):
                line = headers[step]
        else:
            value = value.get(step) if isinstance(value, dict) else None
            parts.append(step)
            named = re.compile(rf"(?:^|[\[{{,.])\s*[\"']?{re.escape(step)}[\"']?\s*[=\].]", re.IGNORECASE)
            line = next((n for n in range(line or 0, len(lines)) if named.search(lines[n])), line)
    return ", ".join(([] if line is None else [f"line {line + 1}"]) + parts)
