"""`labcal.env` as people write it in Notepad or a shell. A value means what it says: nothing is expanded."""

import codecs
import re

_LINE = re.compile(r"(?:(?:export|set)\s+)?(\w+)\s*=\s*(.*)", re.ASCII | re.IGNORECASE)
_QUOTED = re.compile(r"""(?:"(.*?)"|'(.*?)'|“(.*?)”)(?:\s+#.*)?""")


def parse(data: bytes) -> tuple[dict[str, str], list[str]]:
    """The values, and what is wrong with the other lines. No message repeats a line, which may hold a password."""
    values: dict[str, str] = {}
    faults = []
    for number, line in enumerate(re.split(r"\r\n?|\n", _decoded(data)), 1):
        if not (line := line.replace("\u00a0", " ").strip()) or line.startswith("#"):
            continue
        if (found := _LINE.fullmatch(line)) is None or "\0" in line:
            faults.append(f"Line {number} of labcal.env is not of the form NAME=value, and was not used.")
            continue
        name, value = found.groups()
        if quoted := _QUOTED.fullmatch(value):
            value = (quoted[1] or "").replace('\\"', '"') or quoted[2] or quoted[3] or ""
        if values.get(name, value) != value:
            faults.append(f"Line {number} of labcal.env gives {name} another value than an earlier line.")
        values[name] = value
    return values, faults


def _decoded(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    if b"\0" in data[:2]:
        return data.decode("utf-16-be" if data.startswith(b"\0") else "utf-16-le", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
