"""What an analysis gives: one breath's numbers, its curves, and a recording's table of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from reviewer.analysis.settings import Settings
from reviewer.errors import InputError
from reviewer.recording.model import Note

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]


@dataclass(frozen=True)
class Alignment:
    """The sign, delays and zeros in force, whether given or found."""

    flow_sign: int = 1  # times the recorded flow, it makes expiration positive
    delay_ms: float = 0.0
    o2_delay_ms: float = 0.0
    delay_source: str = "given"  # a phrase that completes "The delay was ..."
    flow_zero_times_s: tuple[float, ...] = ()
    flow_zero_ml_s: tuple[float, ...] = ()  # in the recorded sign; straight lines join them
    co2_zero: float = 0.0  # in the unit of the channel
    o2_zero: float = 0.0
    # Where the delay is not steady: what is added to both delays, with straight lines between.
    delay_times_s: tuple[float, ...] = ()
    delay_changes_ms: tuple[float, ...] = ()
    # The analyser's response, where it is corrected; see response.py.
    response_tail_ms: float = 0.0
    response_blur_ms: float = 0.0
    expiratory_flow_only: bool = False
    # What the breaths showed. No measure depends on these.
    delay_interval_ms: tuple[float, ...] = ()  # 95 %, of a delay that was not given
    fowler_interval_ml: tuple[float, ...] = ()  # what its ends would add to the dead space
    reinspired_ml: float | None = None
    rise_time_ms: float | None = None
    rise_skew: float | None = None  # see Response.of

    @property
    def delay_range_ms(self) -> tuple[float, float]:
        changes_ms = self.delay_changes_ms or (0.0,)
        return self.delay_ms + min(changes_ms), self.delay_ms + max(changes_ms)

    @property
    def description(self) -> str:
        """The delay, where it came from and how sure it is, for the notes and the window."""
        text = f"The gas delay, {self.delay_ms:z.0f} ms, was {self.delay_source}."
        if self.delay_times_s:
            low_ms, high_ms = self.delay_range_ms
            text += (
                f" It is not steady, and was followed between {low_ms:z.0f} and {high_ms:z.0f} ms."
            )
        if self.delay_interval_ms:
            text += f" Its 95 % interval is {self.interval_in_words}."
            if self.reinspired_ml:
                text += f" It allows for {self.reinspired_ml:.3g} mL of gas that is breathed back."
        return text

    @property
    def interval_in_words(self) -> str:
        low_ms, high_ms = self.delay_interval_ms
        text = f"{low_ms:z.0f} to {high_ms:z.0f} ms"
        if self.fowler_interval_ml:
            decimals = 0 if np.ptp(self.fowler_interval_ml) > 10 else 1
            low, high = (f"{ml:+z.{decimals}f}" for ml in self.fowler_interval_ml)
            text += f", which means {low} to {high} mL of dead space"
        return text

    def delay_change_ms(self, time_s: Floats) -> Floats:
        if not self.delay_times_s:
            return np.zeros_like(time_s)
        return np.interp(time_s, self.delay_times_s, self.delay_changes_ms)

    def delay_at_ms(self, time_s: float) -> float:
        """The CO2 delay in force at a time on the flow's clock."""
        return self.delay_ms + float(self.delay_change_ms(np.array(time_s, dtype=float)))

    def later_than_s(self, earlier: Self, time_s: float) -> float:
        """By how much this delay exceeds an earlier one, for the gas that lay at `time_s` then."""
        then_ms = earlier.delay_at_ms(time_s)
        roughly_s = (self.delay_at_ms(time_s) - then_ms) / 1000
        return (self.delay_at_ms(time_s - roughly_s) - then_ms) / 1000

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        fields: dict[str, Any] = {
            name: tuple(value) if isinstance(value, list) else value
            for name, value in stored.items()
        }
        return cls(**fields)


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
        """Round times on the recording's clock that enclose it, and do not give its ends away."""
        step_s = 2.0 ** round(math.log2((self.end_s - self.start_s) / 4))
        return (
            step_s * math.floor(self.start_s / step_s - 0.5),
            step_s * math.ceil(self.end_s / step_s + 0.25),
        )


@dataclass(frozen=True)
class BreathResult:
    """One breath's numbers. What could not be found is None."""

    span: Span
    markers: Mapping[str, float | None]  # seconds from the first sample, by key of MARKERS
    measures: Mapping[str, float | None]  # by key of MEASURES
    missing: Mapping[str, str]  # why, for each measure that is None
    flags: tuple[str, ...] = ()  # keys of FLAGS, which only the automatic analysis sets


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
        return float(np.interp(time_s, self.time_s, self.position))

    def time_at(self, position: float) -> float:
        """When `position` was first reached."""
        after = min(max(int(self.position.searchsorted(position)), 1), len(self.position) - 1)
        pair = slice(after - 1, after + 1)
        if position <= self.position[0]:
            return float(self.time_s[0])
        return float(np.interp(position, self.position[pair], self.time_s[pair]))

    def time_after_move(self, time_s: float, by: float) -> float:
        """Of a marker moved along `position`. While flow pauses, many times share one place."""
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
    """The automatic results of a recording, with all that made them."""

    settings: Settings
    alignment: Alignment
    breaths: BreathTable
    notes: tuple[Note, ...] = ()
