"""What a session is labelled with. Numbers that change a result are Settings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, Self

from reviewer.errors import InputError

TUBE_VOLUME = "tube_volume_ml"
LABELS = ("subject", "group", "visit", "date", "remarks")


@dataclass(frozen=True)
class Details:
    """`references` holds values known from elsewhere, by measure key or TUBE_VOLUME."""

    subject: str = ""
    group: str = ""
    visit: str = ""
    date: str = ""
    remarks: str = ""
    references: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for key, value in self.references.items():
            finite_number(value, f"The reference value {key}")

    def to_dict(self) -> dict[str, Any]:
        labels = {name: plain_text(getattr(self, name), f"The {name}") for name in LABELS}
        return {**labels, "references": {k: float(v) for k, v in self.references.items()}}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**stored)


def finite_number(value: object, name: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise InputError(f"{name} needs a number, and was given {value!r}.")
    return float(value)


def plain_text(value: object, name: str) -> str:
    """Text as typed. Tk can hand over an emoji in halves, which no export could encode."""
    if not isinstance(value, str):
        raise InputError(f"{name} needs text, and was given {value!r}.")
    return value.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
