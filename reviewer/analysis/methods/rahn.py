"""The exchange ratio through a breath, R(t), and Rahn's point, where it equals the breath's own R.

Giannella-Neto et al., Eur Respir J 1989;2:451-460, Appendix. Dead-space gas dilutes CO2 output and
O2 uptake alike, so their ratio does not depend on it. The gas that has the whole breath's ratio is
Rahn's mean alveolar gas.

The paper looks for the sample at which the two are equal. R(t) is a ratio of two noisy signals that
crosses R at a shallow angle, so here the crossing is that of its trend.
"""

from dataclasses import dataclass

import numpy as np

from reviewer.analysis.arrays import Floats, pick
from reviewer.analysis.breath.capnograms import HeldGas
from reviewer.analysis.breath.marked import MarkedBreaths, Requirement
from reviewer.analysis.breath.placement import pinned_or
from reviewer.analysis.curve import Curve

# With less nitrogen than this, dividing by it magnifies an analyser's error past any use.
_LEAST_N2_FRACTION = 0.05
_LEAST_UPTAKE_FRACTION = 0.001  # of VT
# R(t) is shown from where the uptake has reached this share of its end-tidal value.
_LEAST_UPTAKE_SHOWN = 0.1
# R(t) counts as level if a - R b stays within this share of the end-tidal CO2.
_LEVEL = 1e-4
# The edges of the cells in which R(t) is averaged, as shares of phase III. Its first tenth is left
# out, because there a small error in the O2 delay still bends R(t).
_CELL_EDGES = np.linspace(0.1, 1, 19)
# A bend in the trend counts by half when its square is this many times the variance of the waves.
_WAVE_WEIGHT = 50.0
# Version 1 fits its line this share of phase III to each side of the crossing.
_VERSION_1_REACH = 0.12


@dataclass(frozen=True)
class GasExchange:
    """The CO2 output and O2 uptake through each breath, in mmHg against mL, and its Rahn marker."""

    o2: HeldGas
    n2: HeldGas
    output: Curve  # the paper's a(t)
    uptake: Curve  # the paper's b(t)
    ratio: Floats  # R
    has_nitrogen: Requirement
    has_uptake: Requirement
    rahn_ml: Floats
    rahn_s: Floats

    def instantaneous_ratio(self) -> Floats:
        """Equation A4: R(t), for drawing. It is NaN early in the breath, where it is only noise."""
        a, b = self.output.y, self.uptake.y
        shown = (b > _LEAST_UPTAKE_SHOWN * b[:, -1:]) & self.has_nitrogen.met[:, None]
        return np.where(shown, a / b, np.nan)


def find_gas_exchange(breaths: MarkedBreaths, rahn_pin_s: Floats) -> GasExchange | None:
    """The nitrogen balance of each breath, or None for a recording without O2."""
    co2, o2, n2, volume_ml = breaths.co2, breaths.o2, breaths.n2, breaths.traces.volume_ml
    if o2 is None:
        return None
    dry_mmhg = breaths.settings.dry_pressure_mmhg
    if n2 is None:  # it is then what the other two leave
        n2 = HeldGas(
            pressure_mmhg=dry_mmhg - o2.pressure_mmhg - co2.pressure_mmhg,
            inspired_mmhg=dry_mmhg - o2.inspired_mmhg - co2.inspired_mmhg,
            end_tidal_mmhg=dry_mmhg - o2.end_tidal_mmhg - co2.end_tidal_mmhg,
        )

    # Nitrogen is not exchanged, so FEN2 / FIN2 is the volume inspired for each mL expired.
    inspired_per_expired = n2.pressure_mmhg / n2.inspired_mmhg[:, None]
    # Equation A1: a(t), the CO2 that comes out less the CO2 that went in.
    a = Curve(volume_ml, co2.pressure_mmhg - co2.inspired_mmhg[:, None] * inspired_per_expired)
    # Equation A2: b(t), the O2 that went in less the O2 that comes out.
    b = Curve(volume_ml, o2.inspired_mmhg[:, None] * inspired_per_expired - o2.pressure_mmhg)
    has_nitrogen = Requirement(
        n2.inspired_mmhg > _LEAST_N2_FRACTION * dry_mmhg,
        "The exchange ratio is undefined on nearly pure oxygen.",
    )
    has_uptake = Requirement(
        b.area / dry_mmhg > _LEAST_UPTAKE_FRACTION * breaths.vt, "O2 does not fall in this breath."
    )
    # Equation A5: R. An integral over flow times time is an area over volume.
    ratio = np.where(
        breaths.has.flow.met & has_nitrogen.met & has_uptake.met, a.area / b.area, np.nan
    )

    # Equation A7: a - R b is (R(t) - R) b, and changes its sign at Rahn's point.
    surplus = a.y - ratio[:, None] * b.y
    # A level R(t) equals R everywhere, and rounding errors must not pick a place.
    surplus[abs(surplus).max(axis=1) < _LEVEL * breaths.height_mmhg] = 0.0
    phase3_ml = breaths.marker_ml["phase3_start"]
    if breaths.settings.method_version > 1:
        crossing_ml = _crossing_of_trend(Curve(volume_ml, surplus), b, phase3_ml)
    else:
        crossing_ml = _crossing_of_version_1(Curve(volume_ml, surplus), phase3_ml)
    rahn_ml = pinned_or(breaths.volume_at.at(rahn_pin_s), crossing_ml)
    rahn_s = pinned_or(rahn_pin_s, breaths.time_at.at(rahn_ml))
    return GasExchange(o2, n2, a, b, ratio, has_nitrogen, has_uptake, rahn_ml, rahn_s)


def _crossing_of_trend(surplus: Curve, uptake: Curve, phase3_ml: Floats) -> Floats:
    """The volume at which the trend of R(t) passes R; NaN unless that is in phase III.

    In real breaths the heartbeat makes R(t) wave by about as much as it falls, so it may cross R
    several times. Its trend crosses once, and at a steady place.
    """
    vt = surplus.x[:, -1]
    edges_ml = phase3_ml[:, None] + (vt - phase3_ml)[:, None] * _CELL_EDGES
    # The mean of R(t) - R in each cell. x runs from -1 in the first cell to 1 in the last.
    above_r = np.diff(surplus.area_to(edges_ml)) / np.diff(uptake.area_to(edges_ml))
    x = np.linspace(-1, 1, above_r.shape[1])

    # The trend is level + slope x + bend bow(x). The three are orthogonal, so each is fitted alone.
    bow = x**2 - np.mean(x**2)
    level = above_r.mean(axis=1)
    slope, bend = ((above_r * term).sum(axis=1) / (term @ term) for term in (x, bow))
    # A bend counts only as far as it stands out of the waves that remain.
    waves = above_r - level[:, None] - slope[:, None] * x - bend[:, None] * bow
    bend *= bend**2 / (bend**2 + _WAVE_WEIGHT * waves.var(axis=1))

    # The zero of the straight part, and then one step of Newton's method for the bend.
    zero = -level / slope
    zero -= bend * (zero**2 - np.mean(x**2)) / (slope + 2 * bend * zero)
    first_ml, last_ml = edges_ml[:, :2].mean(axis=1), edges_ml[:, -2:].mean(axis=1)
    crossing_ml = first_ml + (zero + 1) / 2 * (last_ml - first_ml)
    return np.where((crossing_ml > phase3_ml) & (crossing_ml < vt), crossing_ml, np.nan)


def _crossing_of_version_1(surplus: Curve, phase3_ml: Floats) -> Floats:
    """The crossing as version 1 of the methods finds it, for the sessions that it analysed.

    The running area of a - R b is farthest from zero where a - R b changes its sign. Two short
    lines, the second around the zero of the first, then place it between the samples.
    """
    vt = surplus.x[:, -1]
    in_phase3 = surplus.x >= phase3_ml[:, None]
    running_area = np.where(in_phase3, abs(surplus.areas), -np.inf)
    crossing_ml = pick(surplus.x, np.argmax(running_area, axis=1))
    reach_ml = _VERSION_1_REACH * (vt - phase3_ml)
    for _ in range(2):
        low_ml = np.maximum(crossing_ml - reach_ml, phase3_ml)
        high_ml = np.minimum(crossing_ml + reach_ml, vt)
        line = surplus.line(low_ml, high_ml)
        zero_ml = -line.intercept / line.slope
        crossing_ml = np.where((zero_ml > low_ml) & (zero_ml < high_ml), zero_ml, crossing_ml)
    first_sample_ml = pick(surplus.x, np.argmax(in_phase3, axis=1))
    inside = (crossing_ml > first_sample_ml) & (crossing_ml < vt)
    return np.where(inside, crossing_ml, np.nan)
