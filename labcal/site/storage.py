"""The default file store."""

from pathlib import Path
from typing import Any

from django.core.files import File
from django.core.files.storage import FileSystemStorage

from labcal.disk import whole_file


class DurableStorage(FileSystemStorage):
    """A file is whole and on the disk before its row commits. Django's own could lose one to a power cut.

    Files are named by their hash, so writing over one puts the same bytes there.
    """

    def get_available_name(self, name: str, max_length: int | None = None) -> str:
        return name

    def _save(self, name: str, content: "File[Any]") -> str:
        path = Path(self.path(name))
        path.parent.mkdir(parents=True, exist_ok=True)
        with whole_file(path) as file:
            file.writelines(content.chunks())
        return name
