"""Four estimates of mean alveolar gas: end-tidal, by Bohr's equation, ideal and by Rahn's point.

Giannella-Neto et al., Eur Respir J 1989;2:451-460, equations 1 to 3. Each estimate is also set
against the arterial blood gas, as in the paper's table 2. The exchange ratio and Rahn's point, from
the paper's appendix, are in rahn.py.
"""

import numpy as np

from reviewer.analysis.arrays import Floats
from reviewer.analysis.breath.marked import MarkedBreaths, Requirement, known
from reviewer.analysis.curve import Curve
from reviewer.analysis.methods.batch_results import BatchResults
from reviewer.analysis.methods.rahn import GasExchange

# The gases at Rahn's point are read off a line, so that one noisy sample does not decide them. It
# is fitted this share of phases II and III to each side of the point.
_READING_REACH = 0.05
_NO_CROSSING = (
    "R(t) does not cross R in phase III: it is too level, or the O2 delay is a little off."
)


def calculate(breaths: MarkedBreaths, results: BatchResults, exchange: GasExchange | None) -> None:
    vt, vd_anatomical, has = breaths.vt, breaths.marker_ml["fowler"], breaths.has

    # Equation 1, which is Bohr's with Fowler's dead space. It needs no O2.
    bohr_pco2 = breaths.pco2_of(vt / (vt - vd_anatomical) * breaths.mixed_fraction)
    has_bohr = [has.flow, has.upstroke, has.fowler_front]
    results.add(alveolar_pco2_bohr_mmhg=bohr_pco2, requires=has_bohr)
    results.add(
        arterial_alveolar_pco2_bohr_mmhg=breaths.arterial_pco2_mmhg - bohr_pco2,
        requires=[*has_bohr, has.arterial_pco2],
    )

    # Figure 6: the anatomical dead space that Hart and co-workers predict from height.
    height_cm = breaths.settings.height_cm
    results.add(
        vd_predicted_ml=7.585e-4 * np.full(len(breaths), height_cm or np.nan) ** 2.363,
        requires=[breaths.for_all(height_cm is not None, "The subject's height is not given.")],
    )

    if exchange is None:
        results.leave_out("giannella", breaths.for_all(False, "The recording has no O2."))
    else:
        _with_oxygen(breaths, results, exchange, bohr_pco2)


def _with_oxygen(
    breaths: MarkedBreaths, results: BatchResults, exchange: GasExchange, bohr_pco2: Floats
) -> None:
    o2, n2 = exchange.o2, exchange.n2
    has, dry_mmhg = breaths.has, breaths.settings.dry_pressure_mmhg
    arterial_pco2, arterial_po2 = breaths.arterial_pco2_mmhg, breaths.arterial_po2_mmhg
    oxygram = Curve(breaths.traces.volume_ml, o2.pressure_mmhg)
    has_o2 = Requirement(
        np.isfinite(oxygram.area) & np.isfinite(o2.inspired_mmhg),
        "O2 is missing during this breath.",
    )

    # Methods, points c to e: inspired, end-tidal and mixed expired O2 and N2.
    results.add(
        inspired_po2_mmhg=o2.inspired_mmhg,
        inspired_pn2_mmhg=n2.inspired_mmhg,
        end_tidal_po2_mmhg=o2.end_tidal_mmhg,
        end_tidal_pn2_mmhg=n2.end_tidal_mmhg,
        requires=[has_o2],
    )
    results.add(
        mixed_po2_mmhg=oxygram.area / breaths.vt,
        mixed_pn2_mmhg=Curve(oxygram.x, n2.pressure_mmhg).area / breaths.vt,
        requires=[has.flow, has_o2],
    )
    # Not in the paper: O2 in less O2 out, as washout devices report it.
    assert breaths.traces.o2 is not None
    o2_in, o2_out = breaths.traces.o2.inspired_area / dry_mmhg, oxygram.area / dry_mmhg
    has_o2_in = known(o2_in, "O2 is missing during the inspiration.")
    results.add(
        vo2_net_ml=breaths.as_reported(o2_in - o2_out),
        requires=[has.flow, has.inspiratory_flow, has.inspiration, has_o2, has_o2_in],
    )

    # Equation A5: the exchange ratio, whose denominator is the O2 uptake.
    has_ratio = [has.flow, has_o2, exchange.has_nitrogen, has.upstroke, exchange.has_uptake]
    vo2 = breaths.as_reported(exchange.uptake.area / dry_mmhg)
    results.add(exchange_ratio=exchange.ratio, vo2_ml=vo2, requires=has_ratio)
    results.add(vo2_ml_per_min=vo2 * breaths.rate_per_min, requires=[*has_ratio, has.inspiration])

    # Estimate 1: end-tidal gas.
    results.add(
        alveolar_arterial_po2_end_tidal_mmhg=o2.end_tidal_mmhg - arterial_po2,
        requires=[has_o2, has.arterial_po2],
    )

    # Estimate 2, equation 2: the alveolar air equation with Bohr's PCO2.
    bohr_po2 = _alveolar_po2(breaths, exchange, bohr_pco2)
    has_bohr = [*has_ratio, has.fowler_front]
    results.add(
        alveolar_po2_bohr_mmhg=bohr_po2,
        alveolar_pn2_bohr_mmhg=dry_mmhg - bohr_po2 - bohr_pco2,
        requires=has_bohr,
    )
    results.add(
        alveolar_arterial_po2_bohr_mmhg=bohr_po2 - arterial_po2,
        requires=[*has_bohr, has.arterial_po2],
    )

    # Estimate 3, equation 3: ideal alveolar gas, whose PCO2 is the arterial one.
    ideal_po2 = _alveolar_po2(breaths, exchange, arterial_pco2)
    has_ideal = [*has_ratio, has.arterial_pco2]
    results.add(
        alveolar_po2_ideal_mmhg=ideal_po2,
        alveolar_pn2_ideal_mmhg=dry_mmhg - ideal_po2 - arterial_pco2,
        requires=has_ideal,
    )
    results.add(
        alveolar_arterial_po2_ideal_mmhg=ideal_po2 - arterial_po2,
        requires=[*has_ideal, has.arterial_po2],
    )

    # Estimate 4: the gas at Rahn's point.
    rahn_ml = exchange.rahn_ml
    rahn_pco2 = breaths.co2.inspired_mmhg + _read_at(rahn_ml, breaths.volume_capnogram, breaths)
    rahn_po2 = _read_at(rahn_ml, oxygram, breaths)
    has_rahn = [*has_ratio, known(rahn_ml, _NO_CROSSING)]
    results.add(
        rahn_volume_ml=rahn_ml,
        rahn_volume_percent=100 * rahn_ml / breaths.vt,
        alveolar_pn2_rahn_mmhg=dry_mmhg - rahn_po2 - rahn_pco2,
        alveolar_pco2_rahn_mmhg=rahn_pco2,
        alveolar_po2_rahn_mmhg=rahn_po2,
        requires=has_rahn,
    )
    results.add(
        arterial_alveolar_pco2_rahn_mmhg=arterial_pco2 - rahn_pco2,
        requires=[*has_rahn, has.arterial_pco2],
    )
    results.add(
        alveolar_arterial_po2_rahn_mmhg=rahn_po2 - arterial_po2,
        requires=[*has_rahn, has.arterial_po2],
    )


def _alveolar_po2(breaths: MarkedBreaths, exchange: GasExchange, pco2: Floats) -> Floats:
    """The alveolar air equation in full, which allows for inspired CO2.

    With none inspired it is the paper's PAO2 = PIO2 - PCO2 (FIO2 + (1 - FIO2) / R).
    """
    r, dry_mmhg = exchange.ratio, breaths.settings.dry_pressure_mmhg
    pio2, pico2 = exchange.o2.inspired_mmhg, breaths.co2.inspired_mmhg
    fio2, fico2 = pio2 / dry_mmhg, pico2 / dry_mmhg
    return (pio2 * r + pco2 * fio2 * (1 - r) + pico2 - pco2) / (r + fico2 * (1 - r))


def _read_at(volume_ml: Floats, gas: Curve, breaths: MarkedBreaths) -> Floats:
    """A gas at this volume, from a short line through the samples around it."""
    reach_ml = _READING_REACH * (breaths.vt - breaths.marker_ml["phase2_start"])
    low_ml = np.maximum(volume_ml - reach_ml, 0)
    high_ml = np.minimum(volume_ml + reach_ml, breaths.vt)
    return gas.line(low_ml, high_ml).at(volume_ml)
