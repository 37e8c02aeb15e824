"""An outline that an operator traces on a plot, as with a planimeter."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self, TypeAlias, get_args

import numpy as np

from reviewer.analysis.arrays import Floats
from reviewer.analysis.planimetry.polygon import enclosed_area
from reviewer.errors import InputError

Plot: TypeAlias = Literal["time", "flow", "volume"]
Point: TypeAlias = tuple[float, float]

MAXIMUM_POINTS = 2000


@dataclass(frozen=True)
class Outline:
    """A closed outline or, with one point, a level.

    Points are (s, mmHg) on the "time" plot, (s, mL/s) on "flow" and (mL, mmHg) on "volume".
    """

    plot: Plot
    points: tuple[Point, ...]

    def __post_init__(self) -> None:
        if self.plot not in get_args(Plot):
            raise InputError(f"There is no plot {self.plot!r}: choose time, flow or volume.")
        if not 1 <= len(self.points) <= MAXIMUM_POINTS:
            raise InputError(
                f"The outline has {len(self.points)} points: draw one of 1 to {MAXIMUM_POINTS}."
            )
        if not all(len(point) == 2 and all(map(math.isfinite, point)) for point in self.points):
            raise InputError("Each point of an outline needs two numbers.")

    @classmethod
    def from_array(cls, plot: Plot, vertices: Floats) -> Self:
        return cls(plot, tuple((x, y) for x, y in vertices.tolist()))

    @property
    def vertices(self) -> Floats:
        return np.array(self.points, dtype=float)

    @property
    def level(self) -> float:
        return self.points[0][1]

    @cached_property
    def area(self) -> float:
        """In the product of the plot's units. Every enclosed part counts, and counts once."""
        return enclosed_area(self.vertices)

    def shifted(self, delay_change_s: float) -> Self:
        """The outline on the same gas, after the delay has grown by this much.

        Only an outline on the time capnogram moves.
        """
        if self.plot != "time":
            return self
        return replace(self, points=tuple((x - delay_change_s, y) for x, y in self.points))

    def to_dict(self) -> dict[str, Any]:
        return {"plot": self.plot, "points": [list(point) for point in self.points]}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        return cls(stored["plot"], tuple((float(x), float(y)) for x, y in stored["points"]))
