"""What a breath's CO2 curve shows by itself: its end-tidal level, its upstroke and its model.

Only `start`, `end` and `end_tidal` change any of this.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from reviewer.analysis.arrays import Floats, Indices, Mask, last_true, pick
from reviewer.analysis.breath.model import Model, fit_model
from reviewer.analysis.breath.traces import GasTrace, Traces
from reviewer.analysis.curve import Curve
from reviewer.analysis.settings import Settings

Result = TypeVar("Result")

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


class Memo:
    """The latest result of each step of the work on one shape. A drag repeats most of them."""

    def __init__(self) -> None:
        self._latest: dict[str, tuple[bytes, Any]] = {}

    def of(self, step: str, compute: Callable[[], Result], varying: Floats | None = None) -> Result:
        """`varying` is all that `compute` depends on besides the shape."""
        key, latest = b"" if varying is None else varying.tobytes(), self._latest.get(step)
        if latest is None or latest[0] != key:
            latest = self._latest[step] = key, compute()
        result: Result = latest[1]
        return result


@dataclass(frozen=True)
class Shape:
    """Curves are of CO2 above the inspired level, in mmHg."""

    traces: Traces
    end_tidal_s: Floats
    co2: HeldGas
    o2: HeldGas | None
    n2: HeldGas | None
    height: Floats  # end-tidal above inspired
    has_upstroke: Mask
    excess: Curve  # over position
    position_at: Curve  # over time
    time_at: Curve  # over position
    model: Model
    foot_s: Floats  # where the upstroke passes the threshold of phase II
    fit_window: tuple[Floats, Floats]  # by the settings
    memo: Memo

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


def _hold(time_s: Floats, gas: GasTrace, end_tidal_s: Floats) -> HeldGas:
    """What follows the end-tidal marker belongs to the next inspiration, and is replaced."""
    since_s = np.maximum(end_tidal_s - END_TIDAL_MEAN_S, time_s[:, 0])
    level = Curve(time_s, gas.pressure_mmhg).mean(since_s, end_tidal_s)
    held = np.where(time_s > end_tidal_s[:, None], level[:, None], gas.pressure_mmhg)
    return HeldGas(held, gas.inspired_mmhg, level)


def last_point_before_fall(traces: Traces, rate: float) -> Floats:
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
        low_value, first_s = pick(excess, first), pick(time_s, first)
        share = (level - low_value) / (pick(excess, first + 1) - low_value)
        share = np.where(before >= 0, np.minimum(np.fmax(share, 0), 1), 0.0)
        return np.asarray(first_s + share * (pick(time_s, first + 1) - first_s))

    return crossing(foot, threshold), crossing(half - 1, half_level)


def _automatic_window(excess: Curve, settings: Settings) -> tuple[Floats, Floats]:
    if settings.fit_window == "arnold":
        position_of = Curve(np.maximum.accumulate(excess.areas, axis=1), excess.x)
        return position_of.at(0.5 * excess.area), position_of.at(0.7 * excess.area)
    first, last = settings.custom_fit_percent
    shares = _FIT_WINDOW_SHARES.get(settings.fit_window, (first / 100, last / 100))
    return shares[0] * excess.x[:, -1], shares[1] * excess.x[:, -1]


def find_shape(traces: Traces, end_tidal_s: Floats, settings: Settings) -> Shape:
    time_s, position = traces.time_s, traces.position
    position_at = Curve(time_s, position)
    co2 = _hold(time_s, traces.co2, end_tidal_s)
    height = co2.end_tidal_mmhg - co2.inspired_mmhg
    excess = Curve(position, co2.pressure_mmhg - co2.inspired_mmhg[:, None])
    threshold = PHASE2_FRACTION * settings.dry_pressure_mmhg
    has_upstroke = (height > 2 * threshold) & (excess.area > 0)
    only_upstrokes = np.where(has_upstroke, 1.0, np.nan)
    foot_s, half_way_s = _upstroke(time_s, excess.y, height, threshold)
    first, last = _automatic_window(excess, settings)
    return Shape(
        traces=traces,
        end_tidal_s=end_tidal_s,
        co2=co2,
        o2=None if traces.o2 is None else _hold(time_s, traces.o2, end_tidal_s),
        n2=None if traces.n2 is None else _hold(time_s, traces.n2, end_tidal_s),
        height=height,
        has_upstroke=has_upstroke,
        excess=excess,
        position_at=position_at,
        time_at=Curve(position, time_s),
        model=fit_model(
            excess, height * only_upstrokes, position_at.at(foot_s), position_at.at(half_way_s)
        ),
        foot_s=foot_s * only_upstrokes,
        fit_window=(first * only_upstrokes, last * only_upstrokes),
        memo=Memo(),
    )
