"""Wording that messages, sheets and windows share."""


def count_of(count: int, noun: str) -> str:
    """Such as "1 breath" or "1,200 breaths"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
