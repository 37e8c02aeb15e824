"""What a session is labelled with. Numbers that change a result are Settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from reviewer.session.checks import finite_number, plain_text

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
