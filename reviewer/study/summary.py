"""Pools the breaths of one session.

A measure's mean is weighted as the table of measures prescribes, so that a ratio or a rate comes
out as it would from a bag of all the expired gas. The module also chooses spans of breaths and
averages their curves. Its check of the steady state and its representative breath follow
Giannella-Neto 1989.
"""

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
# Giannella-Neto compares the two exchange ratios but sets no limit. This limit is ours.
STEADY_WITHIN_PERCENT = 5.0
# Giannella-Neto chooses by the exchange ratio. The others stand in without O2, and without flow.
_REPRESENTATIVE_BY = ("exchange_ratio", "vd_vt_fowler", "end_tidal_pco2_mmhg")
_CYCLE_POINTS = 128


@dataclass(frozen=True)
class Summary:
    """The statistics of one measure over some breaths.

    Only the mean is weighted. The SD (with n - 1), the CV and the median are those of the single
    breaths.
    """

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
    """Summarise each measure over the breaths that have it, given one mapping per breath.

    The caller leaves out the rejected breaths.
    """
    keys = tuple(keys)
    return summarise_columns(as_columns(rows, {*keys, *WEIGHT_KEYS}), keys)


def summarise_columns(columns: Columns, keys: Iterable[str]) -> Mapping[str, Summary]:
    """Summarise each measure, given one array per measure and the arrays of WEIGHT_KEYS."""
    return {key: summary_of(columns[key], weights_of(columns, key)) for key in keys}


def weights_of(columns: Columns, key: str) -> Floats:
    """Return each breath's weight in the mean of a measure.

    The weights are NaN if the columns lack the measure that gives them, as the planimeter's may.
    """
    weight, power, _ = MEASURES[key].pooling
    if weight is None:
        return np.ones_like(columns[key])
    with np.errstate(all="ignore"):
        return columns.get(weight, np.full_like(columns[key], np.nan)) ** float(power)


def summary_of(values: Floats, weights: Floats) -> Summary:
    """Summarise the finite values.

    A missing or negative weight counts as zero. If no breath has a weight, the mean is the plain
    one.
    """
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
    """Return the indices of the `kept` breaths that start within the span, its ends included."""
    return np.flatnonzero(kept & (starts_s >= first_s) & (starts_s <= last_s))


def in_blood_gas_window(starts_s: Floats, kept: Mask, gas: BloodGas) -> Indices:
    return in_span(starts_s, kept, *gas.span_s)


def in_last_minute(starts_s: Floats, kept: Mask, duration_s: float) -> Indices:
    return in_span(starts_s, kept, duration_s - LAST_SECONDS, math.inf)


def ten_in_a_row(kept: Mask, first: int = 0) -> Indices:
    """Return the indices of ten consecutive `kept` breaths, or none if there is no such run.

    Of several runs, the one that starts nearest the index `first` is taken.
    """
    counts = np.concatenate([[0], np.cumsum(kept)])
    starts = np.flatnonzero(counts[RUN_LENGTH:] - counts[:-RUN_LENGTH] == RUN_LENGTH)
    if not len(starts):
        return starts
    nearest = int(starts[np.abs(starts - first - 0.25).argmin()])  # a tie goes to the later
    return np.arange(nearest, nearest + RUN_LENGTH)


def pooled_exchange_ratio(columns: Columns) -> float | None:
    """Return all the CO2 given off over all the O2 taken up, as a bag would give it."""
    return summarise_columns(columns, ["exchange_ratio"])["exchange_ratio"].mean


class SteadyState(NamedTuple):
    """The exchange ratio during a blood sample, beside that of the whole recording."""

    window_ratio: float
    whole_ratio: float

    @property
    def difference_percent(self) -> float:
        return 100 * (self.window_ratio / self.whole_ratio - 1)

    @property
    def is_steady(self) -> bool:
        return abs(self.difference_percent) <= STEADY_WITHIN_PERCENT


def steady_state(window: Columns, whole: Columns) -> SteadyState | None:
    """Compare a window's exchange ratio with the whole recording's, as Giannella-Neto does.

    The result is None if either has no exchange ratio.
    """
    window_ratio, whole_ratio = pooled_exchange_ratio(window), pooled_exchange_ratio(whole)
    if window_ratio is None or not whole_ratio:
        return None
    return SteadyState(window_ratio, whole_ratio)


def representative_breath(columns: Columns) -> tuple[int, str] | None:
    """Find the breath whose exchange ratio, or the next best measure, is nearest the mean.

    Return its index and the key of the measure that chose it.
    """
    for key in _REPRESENTATIVE_BY:
        if (mean := summarise_columns(columns, [key])[key].mean) is not None:
            return int(np.nanargmin(np.abs(columns[key] - mean))), key
    return None


@dataclass(frozen=True)
class Cycles:
    """The PCO2 curves of some expirations, against volume in mL or time in seconds.

    Each is sampled at the same number of even steps from 0 to its own length.
    """

    lengths: Floats
    pco2_mmhg: Floats  # a row per breath

    def take(self, chosen: Indices) -> "Cycles":
        return Cycles(self.lengths[chosen], self.pco2_mmhg[chosen])

    @property
    def positions(self) -> Floats:
        return self.lengths[:, None] * np.linspace(0, 1, self.pco2_mmhg.shape[1])

    def at(self, positions: Floats) -> Floats:
        """Interpolate every curve at the same positions, giving NaN past the end of a breath."""
        last = self.pco2_mmhg.shape[1] - 1
        place = positions * (last / np.maximum(self.lengths, 1e-12))[:, None]
        before = np.clip(place, 0, last - 1).astype(np.intp)
        low = np.take_along_axis(self.pco2_mmhg, before, axis=1)
        high = np.take_along_axis(self.pco2_mmhg, before + 1, axis=1)
        return np.where(place <= last + 1e-9, low + (place - before) * (high - low), np.nan)


def read_cycles(
    signals: Signals, times_s: Floats, progress: Progress = no_progress
) -> Mapping[str, Cycles]:
    """Read the breaths' PCO2 curves against "time" and, if there is flow, against "volume".

    `times_s` has a row per breath: its start, its end-tidal point (or NaN) and its end. PCO2 is
    held level after the end-tidal point, so that the fall into inspiration stays out of the curve.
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
    """Return positions up to the mean length, and the mean PCO2 of the breaths that reach each.

    The breaths are not stretched to one length. That would smear phase II, which comes at much the
    same volume whatever the tidal volume.
    """
    if not len(cycles.lengths):
        return np.empty(0), np.empty(0)
    positions = np.linspace(0, cycles.lengths.mean(), _CYCLE_POINTS)
    values = cycles.at(positions)
    counts = np.isfinite(values).sum(axis=0)
    return positions, np.nansum(values, axis=0) / np.where(counts, counts, np.nan)
