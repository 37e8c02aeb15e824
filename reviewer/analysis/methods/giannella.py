"""Four estimates of alveolar gas: end-tidal, Bohr, ideal and Rahn.

Giannella-Neto et al., Eur Respir J 1989;2:451-460. R(t) is a ratio of two noisy signals that
crosses R at a shallow angle, so the crossing and the gases there come from fitted lines and not
from single samples.
"""

from dataclasses import dataclass

import numpy as np

from reviewer.analysis.arrays import Floats, pick
from reviewer.analysis.breath.capnograms import HeldGas, Shape
from reviewer.analysis.breath.placement import Geometry, pinned_or
from reviewer.analysis.curve import Curve
from reviewer.analysis.methods.batch_results import Need, Sheet, known
from reviewer.analysis.settings import Settings

# With less nitrogen than this, dividing by it magnifies an analyser's error past any use.
_LEAST_N2_FRACTION = 0.05
_LEAST_UPTAKE_FRACTION = 0.001
# Shares of phase III. Early in it, a small error in the O2 delay still bends R(t).
_TREND_CELLS = np.linspace(0.1, 1, 19)
_WAVE_WEIGHT = 50.0
# Half-widths of the lines that find the crossing in version 1, and that read the gases.
_CROSSING_REACH = 0.12
_READING_REACH = 0.05
_NO_CROSSING = (
    "R(t) does not cross R in phase III: it is too level, or the O2 delay is a little off."
)


@dataclass(frozen=True)
class Exchange:
    """The paper's a(t) and b(t), as pressures over volume, and the Rahn marker."""

    o2: HeldGas
    output: Curve
    uptake: Curve
    has_nitrogen: Need
    rahn_ml: Floats
    rahn_s: Floats

    def instantaneous_ratio(self) -> Floats:
        uptake = self.uptake.y
        enough = uptake > 0.1 * uptake[:, -1:]
        return np.where(enough & self.has_nitrogen.met[:, None], self.output.y / uptake, np.nan)


def _crossing(surplus: Curve, uptake: Curve, phase3_ml: Floats) -> Floats:
    """Where the trend of R(t) through phase III passes R.

    In real breaths the heartbeat makes R(t) wave by about as much as it falls, so it may cross R
    several times. Its trend crosses once, and at a steady place.
    """
    vt_ml = surplus.x[:, -1]
    edges_ml = phase3_ml[:, None] + (vt_ml - phase3_ml)[:, None] * _TREND_CELLS
    # (a - R b) / b is R(t) - R.
    above = np.diff(surplus.area_to(edges_ml)) / np.diff(uptake.area_to(edges_ml))
    place = np.linspace(-1, 1, above.shape[1])
    bow = place**2 - np.mean(place**2)
    level = above.mean(axis=1)
    slope, bend = ((above * shape).sum(axis=1) / (shape @ shape) for shape in (place, bow))
    # A bend of the trend counts only as far as it stands out of the waves.
    waves = above - level[:, None] - slope[:, None] * place - bend[:, None] * bow
    bend *= bend**2 / (bend**2 + _WAVE_WEIGHT * waves.var(axis=1))
    root = -level / slope
    root -= bend * (root**2 - np.mean(place**2)) / (slope + 2 * bend * root)
    first_ml, last_ml = edges_ml[:, :2].mean(axis=1), edges_ml[:, -2:].mean(axis=1)
    crossing = first_ml + (root + 1) / 2 * (last_ml - first_ml)
    return np.where((crossing > phase3_ml) & (crossing < vt_ml), crossing, np.nan)


def _crossing_of_version_1(surplus: Curve, uptake: Curve, phase3_ml: Floats) -> Floats:
    """Where the running area of a - R b turns, for the sessions that were analysed so."""
    vt_ml = surplus.x[:, -1]
    turning = np.where(surplus.x >= phase3_ml[:, None], abs(surplus.areas), -1.0)
    crossing = pick(surplus.x, np.argmax(turning, axis=1))
    reach = _CROSSING_REACH * (vt_ml - phase3_ml)
    for _ in range(2):
        low, high = np.maximum(crossing - reach, phase3_ml), np.minimum(crossing + reach, vt_ml)
        intercept, slope = surplus.line(low, high)
        root = -intercept / slope
        crossing = np.where((root > low) & (root < high), root, crossing)
    first_inside = pick(surplus.x, np.argmax(turning >= 0, axis=1))
    varies = turning.max(axis=1) > 0
    return np.where(varies & (crossing > first_inside) & (crossing < vt_ml), crossing, np.nan)


def find_exchange(geometry: Geometry, settings: Settings, rahn_pin_s: Floats) -> Exchange | None:
    dry_mmhg = settings.dry_pressure_mmhg
    crossing = _crossing if settings.method_version > 1 else _crossing_of_version_1
    o2, memo, phase3_ml = geometry.o2, geometry.memo, geometry.positions["phase3_start"]
    if o2 is None:
        return None
    output, uptake, surplus, has_nitrogen = memo.of("gases", lambda: _gases(geometry, o2, dry_mmhg))
    automatic_ml = memo.of("crossing", lambda: crossing(surplus, uptake, phase3_ml), phase3_ml)
    rahn_ml = pinned_or(geometry.position_at.at(rahn_pin_s), automatic_ml)
    rahn_s = pinned_or(rahn_pin_s, geometry.time_at.at(rahn_ml))
    return Exchange(o2, output, uptake, has_nitrogen, rahn_ml, rahn_s)


def _gases(shape: Shape, o2: HeldGas, dry_mmhg: float) -> tuple[Curve, Curve, Curve, Need]:
    """a, b and a - R b, and whether there is nitrogen to find them by."""
    traces, co2, n2 = shape.traces, shape.co2, shape.n2
    if n2 is None:
        n2_mmhg = dry_mmhg - o2.pressure_mmhg - co2.pressure_mmhg
        inspired_n2_mmhg = dry_mmhg - o2.inspired_mmhg - co2.inspired_mmhg
    else:
        n2_mmhg, inspired_n2_mmhg = n2.pressure_mmhg, n2.inspired_mmhg
    shrinkage = n2_mmhg / inspired_n2_mmhg[:, None]
    output = Curve(traces.position, co2.pressure_mmhg - co2.inspired_mmhg[:, None] * shrinkage)
    uptake = Curve(traces.position, o2.inspired_mmhg[:, None] * shrinkage - o2.pressure_mmhg)
    has_nitrogen = Need(
        inspired_n2_mmhg > _LEAST_N2_FRACTION * dry_mmhg,
        "The exchange ratio is undefined on nearly pure oxygen.",
    )
    usable = has_nitrogen.met & (uptake.area > _LEAST_UPTAKE_FRACTION * dry_mmhg * shape.length)
    ratio = np.where(usable & (traces.flow_ml_s is not None), output.area / uptake.area, np.nan)
    surplus = output.y - ratio[:, None] * uptake.y
    # An R that never changes crosses itself everywhere; rounding must not pick a place.
    surplus[abs(surplus).max(axis=1) < 1e-4 * shape.height] = 0.0
    return output, uptake, Curve(traces.position, surplus), has_nitrogen


def write_measures(geometry: Geometry, sheet: Sheet, exchange: Exchange | None) -> None:
    alveolar_ml = geometry.length - geometry.positions["fowler"]
    bohr = geometry.co2.inspired_mmhg + geometry.excess.area / alveolar_ml
    needs = (sheet.flow, sheet.upstroke, sheet.front)
    sheet.write(*needs, alveolar_pco2_bohr_mmhg=bohr)
    sheet.write(
        *needs, sheet.arterial, arterial_alveolar_pco2_bohr_mmhg=sheet["arterial_pco2_mmhg"] - bohr
    )
    height_cm = sheet.settings.height_cm
    sheet.write(
        sheet.given(height_cm is not None, "The subject's height is not given."),
        vd_predicted_ml=np.full(sheet.count, 7.585e-4 * (height_cm or 0.0) ** 2.363),
    )
    if exchange is None:
        sheet.leave_out("giannella", "The recording has no O2.")
    else:
        _write_oxygen_measures(geometry, sheet, exchange)


def _write_oxygen_measures(geometry: Geometry, sheet: Sheet, exchange: Exchange) -> None:
    o2, vt_ml, dry_mmhg = exchange.o2, geometry.length, sheet.settings.dry_pressure_mmhg
    o2_curve = geometry.memo.of("o2", lambda: Curve(geometry.traces.position, o2.pressure_mmhg))
    recorded = known(o2_curve.area + o2.inspired_mmhg, "O2 is missing during this breath.")
    sheet.write(recorded, end_tidal_po2_mmhg=o2.end_tidal_mmhg, inspired_po2_mmhg=o2.inspired_mmhg)
    sheet.write(sheet.flow, recorded, mixed_po2_mmhg=o2_curve.area / vt_ml)
    assert geometry.traces.o2 is not None
    breathed_in = geometry.traces.o2.inspired_area
    sheet.write(
        sheet.flow,
        sheet.inspiratory_flow,
        sheet.inspiration,
        recorded,
        known(breathed_in, "O2 is missing during the inspiration."),
        vo2_net_ml=sheet.gas_volume_ml(breathed_in - o2_curve.area),
    )

    taken_up = Need(
        exchange.uptake.area > _LEAST_UPTAKE_FRACTION * dry_mmhg * vt_ml,
        "O2 does not fall in this breath.",
    )
    exchanged = (sheet.flow, recorded, exchange.has_nitrogen, sheet.upstroke, taken_up)
    ratio = exchange.output.area / exchange.uptake.area
    vo2_ml = sheet.gas_volume_ml(exchange.uptake.area)
    sheet.write(*exchanged, exchange_ratio=ratio, vo2_ml=vo2_ml)
    sheet.write(*exchanged, sheet.inspiration, vo2_ml_per_min=vo2_ml * sheet["rate_per_min"])

    def alveolar_po2(pco2: Floats) -> Floats:
        """The alveolar gas equation in full: the paper's equation 2 when no CO2 is inspired."""
        inspired_co2 = geometry.co2.inspired_mmhg
        shrinkage = (1 - ratio) / dry_mmhg
        return (o2.inspired_mmhg * (ratio + pco2 * shrinkage) + inspired_co2 - pco2) / (
            ratio + inspired_co2 * shrinkage
        )

    def at_rahn(curve: Curve) -> Floats:
        rahn_ml = exchange.rahn_ml
        reach = _READING_REACH * (vt_ml - geometry.positions["phase2_start"])
        intercept, slope = curve.line(
            np.maximum(rahn_ml - reach, 0), np.minimum(rahn_ml + reach, vt_ml)
        )
        return intercept + slope * rahn_ml

    crosses = known(exchange.rahn_ml, _NO_CROSSING)
    rahn_pco2 = geometry.co2.inspired_mmhg + at_rahn(geometry.excess)
    arterial_pco2 = sheet["arterial_pco2_mmhg"]
    sheet.write(
        *exchanged, crosses, rahn_volume_ml=exchange.rahn_ml, alveolar_pco2_rahn_mmhg=rahn_pco2
    )
    sheet.write(
        *exchanged,
        crosses,
        sheet.arterial,
        arterial_alveolar_pco2_rahn_mmhg=arterial_pco2 - rahn_pco2,
    )

    arterial_po2 = sheet["arterial_po2_mmhg"]
    sampled = known(arterial_po2, "No arterial PO2 applies to this breath.")
    sheet.write(
        recorded, sampled, alveolar_arterial_po2_end_tidal_mmhg=o2.end_tidal_mmhg - arterial_po2
    )
    for name, need, po2 in (
        ("bohr", sheet.front, alveolar_po2(sheet["alveolar_pco2_bohr_mmhg"])),
        ("ideal", sheet.arterial, alveolar_po2(arterial_pco2)),
        ("rahn", crosses, at_rahn(o2_curve)),
    ):
        sheet.write(*exchanged, need, **{f"alveolar_po2_{name}_mmhg": po2})
        difference = {f"alveolar_arterial_po2_{name}_mmhg": po2 - arterial_po2}
        sheet.write(*exchanged, need, sampled, **difference)
