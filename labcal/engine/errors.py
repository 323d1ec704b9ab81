"""The one error that the engine and the readers raise for bad input."""


class InputError(ValueError):
    """Input that is refused. As text it says in which file and where the fault is, and what it is."""

    def __init__(self, cause: str, *, file: str | None = None, place: str | None = None) -> None:
        self.cause = cause
        self.file = file
        self.place = place
        where = ", ".join(part for part in (file, place) if part)
        super().__init__(f"{where}: {cause}" if where else cause)
