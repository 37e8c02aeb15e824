"""Finds the breaths of a recording that has no flow, on its time capnogram."""

import numpy as np

from reviewer.analysis.align.swings import _BLOCK_S, Swings, _nearby, find_swings
from reviewer.analysis.arrays import Floats, noise_sd, running_median
from reviewer.analysis.downsampled import Survey
from reviewer.analysis.spans import Spans

_FOOT_SHARE = 0.005
_SETTLED_S = 0.1
# Shares of the nearby range: a breath's top, the trough after an inspiration, and one in a pause.
_TALL, _WASHED_OUT, _DIP = 0.85, 0.025, 0.47
# The longest heartbeat as a share of the usual breath, from a raised trough and from the baseline.
_HEARTBEAT_LENGTHS = (0.75, 0.35)


def _without_heartbeats(survey: Survey, swings: Swings) -> tuple[Swings, Floats]:
    """The swings that are breaths, and for each the last fall of any kind before it.

    In a pause the heart pumps gas to and fro past the sensor. Those swings are lower and shorter
    than the breaths around them. A shallow breath is too, but it follows an inspiration, which
    takes CO2 all the way down.
    """
    if len(swings) < 2:
        return swings, swings.previous_fall_s
    values, rises, falls = survey.values, survey.index(swings.rise_s), survey.index(swings.fall_s)
    edges = np.column_stack([rises, falls]).ravel()
    tops = np.fmax.reduceat(values, edges)[::2]
    troughs = np.fmin.reduceat(values, np.append(0, edges))[:-1:2]
    blocks = survey.blocks(_BLOCK_S)
    floor = _nearby(np.fmin.reduce(blocks, axis=1), np.fmin)[rises // blocks.shape[1]]
    span = _nearby(np.fmax.reduce(blocks, axis=1), np.fmax)[rises // blocks.shape[1]] - floor
    tall, length_s = tops - floor >= _TALL * span, swings.fall_s - swings.rise_s
    if not tall.any():
        return swings, swings.previous_fall_s
    usual_s = np.interp(swings.rise_s, swings.rise_s[tall], running_median(length_s[tall]))
    longest = np.where(troughs - floor > _WASHED_OUT * span, *_HEARTBEAT_LENGTHS)
    breaths = np.flatnonzero(tall | (length_s > longest * usual_s))

    # Heartbeats that follow the plateau closely would otherwise lengthen its own swing.
    fall_s = swings.fall_s[breaths]
    for row, swing in enumerate(breaths.tolist()):
        high = values[rises[swing] : falls[swing] + 1] - floor[swing]
        height = float(tops[swing] - floor[swing])
        plateau = np.flatnonzero(high >= _TALL * height)
        dips = np.flatnonzero(high[plateau[-1] :] < _DIP * height) if len(plateau) else plateau
        if len(dips) and high[plateau[-1] + dips[0] :].max() > height / 2:
            last_high = np.flatnonzero(high[: plateau[-1] + dips[0]] >= height / 2)[-1]
            fall_s[row] = survey.time_s(rises[swing] + last_high + 0.5)
    gaps = np.cumsum(np.isnan(swings.previous_fall_s))[breaths]
    previous_fall_s = np.where(np.diff(gaps, prepend=-1) == 0, np.roll(fall_s, 1), np.nan)
    return Swings(swings.rise_s[breaths], fall_s, previous_fall_s), swings.previous_fall_s[breaths]


def breaths_without_flow(survey: Survey) -> Spans:
    """Each breath runs from the foot of its upstroke to the middle of its fall."""
    swings, last_fall_s = _without_heartbeats(survey, find_swings(survey))
    values = survey.values
    start_s = np.full(len(swings), np.nan)
    length_s = swings.fall_s - swings.rise_s
    earliest = survey.index(np.fmax(last_fall_s, swings.rise_s - 1.0 - length_s / 4))
    for row, (first, half) in enumerate(zip(earliest, survey.index(swings.rise_s), strict=True)):
        approach = values[first : half + 1]
        known = np.flatnonzero(~np.isnan(approach))
        if len(known) < 3:
            continue
        lowest = np.nanmin(approach)
        noise = noise_sd(approach[known])
        level = lowest + max(2 * _FOOT_SHARE * (approach[known[-1]] - lowest), 4 * noise)
        foot = np.flatnonzero(approach <= level)[-1]
        # Data that begin just before the foot may have begun on the upstroke.
        if foot - known[0] > _SETTLED_S * survey.rate or last_fall_s[row] > 0:
            start_s[row] = survey.time_s(first + foot)
    whole = np.flatnonzero(start_s < swings.fall_s)
    return Spans(start_s, swings.fall_s, swings.previous_fall_s)[whole]
