"""What an analysis gives: a breath's numbers, its curves, and the table of all breaths."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reviewer.analysis.alignment import Alignment
from reviewer.analysis.arrays import Floats
from reviewer.analysis.settings import Settings
from reviewer.analysis.spans import Span
from reviewer.recording.model import Note


@dataclass(frozen=True)
class BreathResult:
    """One breath's numbers. What could not be found is None."""

    span: Span
    markers: Mapping[str, float | None]  # seconds from the first sample, by key of MARKERS
    measures: Mapping[str, float | None]  # by key of MEASURES
    missing: Mapping[str, str]  # why, for each measure that is None
    flags: tuple[str, ...] = ()  # keys of FLAGS, set by the analysis or by a review


class Line(NamedTuple):
    """PCO2 in mmHg, as a straight line over `Curves.position`."""

    intercept: float
    slope: float

    def at(self, position: Floats) -> Floats:
        return self.intercept + self.slope * position


@dataclass(frozen=True)
class Curves:
    """One expiration as the methods saw it, for drawing. The arrays share one length."""

    time_s: Floats
    position: Floats  # mL expired, never falling; without flow, seconds since the start
    flow_ml_s: Floats | None
    pco2_mmhg: Floats  # held at the end-tidal level after the end-tidal marker
    po2_mmhg: Floats | None
    model_pco2_mmhg: Floats | None
    cumulative_co2_ml: Floats | None  # above the inspired level, BTPS whatever the settings
    exchange_ratio: Floats | None  # R(t), NaN where too little O2 is missing to tell
    plateau_line: Line | None
    phase2_line: Line | None

    def position_at(self, time_s: float) -> float:
        """The volume expired by this time; without flow, the seconds since the start."""
        return float(np.interp(time_s, self.time_s, self.position))

    def time_at(self, position: float) -> float:
        """The time at which `position` was first reached."""
        after = min(max(int(self.position.searchsorted(position)), 1), len(self.position) - 1)
        pair = slice(after - 1, after + 1)
        if position <= self.position[0]:
            return float(self.time_s[0])
        return float(np.interp(position, self.position[pair], self.time_s[pair]))

    def time_after_move(self, time_s: float, by: float) -> float:
        """The time of a marker at `time_s` after it is moved by this much along `position`.

        While flow pauses, many times share one position, so a move must not go backwards in time.
        """
        reached_s = self.time_at(self.position_at(time_s) + by)
        return max(reached_s, time_s) if by > 0 else min(reached_s, time_s) if by else time_s


@dataclass(frozen=True)
class MeasuredBreath:
    """A breath's numbers with the curves behind them and the pins that shaped them."""

    result: BreathResult
    curves: Curves
    pins: Mapping[str, float]


def number_or_none(value: float) -> float | None:
    return None if math.isnan(value) else float(value)


@dataclass(frozen=True)
class BreathTable:
    """Many breaths in time order, by column. NaN is a missing value."""

    inspiration_start_s: Floats
    markers: Mapping[str, Floats]
    measures: Mapping[str, Floats]
    missing: Sequence[Mapping[str, str]]  # breaths with the same reasons share one mapping
    flags: Sequence[tuple[str, ...]]

    def __len__(self) -> int:
        return len(self.inspiration_start_s)

    def result(self, index: int, span: Span | None = None) -> BreathResult:
        """The row at `index`, counted from 0. Give its `span` if `start` or `end` was pinned."""
        return BreathResult(
            span=span
            or Span(
                float(self.markers["start"][index]),
                float(self.markers["end"][index]),
                number_or_none(self.inspiration_start_s[index]),
            ),
            markers={key: number_or_none(times[index]) for key, times in self.markers.items()},
            measures={key: number_or_none(row[index]) for key, row in self.measures.items()},
            missing=self.missing[index],
            flags=self.flags[index],
        )


@dataclass(frozen=True)
class Analysis:
    """The automatic results of a recording, with the settings and alignment that made them."""

    settings: Settings
    alignment: Alignment
    breaths: BreathTable
    notes: tuple[Note, ...] = ()
