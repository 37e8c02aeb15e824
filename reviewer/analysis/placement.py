"""Places the markers of a batch of breaths: each where it is pinned, or else by its rule."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from reviewer.analysis.curve import Curve, last_true, pick
from reviewer.analysis.markers import neighbours
from reviewer.analysis.model_fit import Model, fit_model
from reviewer.analysis.results import Floats, Indices, Mask
from reviewer.analysis.settings import Settings
from reviewer.analysis.traces import GasTrace, Traces

Pins: TypeAlias = Mapping[str, Floats]  # a time per breath for every marker; NaN is unpinned

END_TIDAL_MEAN_S = 0.067  # Koulouris' ten samples at 150 Hz
PHASE2_FRACTION = 0.001  # Arnold's 0.1 vol%
# CO2 has not yet fallen while its recent mean is near its highest, and it is not dropping below
# that mean. Both are shares of the breath's height.
_STILL_HIGH = 0.93
_STILL_LEVEL = 0.003
_FIT_WINDOW_SHARES = {"giannella": (0.7, 1.0), "washout": (0.65, 0.95)}


@dataclass(frozen=True)
class HeldGas:
    """A gas that keeps its end-tidal level after the end-tidal marker."""

    pressure_mmhg: Floats
    inspired_mmhg: Floats
    end_tidal_mmhg: Floats


@dataclass(frozen=True)
class Geometry:
    """What the methods share. Curves and lines are of CO2 above the inspired level, in mmHg."""

    traces: Traces
    co2: HeldGas
    height: Floats  # end-tidal above inspired
    has_upstroke: Mask
    excess: Curve  # over position
    position_at: Curve  # over time
    time_at: Curve  # over position
    model: Model
    plateau_line: tuple[Floats, Floats]  # intercept and slope
    phase2_line: tuple[Floats, Floats]
    times: dict[str, Floats]  # by marker
    positions: dict[str, Floats]

    @property
    def length(self) -> Floats:
        """The tidal volume; without flow, the expiratory time."""
        return self.traces.position[:, -1]


def trailing_mean(time_s: Floats, values: Floats, rate: float, span_s: float) -> Floats:
    """The mean of the samples of the last `span_s`, at every point."""
    areas = Curve(time_s, values).areas
    earlier = np.maximum(np.arange(values.shape[1]) - max(1, round(span_s * rate)), 0)
    elapsed = time_s - time_s[:, earlier]
    mean = (areas - areas[:, earlier]) / elapsed
    return np.where(elapsed > 0.5 / rate, mean, values)


def hold(time_s: Floats, gas: GasTrace, end_tidal_s: Floats) -> HeldGas:
    """What follows the end-tidal marker belongs to the next inspiration, and is replaced."""
    since_s = np.maximum(end_tidal_s - END_TIDAL_MEAN_S, time_s[:, 0])
    level = Curve(time_s, gas.pressure_mmhg).mean(since_s, end_tidal_s)
    held = np.where(time_s > end_tidal_s[:, None], level[:, None], gas.pressure_mmhg)
    return HeldGas(held, gas.inspired_mmhg, level)


def pinned_or(pinned: Floats, automatic: Floats) -> Floats:
    return np.where(np.isnan(pinned), automatic, pinned)


def _between_pins(key: str, time_s: Floats, pins: Pins) -> Floats:
    """The marker's pin, or else `time_s` kept on its own side of the other pins."""
    before, after = neighbours(key)
    earliest = np.fmax.reduce([pins[other] for other in before])
    latest = np.fmin.reduce([pins[other] for other in after])
    time_s = np.where(time_s < earliest, earliest, np.where(time_s > latest, latest, time_s))
    return pinned_or(pins[key], time_s)


def _last_point_before_fall(traces: Traces, rate: float) -> Floats:
    time_s = traces.time_s
    excess = traces.co2.pressure_mmhg - traces.co2.inspired_mmhg[:, None]
    recent = trailing_mean(time_s, excess, rate, END_TIDAL_MEAN_S)
    real = np.diff(time_s, prepend=np.inf) > 0  # neither the first point nor padding
    # CO2 left from the previous breath, as with too short a delay, is not this breath's top.
    late = real & (time_s - time_s[:, :1] > 0.25 * (time_s[:, -1:] - time_s[:, :1]))
    top = np.where(late, recent, -np.inf).max(axis=1, keepdims=True)
    high = late & (recent >= top - (1 - _STILL_HIGH) * abs(top))
    level = last_true(high & (excess >= recent - _STILL_LEVEL * abs(top)))
    return pick(time_s, np.where(level >= 0, level, np.argmax(high, axis=1)))


def _upstroke(
    time_s: Floats, excess: Floats, height: Floats, threshold: float
) -> tuple[Floats, Floats]:
    """When the main upstroke passes `threshold`, and when it passes half of `height`."""
    columns = np.arange(excess.shape[1])
    low = excess < threshold
    half_level = np.maximum(height / 2, threshold)
    risen = (excess >= half_level[:, None]) & (columns >= np.argmax(low, axis=1)[:, None])
    half = np.argmax(risen, axis=1)
    foot = last_true(low & (columns < half[:, None]))

    def crossing(before: Indices, level: Floats | float) -> Floats:
        first = np.maximum(before, 0)
        low_value, rise = pick(excess, first), pick(excess, first + 1) - pick(excess, first)
        share = np.where(before >= 0, (level - low_value) / rise, 0.0)
        share = np.clip(np.nan_to_num(share), 0, 1)
        step_s = pick(time_s, first + 1) - pick(time_s, first)
        return np.asarray(pick(time_s, first) + share * step_s)

    return crossing(foot, threshold), crossing(half - 1, half_level)


def _automatic_window(excess: Curve, settings: Settings) -> tuple[Floats, Floats]:
    if settings.fit_window == "arnold":
        position_of = Curve(np.maximum.accumulate(excess.areas, axis=1), excess.x)
        return position_of.at(0.5 * excess.area), position_of.at(0.7 * excess.area)
    first, last = settings.custom_fit_percent
    shares = _FIT_WINDOW_SHARES.get(settings.fit_window, (first / 100, last / 100))
    return shares[0] * excess.x[:, -1], shares[1] * excess.x[:, -1]


def _window_with_pins(
    window: tuple[Floats, Floats], pinned: Mapping[str, Floats], earliest: Floats, length: Floats
) -> tuple[Floats, Floats]:
    """An unpinned edge that a pinned one has passed keeps the window's width beyond it."""
    width = window[1] - window[0]
    first = pinned_or(pinned["fit_from"], np.fmax(window[0], earliest))
    last = pinned_or(pinned["fit_to"], window[1])
    passed = first >= last
    last = np.where(passed & np.isnan(pinned["fit_to"]), np.minimum(first + width, length), last)
    return np.where(first >= last, np.fmax(last - width, earliest), first), last


def _meeting(phase2: tuple[Floats, Floats], plateau: tuple[Floats, Floats]) -> Floats:
    meeting = (plateau[0] - phase2[0]) / (phase2[1] - plateau[1])
    return np.where(phase2[1] > plateau[1], meeting, np.nan)


def _equal_area_front(
    excess: Curve, plateau: tuple[Floats, Floats], foot: Floats, fit_to: Floats
) -> Floats:
    area = excess.area_to(fit_to) - excess.area_to(foot)
    level = plateau[0] + plateau[1] * fit_to
    # Solves level w - slope w^2 / 2 = area for the width w, in the form that allows a zero slope.
    front = fit_to - 2 * area / (level + np.sqrt(level**2 - 2 * plateau[1] * area))
    return np.where((front > 0) & (front < fit_to), front, np.nan)


def place_markers(traces: Traces, pins: Pins, settings: Settings, rate: float) -> Geometry:
    """Every marker but the Rahn point, which its method places."""
    time_s, position = traces.time_s, traces.position
    position_at, time_at = Curve(time_s, position), Curve(position, time_s)
    length = position[:, -1]
    pinned = {
        key: at_s if np.isnan(at_s).all() else position_at.at(at_s) for key, at_s in pins.items()
    }

    end_tidal_s = _between_pins("end_tidal", _last_point_before_fall(traces, rate), pins)
    co2 = hold(time_s, traces.co2, end_tidal_s)
    height = co2.end_tidal_mmhg - co2.inspired_mmhg
    excess = Curve(position, co2.pressure_mmhg - co2.inspired_mmhg[:, None])
    threshold = PHASE2_FRACTION * settings.dry_pressure_mmhg
    has_upstroke = (height > 2 * threshold) & (excess.area > 0)
    only_upstrokes = np.where(has_upstroke, 1.0, np.nan)

    foot_s, half_way_s = _upstroke(time_s, excess.y, height, threshold)
    phase2_s = _between_pins("phase2_start", foot_s * only_upstrokes, pins)
    foot, last_gas = position_at.at(phase2_s), position_at.at(end_tidal_s)
    model = fit_model(
        excess, height * only_upstrokes, position_at.at(foot_s), position_at.at(half_way_s)
    )
    steepest = model.steepest(foot, np.fmin(last_gas, pinned["phase3_start"]))
    inflection = pinned_or(pinned["inflection"], steepest)
    phase2_line = model.tangent(inflection, excess)

    first, last = _automatic_window(excess, settings)
    window = (first * only_upstrokes, last * only_upstrokes)
    fit_from, fit_to = _window_with_pins(window, pinned, foot, length)
    plateau_line = excess.line(fit_from, fit_to)
    meeting = _meeting(phase2_line, plateau_line)
    phase3 = np.where((meeting > inflection) & (meeting < last_gas), meeting, np.nan)

    moved = ~np.isnan(pinned["phase3_start"])
    if moved.any():
        # The window is carried from the place that phase III would have without this pin.
        unbound = pinned_or(pinned["inflection"], model.steepest(foot, last_gas))
        origin = _meeting(model.tangent(unbound, excess), plateau_line)
        origin = np.where((origin > foot) & (origin < last_gas), origin, window[0])
        scale = (length - pinned["phase3_start"]) / (length - origin)
        first, last = (np.where(moved, length - (length - edge) * scale, edge) for edge in window)
        fit_from, fit_to = _window_with_pins((first, last), pinned, foot, length)
        plateau_line = excess.line(fit_from, fit_to)

    front = _equal_area_front(excess, plateau_line, foot, fit_to)
    positions = {
        "inflection": inflection,
        "phase3_start": pinned_or(pinned["phase3_start"], phase3),
        "fit_from": fit_from,
        "fit_to": fit_to,
        "fowler": pinned_or(pinned["fowler"], front),
    }
    if traces.flow_ml_s is None:
        positions["fowler"] = np.full(len(length), np.nan)
    times = {key: pinned_or(pins[key], time_at.at(place)) for key, place in positions.items()}
    times |= {
        "start": time_s[:, 0],
        "phase2_start": phase2_s,
        "end_tidal": end_tidal_s,
        "end": time_s[:, -1],
    }
    positions |= {"phase2_start": foot, "end_tidal": last_gas}
    return Geometry(
        traces=traces,
        co2=co2,
        height=height,
        has_upstroke=has_upstroke,
        excess=excess,
        position_at=position_at,
        time_at=time_at,
        model=model,
        plateau_line=plateau_line,
        phase2_line=phase2_line,
        times=times,
        positions=positions,
    )
