"""Where breaths lie in a recording."""

import math
from dataclasses import dataclass
from typing import Self

from reviewer.analysis.arrays import Floats, Indices
from reviewer.errors import InputError, MarkerError


@dataclass(frozen=True)
class Span:
    """Where a breath lies before any marker is moved, in seconds from the first sample."""

    start_s: float
    end_s: float
    inspiration_start_s: float | None = None  # None where the recording does not hold it

    def __post_init__(self) -> None:
        if not self.start_s < self.end_s:
            raise InputError(
                f"A breath cannot end ({self.end_s:g} s) before it starts ({self.start_s:g} s)."
            )

    @property
    def roughly_s(self) -> tuple[float, float]:
        """Round times that enclose the breath without giving its ends away, for blind marking."""
        step_s = 2.0 ** round(math.log2((self.end_s - self.start_s) / 4))
        return (
            step_s * math.floor(self.start_s / step_s - 0.5),
            step_s * math.ceil(self.end_s / step_s + 0.25),
        )


@dataclass(frozen=True)
class Spans:
    """Where many breaths lie. The start of an inspiration that was not recorded is NaN."""

    start_s: Floats
    end_s: Floats
    inspiration_start_s: Floats

    def __len__(self) -> int:
        return len(self.start_s)

    def __getitem__(self, rows: Indices) -> Self:
        return type(self)(self.start_s[rows], self.end_s[rows], self.inspiration_start_s[rows])


def gap_error(start_s: float, end_s: float) -> MarkerError:
    """The error for a breath that reaches into a gap, or past an end of the recording."""
    return MarkerError(
        f"The recording has no unbroken data from {start_s:.2f} to {end_s:.2f} s. "
        "Keep the breath within the recorded signals."
    )
