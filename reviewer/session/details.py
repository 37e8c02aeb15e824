"""The labels of a session, such as its subject and visit.

They change no breath's values. Anything that does, such as a blood gas, is one of the Settings.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from reviewer.session.checks import finite_number, plain_text

TUBE_VOLUME = "tube_volume_ml"
LABELS = ("subject", "group", "visit", "date", "remarks")


@dataclass(frozen=True)
class Details:
    """A session's labels, and values known from elsewhere that its results can be compared with.

    The keys of `references` are keys of measures, or TUBE_VOLUME.
    """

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
