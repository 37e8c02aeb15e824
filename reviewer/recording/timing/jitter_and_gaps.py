"""Finds the sampling rate and the gaps in a series of rising time stamps.

Stamps are rarely exact. Evenly taken samples may have rounded stamps, and a computer that stamps
samples as they arrive adds jitter. Even sampling is tried first, because it leaves the samples as
they are. Only if rounding cannot explain the stamps are they followed one by one.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from reviewer.recording.timing.sample_times import Floats, Indices, Timing, Values

_MOST_EXAMINED = 200_000  # statistics are taken from about this many stamps
_ROUNDING_SHARE = 0.005  # long steps more frequent than this may be rounding, rarer ones are loss
_BURST = 0.25  # of a step: stamps this close mark the arrival of samples that had been held up
_SHORTEST_JITTERY_GAP_S = 0.02  # a computer stamps samples this late without losing any
_LONGEST_JITTER_S = 0.25
_FEWEST_STEPS = 10  # to judge a kind of step by


def typical_step(stamps: Floats) -> float:
    """Return the usual time between samples, in spite of gaps and of repeated or rounded stamps."""
    reach = int(np.clip(len(stamps) // 16, 1, 256))
    stride = max(1, len(stamps) // _MOST_EXAMINED)
    step = float(np.median(stamps[reach::stride] - stamps[:-reach:stride])) / reach
    moves = np.flatnonzero(np.diff(stamps[:_MOST_EXAMINED]))
    if len(moves) > 2 and moves[-1] - moves[0] > 2 * len(moves):  # stamps mostly repeat
        return float(np.median(np.diff(stamps[moves + 1]) / np.diff(moves)))
    return step or float(stamps[-1] - stamps[0]) / (len(stamps) - 1)


def timing_of(
    stamps: Floats, unit_s: float, after_blank: NDArray[np.bool_] | None = None
) -> Timing:
    """Return the timing of samples whose stamps never fall, and rise at least once.

    `unit_s` is the length of the stamps' unit. `after_blank` marks the steps that skip an empty
    cell, where a sample is known to be lost.
    """
    steps = np.empty(len(stamps) - 1, np.float32)  # single precision, to spare memory
    np.subtract(stamps[1:], stamps[:-1], out=steps, casting="same_kind")
    step = typical_step(stamps)
    examined = steps[:: max(1, len(steps) // _MOST_EXAMINED) | 1]
    spread = 3 * float(np.quantile(np.abs(examined - step), 0.95))
    long_steps = np.flatnonzero(steps > 1.5 * step)
    attempts = [long_steps[steps[long_steps] > step + spread]]
    if len(long_steps) > _ROUNDING_SHARE * len(steps) or not steps.all():
        attempts.insert(0, long_steps[:0])
    for breaks in attempts:
        if timing := _as_even(stamps, unit_s, breaks):
            return timing
    return _as_jittery(stamps, steps, step, unit_s, after_blank)


def lost_row_period(stamps: Floats, timing: Timing, signals: list[Values]) -> int | None:
    """Return N if every Nth row was lost from what looks like even sampling, and else None.

    The stamps that remain are exactly the rounded stamps of a slower rate. Only the signals tell
    the two apart: where a row was lost, they change twice as much.
    """
    steps = np.diff(stamps)
    if len(steps) < 100 or not steps.all():
        return None
    is_long = steps > 1.5 * steps.min()
    gaps = timing.rows[timing.gaps].astype(np.intp)
    is_long[gaps[gaps < len(steps)]] = False
    if is_long.sum() < _FEWEST_STEPS:
        return None
    for values in signals:
        trend = values[5:].astype(float) - values[:-5]  # around each step but the outer two
        moving = np.abs(trend) > np.median(np.abs(np.nan_to_num(trend)))  # more than noise does
        shares = np.nan_to_num(np.diff(values)[2:-2][moving] / trend[moving])
        long, short = shares[is_long[2:-2][moving]], shares[~is_long[2:-2][moving]]
        if min(len(long), len(short)) >= _FEWEST_STEPS and (
            0 < 1.4 * np.median(short) < np.median(long)
        ):
            return 1 + int(np.median(np.diff(np.flatnonzero(is_long))))
    return None


def _as_even(stamps: Floats, unit_s: float, breaks: Indices) -> Timing | None:
    """Time the samples as even between `breaks`, or return None if rounding cannot explain that."""
    firsts = np.append(0, breaks + 1)
    lasts = np.append(breaks, len(stamps) - 1)
    longest = np.argmax(lasts - firsts)
    fitted = _fitted_step(stamps[firsts[longest] : lasts[longest] + 1])
    if fitted <= 0:
        return None
    rounding = max(map(_last_digit, (stamps[:2000], stamps[-2000:], stamps[-100:])))
    noise = 8 * float(np.spacing(np.abs(stamps[[0, -1]]).max())) + 1e-4 * fitted
    # Where stamps are written exactly, their last digit is no excuse for a stray one.
    strays = np.abs(np.diff(stamps[: 1 + min(lasts[0], _MOST_EXAMINED)]) - fitted) > 0.4 * rounding
    if rounding < 0.9 * fitted and len(strays) > 1000 and not strays.any():
        rounding = max(rounding if rounding < 0.3 * fitted else 0.0, noise)
    for rate in _round_rates_near(1 / (fitted * unit_s)):
        step = 1 / (rate * unit_s)
        low, high = _extreme_offsets(stamps, step, firsts)
        if (high - low).max() <= rounding * (1.0 if step != fitted else 1.1) + noise:
            rows = np.column_stack([firsts, lasts]).ravel().astype(float)
            times_s = np.repeat((low + high) / 2, 2) * unit_s + rows / rate
            return Timing(rate, rows, times_s, 2 * np.arange(len(breaks)) + 1)
    return None


def _extreme_offsets(stamps: Floats, step: float, firsts: Indices) -> tuple[Floats, Floats]:
    """Return the least and the greatest offset of the stamps from even steps, for each stretch.

    The stamps are taken in pieces, to spare memory.
    """
    low, high = np.full(len(firsts), np.inf), np.full(len(firsts), -np.inf)
    for start in range(0, len(stamps), _MOST_EXAMINED):
        piece = stamps[start : start + _MOST_EXAMINED]
        offsets = piece - np.arange(start, start + len(piece)) * step
        first, stop = np.searchsorted(firsts, [start, start + len(piece) - 1], "right")
        within = slice(first - 1, stop)
        places = np.maximum(firsts[within] - start, 0)
        low[within] = np.minimum(low[within], np.minimum.reduceat(offsets, places))
        high[within] = np.maximum(high[within], np.maximum.reduceat(offsets, places))
    return low, high


def _fitted_step(stamps: Floats) -> float:
    """Return the time per sample, as the least-squares slope of the stamps against their rows."""
    rows = np.arange(0, len(stamps), max(1, len(stamps) // _MOST_EXAMINED) | 1)
    if not np.diff(stamps[:2000]).all():  # a repeated stamp is exact only where it changes
        rows = np.flatnonzero(stamps[1:] != stamps[:-1]) + 1
    if len(rows) < 2:
        return 0.0
    centred = rows - rows.mean()
    return float((centred * (stamps[rows] - stamps[0])).sum() / (centred**2).sum())


def _last_digit(stamps: Floats) -> float:
    """Return the place value of the last digit that the stamps were written with, or 0."""
    noise = 4 * float(np.spacing(np.abs(stamps).max()))
    for power in range(9, -13, -1):
        digit = 10.0**power
        error = np.abs(stamps - np.round(stamps / digit) * digit).max()
        if error <= noise and stamps.any() and digit <= 10 * np.ptp(stamps):
            return digit
    return 0.0


def _round_rates_near(rate: float) -> Iterator[float]:
    """Yield the round rates that equipment may have been set to, and last the rate itself."""
    candidates = [round(rate), 1 / float(f"{1 / rate:.3g}"), float(f"{rate:.6g}"), rate]
    return (float(each) for each in dict.fromkeys(candidates) if abs(each / rate - 1) < 2e-3)


def _as_jittery(
    stamps: Floats,
    steps: NDArray[np.float32],
    step: float,
    unit_s: float,
    after_blank: NDArray[np.bool_] | None,
) -> Timing:
    """Time uneven samples by their own stamps. A step far longer than the jitter is a gap."""
    # Of repeated stamps the first is on time; of a burst of late arrivals, the last.
    is_knot = np.append(True, steps > 0)
    if is_knot.mean() < 0.5 and is_knot.sum() > 2:
        is_knot[0] = False  # the file starts somewhere within its first stamp
    is_knot[_held_up(steps, step, unit_s)] = False
    if is_knot.sum() < 2:
        is_knot[[0, -1]] = True
    rows = np.flatnonzero(is_knot).astype(float)
    times_s = stamps[is_knot]
    times_s *= unit_s
    step_s = step * unit_s
    excess_s = np.diff(times_s).astype(np.float32)
    excess_s -= np.diff(rows).astype(np.float32) * step_s
    spread_s = 3 * float(np.quantile(np.abs(excess_s[:: 1 + len(rows) // _MOST_EXAMINED]), 0.9))
    is_gap = excess_s > max(1.5 * step_s, _SHORTEST_JITTERY_GAP_S, min(spread_s, _LONGEST_JITTER_S))
    if after_blank is not None:
        blanks = np.searchsorted(rows, np.flatnonzero(after_blank), "right") - 1
        blanks = blanks[(blanks >= 0) & (blanks < len(excess_s))]
        is_gap[blanks] |= excess_s[blanks] > 0.4 * step_s
    gaps = np.flatnonzero(is_gap)
    if timed_rows := rows[-1] - rows[0] - (rows[gaps + 1] - rows[gaps]).sum():
        timed_s = times_s[-1] - times_s[0] - (times_s[gaps + 1] - times_s[gaps]).sum()
        step_s = max(float(timed_s / timed_rows), 1e-12)
    if rows[-1] < len(stamps) - 1:
        times_s = np.append(times_s, times_s[-1] + (len(stamps) - 1 - rows[-1]) * step_s)
        rows = np.append(rows, len(stamps) - 1)
    if rows[0] > 0:
        times_s = np.append(times_s[0] - rows[0] * step_s, times_s)
        rows, gaps = np.append(0, rows), gaps + 1
    rate = float(round(1 / step_s)) if step_s < 0.1 else 1 / step_s
    return Timing(rate, rows, times_s, gaps, even=False)


def _held_up(steps: NDArray[np.float32], step: float, unit_s: float) -> Indices:
    """Return the samples that arrived in a burst after a wait, and so were stamped too late.

    The last of each burst is left out, since it is on time.
    """
    hurried = np.flatnonzero((steps > 0) & (steps <= min(_BURST * step, 0.005 / unit_s)))
    starts_burst = np.diff(hurried, prepend=-2) > 1
    firsts = hurried[starts_burst]
    follows_wait = (firsts == 0) | (steps[firsts - 1] > 1.8 * step)
    held_up: Indices = hurried[follows_wait[np.cumsum(starts_burst) - 1]]
    return held_up
