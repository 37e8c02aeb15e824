"""Times the lag of the gases behind the flow, to a fraction of a sample."""

import numpy as np

from reviewer.analysis.curve import Curve
from reviewer.analysis.flow_onsets import find_foot
from reviewer.analysis.gas_swings import Swings, find_swings, time_edge
from reviewer.analysis.pairing import Pairing
from reviewer.analysis.results import Floats
from reviewer.analysis.signals import Signals
from reviewer.analysis.survey import Survey, survey_channel
from reviewer.errors import InputError
from reviewer.recording.model import Recording, Samples

_LONGEST_REACH_S = 0.3
_SAME_STEP_S = 0.03


def _time_edges(samples: Samples, rate: float, near_s: Floats, pairing: Pairing) -> Floats:
    breaths = pairing.breaths
    reach_s = min(_LONGEST_REACH_S, float(np.median(breaths.end_s - breaths.start_s)) / 5)
    return np.array([time_edge(samples, rate, at_s, reach_s) for at_s in near_s])


def _typical(lags_s: Floats) -> float | None:
    """The mean of the middle half, which unlike a median is finer than the sampling."""
    ordered = np.sort(lags_s[~np.isnan(lags_s)])
    quarter = len(ordered) // 4
    return float(ordered[quarter : len(ordered) - quarter].mean()) if len(ordered) else None


def _reinspired_s(signals: Signals, onset_s: float) -> float:
    """When the apparatus dead space has been drawn back past the sensor."""
    window = signals.window(onset_s, onset_s + 3)
    assert window.flow_ml_s is not None
    inflow = np.nan_to_num(-window.flow_ml_s)
    inspired_ml = Curve(window.time_s[None], inflow[None]).areas[0]
    inspired_ml = np.maximum.accumulate(
        inspired_ml - np.interp(onset_s, window.time_s, inspired_ml)
    )
    volume_ml = signals.settings.apparatus_dead_space_ml
    return float(np.interp(volume_ml, inspired_ml, window.time_s, right=np.nan))


def _lag_of_mean_onset(signals: Signals, fall_s: Floats, pairing: Pairing) -> float | None:
    """Flow averaged around the falls of CO2 loses the noise and heartbeats that bias onsets."""
    rate = signals.recording.sampling_frequency
    breaths = pairing.breaths
    reach = max(3, round(min(0.5, np.median(breaths.end_s - breaths.start_s) / 4) * rate))
    offsets_s = np.arange(-reach, reach + 1) / rate - pairing.lag_s
    inflows = []
    for at_s in fall_s:
        window = signals.window(at_s + offsets_s[0], at_s + offsets_s[-1])
        inflows.append(-np.interp(at_s + offsets_s, window.time_s, np.asarray(window.flow_ml_s)))
    whole = np.sort([inflow for inflow in inflows if not np.isnan(inflow).any()], axis=0)
    if not len(whole):
        return None
    mean = whole[len(whole) // 4 : len(whole) - len(whole) // 4].mean(axis=0, keepdims=True)
    with np.errstate(all="ignore"):
        foot = find_foot(mean, 0.15 * mean.max(axis=1), reach // 2, rate)[0]
    return None if np.isnan(foot) else -float(offsets_s[0] + foot / rate)


def delay_from_inspiration(signals: Signals, swings: Swings, pairing: Pairing) -> float:
    """From the moment that fresh gas reaches the sensor to the middle of the fall in CO2, in s."""
    recording = signals.recording
    fall_s = _time_edges(
        recording.co2.samples, recording.sampling_frequency, swings.fall_s[pairing.swings], pairing
    )
    if signals.settings.apparatus_dead_space_ml:
        lag_s = _typical(fall_s - [_reinspired_s(signals, at_s) for at_s in pairing.breaths.end_s])
    else:
        lag_s = _lag_of_mean_onset(signals, fall_s[~np.isnan(fall_s)], pairing)
    return pairing.lag_s if lag_s is None else lag_s


def _nearest(times_s: Floats, wanted_s: Floats) -> Floats:
    after = np.minimum(np.searchsorted(times_s, wanted_s), len(times_s) - 1)
    before = np.maximum(after - 1, 0)
    closer = abs(times_s[before] - wanted_s) < abs(times_s[after] - wanted_s)
    return times_s[np.where(closer, before, after)]


def o2_lag_behind_co2(recording: Recording, swings: Swings, pairing: Pairing) -> float | None:
    """Both gases return to their inspired levels at one moment, which shows their offset, in s."""
    if recording.o2 is None:
        return None
    rate = recording.sampling_frequency
    o2_swings = find_swings(survey_channel(recording.o2.samples, rate, sign=-1))
    if not len(o2_swings):
        return None
    co2_s = swings.fall_s[pairing.swings]
    o2_s = _time_edges(recording.o2.samples, rate, _nearest(o2_swings.fall_s, co2_s), pairing)
    return _typical(o2_s - _time_edges(recording.co2.samples, rate, co2_s, pairing))


def delay_from_water_vapour(recording: Recording, pairing: Pairing) -> float:
    """Even dead-space gas is wet, so water vapour rises with the first flow (Giannella-Neto)."""
    if recording.water_vapour is None:
        raise InputError(
            "The delay cannot be timed from water vapour: the recording has no such channel. "
            "Import one, or choose another way to find the delay."
        )
    rate, start_s = recording.sampling_frequency, pairing.breaths.start_s
    rises_s = find_swings(survey_channel(recording.water_vapour, rate)).rise_s
    lag_s = None
    if len(rises_s):
        near_s = _nearest(rises_s, start_s + pairing.lag_s)
        lag_s = _typical(_time_edges(recording.water_vapour, rate, near_s, pairing) - start_s)
    if lag_s is None:
        raise InputError(
            "The water-vapour channel does not rise with the breaths. Check the channel, or "
            "choose another way to find the delay."
        )
    return lag_s


def _steps_from_rest(samples: Samples, survey: Survey) -> Floats:
    """When the channel leaves the level at which it starts, for the first few times."""
    values = survey.values[: round(120 * survey.rate)].astype(float)
    resting = values[: max(2, round(0.5 * survey.rate))]
    away = abs(values - resting.mean())
    if np.isnan(away).any() or not np.ptp(resting) < 0.1 * away.max():
        return np.empty(0)
    first = np.argmax(away > 0.1 * away.max())
    height = away[first : first + max(2, round(0.5 * survey.rate))].max()
    leaves = np.flatnonzero((away[:-1] < height / 2) & (away[1:] >= height / 2))[:10]
    rate = survey.sampling_frequency
    return np.array([time_edge(samples, rate, s, _LONGEST_REACH_S) for s in survey.time_s(leaves)])


def delay_from_gas_step(recording: Recording) -> float:
    """The recording opens at rest; calibration gas is then blown through it, once or repeatedly."""
    assert recording.flow_ml_s is not None
    flow_s, gas_s = (
        _steps_from_rest(samples, survey_channel(samples, recording.sampling_frequency))
        for samples in (recording.flow_ml_s, recording.co2.samples)
    )
    count = min(len(flow_s), len(gas_s))
    lags_s = gas_s[:count] - flow_s[:count]
    if not (count and lags_s[0] > -_SAME_STEP_S):
        raise InputError(
            "No step of calibration gas was found. The recording has to open with half a second "
            "at rest, and then an abrupt flow of gas that holds CO2."
        )
    repeats = np.logical_and.accumulate(abs(lags_s - lags_s[0]) < _SAME_STEP_S)
    return float(lags_s[repeats].mean())
