"""The labels of a session, such as its subject and visit.

They change no breath's values. Anything that does, such as a blood gas, is one of the Settings.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from reviewer.errors import InputError
from reviewer.session.checks import finite_number, plain_text

TUBE_VOLUME = "tube_volume_ml"
LABELS = ("subject", "group", "visit", "date", "remarks")
SUBJECT_DATA = ("age_years", "numbers")


@dataclass(frozen=True)
class Details:
    """A session's labels, and values known from elsewhere that its results can be compared with.

    The keys of `references` are keys of measures, or TUBE_VOLUME. `numbers` are the user's own
    data on the subject, such as FEV1, by the names that the user gave them.
    """

    subject: str = ""
    group: str = ""
    visit: str = ""
    date: str = ""
    remarks: str = ""
    references: Mapping[str, float] = field(default_factory=dict)
    age_years: float | None = None
    numbers: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_references(self.references)
        if self.age_years is not None and not 0 <= finite_number(self.age_years, "The age") <= 125:
            raise InputError(f"The age is {self.age_years:g}: give it in years, from 0 to 125.")
        for name, value in self.numbers.items():
            if not plain_text(name, "The name of a number").strip():
                raise InputError("Each of your own numbers needs a name, such as FEV1.")
            finite_number(value, name)

    def to_dict(self) -> dict[str, Any]:
        """The details as they are stored. Without subject data, they fit format 1 of the file."""
        stored: dict[str, Any] = {
            name: plain_text(getattr(self, name), f"The {name}") for name in LABELS
        }
        stored["references"] = check_references(self.references)
        if self.age_years is not None:
            stored["age_years"] = float(self.age_years)
        if self.numbers:
            stored["numbers"] = {plain_text(k, "A name"): float(v) for k, v in self.numbers.items()}
        return stored

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**stored)


def check_references(references: Mapping[str, float]) -> dict[str, float]:
    """Return reference values as plain numbers, or raise InputError for any other value."""
    return {
        key: finite_number(value, f"The reference value {key}") for key, value in references.items()
    }
