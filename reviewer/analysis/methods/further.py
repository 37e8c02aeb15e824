"""Indices that other papers publish, worked out from the measures of the five methods.

Each step names its source, and docs/methods.md has the references.
"""

import numpy as np

from reviewer.analysis.breath.marked import MarkedBreaths
from reviewer.analysis.measures import MEASURES
from reviewer.analysis.methods.batch_results import BatchResults
from reviewer.analysis.signals import btps_to_stpd

_ML_PER_L = 1000
_PER_KG = [key for key in MEASURES if key.endswith("_per_kg")]
# The predicted body weight of the ARDS Network: that at 152.4 cm, and 0.91 kg for each cm more.
_KG_AT_FIVE_FEET = {"female": 45.5, "male": 50.0}
_SHORTEST_ADULT_CM = 140  # the formula is for adults, and reaches zero near 100 cm


def calculate(breaths: MarkedBreaths, results: BatchResults) -> None:
    _alveolar_compartment(breaths, results)
    _shape(breaths, results)
    _ventilation(breaths, results)
    _per_kg(breaths, results)


def _alveolar_compartment(breaths: MarkedBreaths, results: BatchResults) -> None:
    """The alveolar dead space as a share of the volume that reaches the alveoli."""
    # Fletcher's form: Enghoff's dead space, with Fowler's as the airway.
    vt_alveolar = breaths.vt - results["vd_fowler_ml"]
    results.add(vt_alveolar_ml=vt_alveolar, requires=results.required_for("vd_fowler_ml"))
    results.add(
        vd_alveolar_ratio_enghoff=results["vd_alveolar_ml"] / vt_alveolar,
        requires=results.required_for("vd_alveolar_ml"),
    )

    # Tusman 2013: Bohr's dead space, with the inflection as the airway. It needs no blood gas.
    vd_airway = results["vd_inflection_ml"]
    vt_alveolar = breaths.vt - vd_airway
    vd_alveolar = results["vd_bohr_midpoint_ml"] - vd_airway
    results.add(
        vt_alveolar_inflection_ml=vt_alveolar, requires=results.required_for("vd_inflection_ml")
    )
    results.add(
        vd_alveolar_midpoint_ml=vd_alveolar,
        vd_alveolar_ratio_midpoint=vd_alveolar / vt_alveolar,
        requires=results.required_for("vd_bohr_midpoint_ml"),
    )


def _shape(breaths: MarkedBreaths, results: BatchResults) -> None:
    """How far the capnogram is from the square wave of a lung that empties evenly."""
    vt, slope2, slope3 = breaths.vt, breaths.phase2_line.slope, breaths.plateau_line.slope

    # As in washout tests: slope III falls as breaths grow, and multiplying by VT takes that out.
    results.add(
        slope3_normalised_times_vt=results["slope3_normalised_per_l"] * vt / _ML_PER_L,
        requires=results.required_for("slope3_normalised_per_l"),
    )
    # Obstruction flattens phase II and steepens phase III, which both of these show. The slopes
    # are in mmHg/mL, so the angle is the one on axes where 1 mmHg is as long as 1 mL.
    results.add(
        kpiv=100 * slope3 / slope2,
        alpha_angle_deg=180 - np.degrees(np.arctan(slope2) - np.arctan(slope3)),
        requires=results.required_for("slope2_mmhg_per_l", "slope3_mmhg_per_l"),
    )
    # Fletcher's efficiency: the share of the rectangle under FET, from phase II on, that is filled.
    rectangle = breaths.end_tidal_fraction * (vt - breaths.marker_ml["phase2_start"])
    results.add(
        efficiency=breaths.vco2 / rectangle, requires=results.required_for("phase2_start_ml")
    )


def _ventilation(breaths: MarkedBreaths, results: BatchResults) -> None:
    """How much ventilation it takes to clear the CO2."""
    settings, has = breaths.settings, breaths.has

    # Sun 2002: the ventilatory equivalent for CO2. The rate is in both terms, and cancels.
    vco2_stpd = breaths.vco2 * btps_to_stpd(settings.barometric_mmhg)
    results.add(ve_vco2=breaths.vt / vco2_stpd, requires=[has.flow, has.upstroke])

    # Sinha 2009: measured against predicted ventilation (100 mL/kg/min) and PCO2 (5 kPa).
    height_cm, sex = settings.height_cm or np.nan, settings.sex
    predicted_kg = _KG_AT_FIVE_FEET[sex] + 0.91 * (height_cm - 152.4) if sex else np.nan
    ve_ml_per_min = breaths.vt * breaths.rate_per_min
    is_adult = breaths.for_all(
        sex is not None and height_cm >= _SHORTEST_ADULT_CM,
        f"The predicted weight needs the sex, and a height of {_SHORTEST_ADULT_CM} cm or more.",
    )
    results.add(
        ventilatory_ratio=ve_ml_per_min * breaths.arterial_pco2_mmhg / (predicted_kg * 100 * 37.5),
        requires=[has.flow, has.inspiration, has.arterial_pco2, is_adult],
    )


def _per_kg(breaths: MarkedBreaths, results: BatchResults) -> None:
    weight_kg = breaths.settings.weight_kg
    is_weighed = breaths.for_all(weight_kg is not None, "The subject's weight is not given.")
    for key in _PER_KG:
        whole = key.removesuffix("_per_kg")
        per_kg = {key: results[whole] / (weight_kg or np.nan)}
        results.add([*results.required_for(whole), is_weighed], **per_kg)
