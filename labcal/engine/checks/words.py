"""Wording that findings share."""


def counted(count: int, noun: str) -> str:
    """Such as "no blank", "1 sample" or "21 samples"."""
    return f"{count or 'no'} {noun}{'s' if count > 1 else ''}"
