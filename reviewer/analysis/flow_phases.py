"""Finds where each inspiration and expiration begins.

Flow is cut into runs of one sign. A run counts if it moves a fair share of the volume, at a fair
share of the flow, that the breaths around it do; so noise, heartbeats and pauses make no breath,
in a neonate or in an athlete. Both directions are treated alike, so the sign need not be known.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from reviewer.analysis.curve import last_true, pick
from reviewer.analysis.results import Floats, Indices, Mask
from reviewer.analysis.signals import Signals
from reviewer.analysis.survey import Survey, take_survey, weighted_median
from reviewer.analysis.traces import Spans

# What a run needs, as shares of what is typical nearby and in the recording as a whole. The
# second keeps the heartbeats of an apnoea from setting their own standard.
_VOLUME_SHARES = (0.15, 0.06)
_FLOW_SHARES = (0.12, 0.03)
_APNOEA = 0.05
_NEARBY_S = 60.0
_FALSE_START_S = 0.25
# Flow within this share of the threshold is at rest.
_AT_REST = 0.17
_PAUSE_S = 0.2
_CHUNK_SAMPLES = 400_000


@dataclass(frozen=True)
class Phases:
    """Stretches of positive and negative flow, in order. Each ends where the next begins."""

    onset_s: Floats  # NaN where it was not recorded
    sign: Indices
    follows_previous: Mask  # with no gap between them
    peak_flow: Floats  # what is typical nearby

    def flipped(self) -> Self:
        return type(self)(self.onset_s, -self.sign, self.follows_previous, self.peak_flow)

    def expirations(self) -> Spans:
        """The positive phases whose both ends were recorded."""
        onset_s = self.onset_s
        end_s = np.append(np.where(self.follows_previous, onset_s, np.nan)[1:], np.nan)
        before_s = np.where(self.follows_previous, np.roll(onset_s, 1), np.nan)
        whole = np.flatnonzero((self.sign > 0) & (onset_s < end_s[: len(onset_s)]))
        return Spans(onset_s[whole], end_s[whole], before_s[whole])


def _typical(sizes: Floats, blocks: Indices) -> tuple[Floats, float]:
    """For each run the fifth largest size of its block, past two sighs; and the same overall."""
    edges = np.flatnonzero(np.diff(blocks)) + 1
    typical = []
    for block in np.split(sizes, edges):
        largest = np.sort(block)[::-1]
        sizeable = int(np.count_nonzero(largest > 0.05 * largest[0]))
        typical.append(largest[min(4, sizeable // 2)])
    by_block = np.array(typical)
    usual = weighted_median(by_block, by_block)
    # Where breathing changes abruptly the smaller breaths set the standard, but an apnoea does not.
    breathing = np.pad(np.where(by_block > _APNOEA * usual, by_block, np.inf), 1, mode="edge")
    by_block = np.minimum(by_block, np.minimum(breathing[:-2], breathing[2:]))
    return np.repeat(by_block, np.diff([0, *edges, len(sizes)])), usual


def survey_flow(signals: Signals) -> Survey:
    recording = signals.recording
    return take_survey(signals.flow, recording.sample_count, recording.sampling_frequency)


def find_phases(signals: Signals, survey: Survey) -> Phases:
    flow = survey.values
    known = ~np.isnan(flow)
    if not known.any():
        return Phases(np.empty(0), np.empty(0, np.intp), np.empty(0, bool), np.empty(0))
    state = (flow > 0).astype(np.int8) * 2 - known
    firsts = np.append(0, np.flatnonzero(np.diff(state)) + 1)
    sign = state[firsts].astype(np.intp)  # 0 for a gap
    size = np.nan_to_num(abs(flow))
    volume = np.add.reduceat(size, firsts, dtype=float) / survey.rate
    peak = np.maximum.reduceat(size, firsts).astype(float)
    duration_s = np.diff(firsts, append=len(flow)) / survey.rate

    block_count = max(1, round(len(flow) / survey.rate / _NEARBY_S))
    blocks = firsts * block_count // len(flow)
    nearby_peak, usual_peak = _typical(peak, blocks)
    threshold = np.maximum(_FLOW_SHARES[0] * nearby_peak, _FLOW_SHARES[1] * usual_peak)
    strong = peak > threshold
    nearby_volume, usual_volume = _typical(volume * strong, blocks)
    least_volume = np.maximum(_VOLUME_SHARES[0] * nearby_volume, _VOLUME_SHARES[1] * usual_volume)
    # An inspiration that the end of the data cuts short still closes the breath before it.
    cut_short = np.append(sign[1:] == 0, True)
    runs = np.flatnonzero(strong & (volume > least_volume * np.where(cut_short, 0.05, 1)))

    stretch = np.cumsum(sign == 0)[runs]
    follows = np.diff(stretch, prepend=-1) == 0
    turning = ~follows | (np.diff(sign[runs], prepend=0) != 0)
    previous, runs, follows = np.append(-1, runs[:-1])[turning], runs[turning], follows[turning]
    for _ in range(2):
        # A phase may falter as it begins: the small run before a brief reversal belongs to it.
        early = np.maximum(runs - 2, 0)
        runs = np.where(
            (runs - 2 > previous)
            & (sign[early + 1 - (runs == 0)] == -sign[runs])
            & (sign[early] == sign[runs])
            & strong[early]
            & (duration_s[runs - 1] < _FALSE_START_S)
            & (volume[early] > 2 * volume[runs - 1]),
            early,
            runs,
        )

    over = np.flatnonzero(
        size > np.repeat(threshold.astype(np.float32), np.diff(firsts, append=len(flow)))
    )
    rising = over[np.minimum(np.searchsorted(over, firsts[runs]), len(over) - 1)]
    length_s = np.diff(rising, append=len(flow)) / survey.rate
    onset_s = _time_onsets(
        signals, survey, rising, sign[runs], threshold[runs], np.clip(length_s / 4, 0.12, 0.6)
    )
    onset_s[1:][follows[1:] & (onset_s[1:] <= onset_s[:-1])] = np.nan
    return Phases(onset_s, sign[runs], follows, threshold[runs] / _FLOW_SHARES[0])


def _time_onsets(
    signals: Signals,
    survey: Survey,
    rising: Indices,
    sign: Indices,
    threshold: Floats,
    look_back_s: Floats,
) -> Floats:
    """Follow the flow back, at the full sampling rate, from where it passes its threshold."""
    rate = survey.sampling_frequency
    stride = max(1, round(rate / 100))
    back, ahead = max(3, round(0.6 * rate)), survey.factor + stride + 1
    offsets = np.arange(-back, ahead + 1)
    anchors = rising * survey.factor
    onset_s = np.empty(len(anchors))
    for rows in np.split(
        np.arange(len(anchors)), np.flatnonzero(np.diff(anchors // _CHUNK_SAMPLES)) + 1
    ):
        if len(rows):
            first = anchors[rows[0]] - back
            chunk = signals.flow(first, anchors[rows[-1]] + ahead + 1)
            flow = chunk[anchors[rows, None] - first + offsets] * sign[rows, None]
            flow[offsets < -np.maximum(look_back_s[rows, None] * rate, 3)] = np.nan
            with np.errstate(all="ignore"):
                foot = _foot(flow, threshold[rows], back, stride, rate)
            onset_s[rows] = (anchors[rows] - back + foot) / rate
    return onset_s


def _foot(flow: Floats, threshold: Floats, anchor: int, stride: int, rate: float) -> Floats:
    """The column, with its fraction, at which each row leaves rest on its way to `threshold`."""
    columns = np.arange(flow.shape[1])
    top = anchor + np.argmax(flow[:, anchor:] >= threshold[:, None], axis=1)
    earlier = columns < top[:, None]
    band = _AT_REST * threshold
    # An offset lifts a pause off zero, and then the pause itself is the level of rest.
    half = max(1, round(_PAUSE_S * rate / 2))
    last = top[:, None] - 1 - 2 * stride - np.arange(2 * half)
    recent = np.take_along_axis(flow, np.maximum(last, 0), axis=1)
    pause = recent.mean(axis=1)
    flat = abs(recent[:, :half].mean(axis=1) - pause) < band / 2
    never_rests = ~(earlier & (flow <= band[:, None])).any(axis=1)
    level = np.where(flat, pause, np.fmin.reduce(np.where(earlier, flow, np.nan), axis=1))
    lifted = (flat & (pause > band / 2)) | never_rests
    flow = flow - np.where(lifted, level, 0.0)[:, None]
    seen = np.count_nonzero(earlier & ~np.isnan(flow), axis=1)
    unrecorded = never_rests & ((level > 0.9 * threshold) | (seen < half))

    resting = np.maximum(last_true(earlier & (flow <= band[:, None])), 0)
    below = last_true(earlier & (flow <= 0))
    low, high = pick(flow, below), pick(flow, below + 1)
    crossing = np.where(below >= 0, below + low / (low - high), -np.inf)
    # Samples on either side of a kink put the crossing too early; the rise itself points at it.
    near = resting + 1
    far = np.minimum(np.maximum(top, near + stride), columns[-1])
    slope = (pick(flow, far) - pick(flow, near)) / (far - near)
    tangent = np.where(slope > 0, near - pick(flow, near) / slope, -np.inf)
    chord = (pick(flow, top) - pick(flow, resting)) / (top - resting)
    earliest = resting - 2 * np.maximum(pick(flow, resting), 0) / chord
    foot = np.fmax(np.fmax(crossing, tangent), earliest)
    first_seen = np.argmax(~np.isnan(flow), axis=1)
    return np.where(unrecorded, np.nan, np.clip(foot, first_seen, near))
