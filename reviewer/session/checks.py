"""Checks the values that a script or a form hands to a session, before anything is stored."""

import math
from numbers import Integral, Real

from reviewer.errors import InputError

_LONGEST_OPERATOR = 64


def finite_number(value: object, name: str, error: type[InputError] = InputError) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise error(f"{name} needs a number, and was given {value!r}.")
    return float(value)


def whole_number(value: object, name: str) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise InputError(f"{name} needs a whole number, and was given {value!r}.")
    return int(value)


def plain_text(value: object, name: str) -> str:
    """Return text in a form that can be stored and exported.

    Tk can hand over an emoji as two surrogate halves, which UTF-8 cannot encode. They are joined
    here.
    """
    if not isinstance(value, str):
        raise InputError(f"{name} needs text, and was given {value!r}.")
    return value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


def operator_name(value: object, *, required: bool = True) -> str:
    """Return an operator's name without stray spaces, or raise InputError if it is no name."""
    name = " ".join(plain_text(value, "The operator").split())
    if (required and not name) or len(name) > _LONGEST_OPERATOR or not name.isprintable():
        raise InputError(
            f"The operator cannot be {name[:_LONGEST_OPERATOR]!r}: "
            f"give initials or a name, of 1 to {_LONGEST_OPERATOR} characters."
        )
    return name


def no_such_breath(number: int, count: int) -> InputError:
    return InputError(f"There is no breath {number}: the analysis found breaths 1 to {count}.")
