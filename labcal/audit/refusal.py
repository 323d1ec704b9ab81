"""How a guard says no."""


class Refused(Exception):
    """A guard's reason for saying no, in words for the user. Raised inside `acting`, it enters the trail."""

    def __init__(self, *args: object, subject: str = "") -> None:
        super().__init__(*args)
        self.subject = subject
