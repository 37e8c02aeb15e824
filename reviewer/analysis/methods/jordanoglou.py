"""Effective alveolar PCO2, from the square wave that has the area of the time capnogram.

Jordanoglou et al., Thorax 1995;50:240-244, figure 1. The square wave is zero until t0 + teff, and
at the end-tidal fraction from then on. What is expired before it rises is the dead space.

The paper reads end-tidal CO2 at zero flow, where an analyser with a finite rise time is already
falling. Here it comes from the end-tidal marker. planimetry/effective_time.py works the same
method from outlines that an operator traces.
"""

from reviewer.analysis.breath.marked import MarkedBreaths, Requirement
from reviewer.analysis.curve import Curve
from reviewer.analysis.methods.batch_results import BatchResults


def calculate(breaths: MarkedBreaths, results: BatchResults) -> None:
    vt, te, fet = breaths.vt, breaths.te, breaths.end_tidal_fraction
    upstroke_s = breaths.marker_s["phase2_start"]
    fco2 = Curve(
        breaths.traces.time_s, breaths.volume_capnogram.y / breaths.settings.dry_pressure_mmhg
    )

    # The time for which the expired gas holds no CO2.
    t0 = upstroke_s - breaths.marker_s["start"]
    # From then on, U is the area under the curve, and A the area between it and FET.
    area_u = fco2.area - fco2.area_to(upstroke_s)
    area_a = fet * (te - t0) - area_u
    # Equation 1: the effective time.
    teff = area_a / fet
    # The dead space is the volume expired by t0 + teff.
    vd = breaths.volume_at.at(upstroke_s + teff)
    # Equation 2: the effective expired fraction, which is a mean over time and not over volume.
    expired_fraction = area_u / te
    # Equation 3, which is Bohr's: the effective alveolar fraction.
    va = vt - vd
    alveolar_fraction = expired_fraction / (va / vt)
    alveolar_pco2 = breaths.pco2_of(alveolar_fraction)
    # Results: for comparison, the ratio with arterial in place of alveolar CO2.
    vd_vt_arterial = 1 - expired_fraction / breaths.arterial_fraction

    has = breaths.has
    below_end_tidal = Requirement(teff >= 0, "The curve lies mostly above its end-tidal level.")
    results.add(teff_s=teff, requires=[has.upstroke, below_end_tidal])
    # Without flow, the start of expiration is unknown, and so are t0 and tE.
    results.add(
        t0_s=t0,
        mixed_pco2_effective_mmhg=breaths.pco2_of(expired_fraction),
        requires=[has.flow, has.upstroke],
    )
    results.add(
        vd_effective_ml=vd,
        vd_vt_effective=vd / vt,
        alveolar_pco2_effective_mmhg=alveolar_pco2,
        alveolar_end_tidal_pco2_effective_mmhg=alveolar_pco2 - breaths.co2.end_tidal_mmhg,
        requires=[has.flow, has.upstroke, below_end_tidal],
    )
    results.add(
        vd_vt_effective_arterial=vd_vt_arterial,
        requires=[has.flow, has.upstroke, has.arterial_pco2],
    )
    results.add(
        arterial_alveolar_pco2_effective_mmhg=breaths.arterial_pco2_mmhg - alveolar_pco2,
        requires=[has.flow, has.upstroke, below_end_tidal, has.arterial_pco2],
    )
