"""Reads a number that was typed in a field or on the command line."""

import math
import re

from reviewer.errors import InputError

_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[+-]?[1-9][0-9]{0,2},[0-9]{3}")


def typed_number(text: str) -> float:
    """Read a number with a decimal point or comma. One such as 1,000 is refused as ambiguous."""
    plain = text.strip().replace("\N{MINUS SIGN}", "-")
    if _THOUSANDS_OR_DECIMALS.fullmatch(plain):
        raise InputError(
            f"{plain} can be read in two ways: type {plain.replace(',', '')} "
            f"or {plain.replace(',', '.')}."
        )
    if not _NUMBER.fullmatch(plain) or not math.isfinite(value := float(plain.replace(",", "."))):
        raise InputError(f'"{text.strip()}" is not a number: type one such as 12.5.')
    return value


def typed_seconds(text: str) -> float:
    """Read a time in seconds, or as the overview shows it: 1:30, or 1:02:30."""
    *larger, seconds = text.split(":")
    if len(larger) > 2 or not all(part.strip().isdecimal() for part in larger):
        raise InputError(f'"{text}" is not a time: type seconds, or one such as 1:30.')
    whole = sum(typed_number(part) * 60**place for place, part in enumerate(larger[::-1], 1))
    return float(whole + typed_number(seconds))
