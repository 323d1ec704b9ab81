"""Bytes to UTF-8, whatever they were saved as."""

import codecs
import re

from labcal.engine.errors import InputError
from labcal.readers.files.numbers import quoted

CODE_PAGES = {
    "cp1252": "Western European",
    "cp1250": "Central European",
    "cp1251": "Cyrillic",
    "cp1253": "Greek",
    "cp1254": "Turkish",
    "cp932": "Japanese",
    "gbk": "Simplified Chinese",
    "cp950": "Traditional Chinese",
    "cp949": "Korean",
    "mac_roman": "Macintosh",
    "cp850": "DOS",
}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {b"%PDF": "a PDF", b"\x89PNG": "a picture", b"\xff\xd8\xff": "a picture", b"\x1f\x8b": "a gzip archive"}
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r\f\v\x1a\x1b"))
_PADDING = re.compile(rb"(?<!\0)\0{1,40}(?=[\s,;|\"]|\Z)")  # after a text of fixed width
_JAPANESE = "面積 高さ 濃度 強度 保持時間 サンプル 試料 化合物 成分 ピーク 元素 データ"
_SAME_EVERYWHERE = "µ°±º²³".encode("cp1252")


def to_utf8(name: str, data: bytes, encoding: str | None = None) -> tuple[bytes, str | None]:
    """The text, and the code page if that had to be guessed. `encoding` counts only where the file is not Unicode."""
    for signature, kind in _NOT_TEXT.items():
        if data.startswith(signature):
            raise InputError(f"this is {kind}. Export the results as text, CSV or a workbook.", file=name)
    guess = None
    if marked := _unicode_form(data):
        stray = marked == "utf-8" and not _is_utf8(data) and _is_mostly_utf8(data)
        data = _with_strays_mended(data) if stray else _decode(name, data, marked).encode()
    elif len(start := data[:100_000].rstrip(b"\0")) - len(start.translate(None, _CONTROLS)) > len(start) / 50:
        raise InputError("this is a binary file. Export the results as text, CSV or a workbook.", file=name)
    elif not _is_utf8(data) and not encoding and _is_mostly_utf8(data):
        data = _with_strays_mended(data)
    elif not _is_utf8(data):
        page = encoding or _likely_code_page(data)
        if not encoding and not data.translate(None, _SAME_EVERYWHERE).isascii():
            guess = page
        data = _decode(name, data, page).encode()
    data = data.replace(codecs.BOM_UTF8, b"").removesuffix(b"\x1a")
    if data.startswith(b"```"):  # copied from a page that shows it as code
        data = re.sub(rb"(?m)^```\w*(?=\r?$)", b"", data)
    if b"\0" in data:
        data = _PADDING.sub(b"", data)
    if (at := data.find(b"\0")) >= 0:
        line = data.count(b"\n", 0, at) + 1
        raise InputError("the file is damaged: it has zero bytes for text.", file=name, place=f"line {line}")
    if not data or data.isspace():
        raise InputError("the file is empty.", file=name)
    return data, guess


def has_japanese_headings(data: bytes) -> bool:
    """In Shift JIS. They settle the code page, which a few names would not."""
    top = data[:20_000]
    return not top.isascii() and sum(word.encode("cp932") in top for word in _JAPANESE.split()) > 1


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > min(len(data), 400) / 4 and min(even, odd) < 3:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _is_utf8(data: bytes) -> bool:
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def _is_mostly_utf8(data: bytes) -> bool:
    """As when one name was typed in with another editor. Text in a code page hardly ever makes valid UTF-8."""
    text = data[:2_000_000].decode(errors="replace")
    strays = text.count("\ufffd")
    return len(text) - len(text.encode("ascii", "ignore")) - strays >= 2 * max(strays, 1)


def _with_strays_mended(data: bytes) -> bytes:
    western = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return data.decode(errors="surrogateescape").translate(western).encode()


def _likely_code_page(data: bytes) -> str:
    """Western text has its accents one or two at a time; other scripts come as whole words."""
    if re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", data):
        if not re.search(rb"[\x80-\xa7\xa9-\xb4\xb6\xb7\xba-\xbf]", data):
            return "cp1251"  # nothing but its letters
        from charset_normalizer import from_bytes

        telling = b"\n".join(line for line in data[:1_000_000].splitlines() if not line.isascii())
        if best := from_bytes(telling or data, cp_isolation=list(CODE_PAGES)).best():
            return best.encoding
    return "cp1252"


def _decode(name: str, data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding).encode().decode()
    except LookupError:
        raise InputError(f"{quoted(encoding)} is not an encoding that labcal knows.", file=name) from None
    except UnicodeDecodeError as error:
        if error.end >= len(data):
            raise InputError("the file is cut off in the middle of a character.", file=name) from None
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"this is not {encoding} text. Save it as UTF-8.", file=name, place=f"line {line}") from None
    except ValueError:
        raise InputError(f"this is not {quoted(encoding)} text. Save it as UTF-8.", file=name) from None
