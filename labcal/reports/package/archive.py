"""A zip that is written as it goes, and remembers the hash of everything in it."""

import hashlib
import json
import re
import time
import zipfile
from typing import IO


class Archive:
    def __init__(self, output: IO[bytes]) -> None:
        self.zip = zipfile.ZipFile(output, "w")
        self.hashes: dict[str, str] = {}

    def add(self, path: str, data: bytes) -> str:
        """Adding a path a second time does nothing."""
        if path not in self.hashes:
            self.zip.writestr(_member(path), data)
            self.hashes[path] = hashlib.sha256(data).hexdigest()
        return path

    def add_json(self, path: str, value: object) -> str:
        return self.add(path, json.dumps(value, indent=1, ensure_ascii=False).encode() + b"\n")


def stored_path(folder: str, sha256: str, name: str) -> str:
    """Where a user's file goes: under a name that any system can unpack, and that no other file has."""
    safe = re.sub(r"[^\w.+() -]", "_", name)[-60:].rstrip(". ")
    return f"{folder}/{sha256[:16]}-{safe}"


def _member(path: str) -> zipfile.ZipInfo:
    member = zipfile.ZipInfo(path, time.localtime()[:6])
    member.compress_type = zipfile.ZIP_DEFLATED
    member.external_attr = 0o644 << 16
    return member
