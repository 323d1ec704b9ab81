"""What a draft says about itself. Each note is a sentence of one of three kinds."""


class Note(str):
    heading = ""


class Read(Note):
    """The file states it."""

    heading = "Read from the file"


class Inferred(Note):
    """It names the evidence."""

    heading = "Inferred"


class Unknown(Note):
    """The file does not show it."""

    heading = "Not known"


KINDS = (Read, Inferred, Unknown)
