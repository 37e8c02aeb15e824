"""Over many breaths: which to take, their statistics, steady state and the mean cycle."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from reviewer.analysis.arrays import Floats, Indices, Mask
from reviewer.analysis.measures import MEASURES
from reviewer.analysis.settings import BloodGas
from reviewer.analysis.signals import Signals
from reviewer.progress import Progress, no_progress

Columns: TypeAlias = Mapping[str, Floats]  # by measure key; NaN is a missing value

# The measures that weight the others in a mean.
WEIGHT_KEYS = tuple({m.pooling.weight for m in MEASURES.values() if m.pooling.weight})
LAST_SECONDS = 60.0
RUN_LENGTH = 10
# The paper compares the two ratios and sets no limit. This one is ours.
STEADY_WITHIN_PERCENT = 5.0
# The exchange ratio, as in the paper. Without O2, or without flow, the next best.
_REPRESENTATIVE_BY = ("exchange_ratio", "vd_vt_fowler", "end_tidal_pco2_mmhg")
_CYCLE_POINTS = 128


@dataclass(frozen=True)
class Summary:
    """The mean follows the measure's pooling. The others are of the single breaths, with n - 1."""

    n: int
    mean: float | None
    sd: float | None
    cv_percent: float | None
    median: float | None


def as_columns(rows: Sequence[Mapping[str, float | None]], keys: Iterable[str]) -> Columns:
    return {key: np.array([row.get(key) for row in rows], dtype=float) for key in keys}


def summarise(
    rows: Sequence[Mapping[str, float | None]], keys: Iterable[str]
) -> Mapping[str, Summary]:
    """Each measure over the breaths that have it. Leave rejected breaths out of `rows`."""
    keys = tuple(keys)
    return summarise_columns(as_columns(rows, {*keys, *WEIGHT_KEYS}), keys)


def summarise_columns(columns: Columns, keys: Iterable[str]) -> Mapping[str, Summary]:
    return {key: summary_of(columns[key], weights_of(columns, key)) for key in keys}


def weights_of(columns: Columns, key: str) -> Floats:
    """NaN where the columns lack the weight, as those of the planimeter may."""
    weight, power, _ = MEASURES[key].pooling
    if weight is None:
        return np.ones_like(columns[key])
    with np.errstate(all="ignore"):
        return columns.get(weight, np.full_like(columns[key], np.nan)) ** float(power)


def summary_of(values: Floats, weights: Floats) -> Summary:
    present = np.isfinite(values)
    values = values[present]
    if not len(values):
        return Summary(0, None, None, None, None)
    weights = np.where(weights[present] > 0, weights[present], 0)
    plain = float(values.mean())
    mean = float(np.average(values, weights=weights)) if weights.any() else plain
    sd = float(values.std(ddof=1)) if len(values) > 1 else None
    cv_percent = 100 * sd / abs(plain) if sd is not None and plain else None
    return Summary(len(values), mean, sd, cv_percent, float(np.median(values)))


def take(columns: Columns, chosen: Indices) -> Columns:
    return {key: values[chosen] for key, values in columns.items()}


def in_span(starts_s: Floats, kept: Mask, first_s: float, last_s: float) -> Indices:
    """The breaths that are `kept` and start within the span."""
    return np.flatnonzero(kept & (starts_s >= first_s) & (starts_s <= last_s))


def in_blood_gas_window(starts_s: Floats, kept: Mask, gas: BloodGas) -> Indices:
    return in_span(starts_s, kept, *gas.span_s)


def in_last_minute(starts_s: Floats, kept: Mask, duration_s: float) -> Indices:
    return in_span(starts_s, kept, duration_s - LAST_SECONDS, math.inf)


def ten_in_a_row(kept: Mask, first: int = 0) -> Indices:
    """The ten with no rejected breath among them that start nearest index `first`, or none."""
    counts = np.concatenate([[0], np.cumsum(kept)])
    starts = np.flatnonzero(counts[RUN_LENGTH:] - counts[:-RUN_LENGTH] == RUN_LENGTH)
    if not len(starts):
        return starts
    nearest = int(starts[np.abs(starts - first - 0.25).argmin()])  # a tie goes to the later
    return np.arange(nearest, nearest + RUN_LENGTH)


def pooled_exchange_ratio(columns: Columns) -> float | None:
    """All the CO2 given off over all the O2 taken up, as a bag of the expirate would give."""
    return summarise_columns(columns, ["exchange_ratio"])["exchange_ratio"].mean


class SteadyState(NamedTuple):
    window_ratio: float
    whole_ratio: float

    @property
    def difference_percent(self) -> float:
        return 100 * (self.window_ratio / self.whole_ratio - 1)

    @property
    def is_steady(self) -> bool:
        return abs(self.difference_percent) <= STEADY_WITHIN_PERCENT


def steady_state(window: Columns, whole: Columns) -> SteadyState | None:
    """Giannella-Neto's check on a sampling window. None without an exchange ratio."""
    window_ratio, whole_ratio = pooled_exchange_ratio(window), pooled_exchange_ratio(whole)
    if window_ratio is None or not whole_ratio:
        return None
    return SteadyState(window_ratio, whole_ratio)


def representative_breath(columns: Columns) -> tuple[int, str] | None:
    """The index of the breath nearest the mean ratio, and the key of the measure that chose it."""
    for key in _REPRESENTATIVE_BY:
        if (mean := summarise_columns(columns, [key])[key].mean) is not None:
            return int(np.nanargmin(np.abs(columns[key] - mean))), key
    return None


@dataclass(frozen=True)
class Cycles:
    """Expirations, each sampled evenly from 0 to its own length: in mL, or in seconds."""

    lengths: Floats
    pco2_mmhg: Floats  # a row per breath

    def take(self, chosen: Indices) -> "Cycles":
        return Cycles(self.lengths[chosen], self.pco2_mmhg[chosen])

    @property
    def positions(self) -> Floats:
        return self.lengths[:, None] * np.linspace(0, 1, self.pco2_mmhg.shape[1])

    def at(self, positions: Floats) -> Floats:
        """Every breath at the same positions; NaN past the end of a breath."""
        last = self.pco2_mmhg.shape[1] - 1
        place = positions * (last / np.maximum(self.lengths, 1e-12))[:, None]
        before = np.clip(place, 0, last - 1).astype(np.intp)
        low = np.take_along_axis(self.pco2_mmhg, before, axis=1)
        high = np.take_along_axis(self.pco2_mmhg, before + 1, axis=1)
        return np.where(place <= last + 1e-9, low + (place - before) * (high - low), np.nan)


def read_cycles(
    signals: Signals, times_s: Floats, progress: Progress = no_progress
) -> Mapping[str, Cycles]:
    """Curves against "time" and, with flow, "volume".

    `times_s` has a row per breath: its start, its end-tidal point (or NaN) and its end.
    """
    shares = np.linspace(0, 1, _CYCLE_POINTS)
    by_time, by_volume = np.full((2, len(times_s), _CYCLE_POINTS), np.nan)
    volumes = np.zeros(len(times_s))
    for row, (start_s, end_tidal_s, end_s) in enumerate(times_s.tolist()):
        if row % 200 == 0:
            progress(row / len(times_s), "Reading the breaths")
        window = signals.window(start_s, end_s)
        hold_s = end_s if math.isnan(end_tidal_s) else end_tidal_s
        even_s = start_s + shares * (end_s - start_s)
        by_time[row] = np.interp(np.minimum(even_s, hold_s), window.time_s, window.pco2_mmhg)
        if window.flow_ml_s is not None:
            time_s, volume = window.expired(start_s, end_s)
            volumes[row] = volume[-1]
            reached_s = np.minimum(np.interp(shares * volume[-1], volume, time_s), hold_s)
            by_volume[row] = np.interp(reached_s, window.time_s, window.pco2_mmhg)
    cycles = {"time": Cycles(times_s[:, 2] - times_s[:, 0], by_time)}
    return {"volume": Cycles(volumes, by_volume), **cycles} if signals.has_flow else cycles


def mean_cycle(cycles: Cycles) -> tuple[Floats, Floats]:
    """Positions up to the mean length, and there the mean PCO2 of the breaths that get so far.

    Stretching each breath to one length would smear the front, which keeps its volume whatever VT.
    """
    if not len(cycles.lengths):
        return np.empty(0), np.empty(0)
    positions = np.linspace(0, cycles.lengths.mean(), _CYCLE_POINTS)
    values = cycles.at(positions)
    counts = np.isfinite(values).sum(axis=0)
    return positions, np.nansum(values, axis=0) / np.where(counts, counts, np.nan)
