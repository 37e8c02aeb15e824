"""Mean alveolar PCO2 at the midpoint of phase III, and Bohr's dead space from it.

Tusman et al., Intensive Care Med 2011, doi:10.1007/s00134-011-2164-x. The paper does not number
its equations, so the steps below name its sections.

Its own model of the capnogram is in a supplement that was not at hand, so the inflection comes
from ours (breath/model.py). The midpoint is read off the one plateau line that the operator sees.
"""

import numpy as np

from reviewer.analysis.breath.marked import MarkedBreaths
from reviewer.analysis.methods.batch_results import BatchResults


def calculate(breaths: MarkedBreaths, results: BatchResults) -> None:
    vt, fe = breaths.vt, breaths.mixed_fraction
    end_tidal_pco2, arterial_pco2 = breaths.co2.end_tidal_mmhg, breaths.arterial_pco2_mmhg

    # Methods: the inflection point divides the airway dead space from the alveolar tidal volume.
    vd_airway = breaths.marker_ml["inflection"]
    # Methods: mean alveolar CO2 is the middle of the phase III line, from there to the end.
    midpoint = (vd_airway + vt) / 2
    fa = breaths.plateau_line.at(midpoint) / breaths.settings.dry_pressure_mmhg
    fa = np.where(fa > 0, fa, np.nan)  # a line that is fitted to a dropout may run below zero
    alveolar_pco2 = breaths.pco2_of(fa)
    # Introduction: Bohr's formula.
    vd_vt_bohr = (fa - fe) / fa
    # Discussion, second point: end-tidal in place of alveolar CO2 overstates the dead space.
    fet = breaths.end_tidal_fraction
    vd_vt_end_tidal = (fet - fe) / fet

    has = breaths.has
    has_midpoint = [has.flow, has.upstroke, has.inflection, has.plateau_line]
    results.add(fit_error_percent=100 * breaths.model.error, requires=[has.upstroke])
    results.add(vd_inflection_ml=vd_airway, requires=[has.flow, has.upstroke, has.inflection])
    results.add(vd_vt_end_tidal=vd_vt_end_tidal, requires=[has.flow, has.upstroke])
    results.add(
        alveolar_pco2_midpoint_mmhg=alveolar_pco2,
        vd_vt_bohr_midpoint=vd_vt_bohr,
        vd_bohr_midpoint_ml=vd_vt_bohr * vt,
        requires=has_midpoint,
    )
    # Discussion, third point: the arterial-alveolar difference, beside the usual end-tidal one.
    results.add(
        arterial_alveolar_pco2_midpoint_mmhg=arterial_pco2 - alveolar_pco2,
        requires=[*has_midpoint, has.arterial_pco2],
    )
    results.add(
        arterial_end_tidal_pco2_mmhg=arterial_pco2 - end_tidal_pco2, requires=[has.arterial_pco2]
    )
