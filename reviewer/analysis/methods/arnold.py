"""The three phases of the volume capnogram, Fowler's dead space and Fletcher's areas.

Arnold et al., Crit Care Med 1996;24:96-102. The paper numbers no equations: the phases are in its
Appendix 2, and the areas in its figure 2. The phase boundaries and Fowler's equal-area front are
markers, which breath/placement.py finds, since an operator may move them.

The paper takes the phase II line from the steepest run of samples. Here it is the tangent to the
fitted model, which noise does not steepen.
"""

import numpy as np

from reviewer.analysis.breath.marked import MarkedBreaths
from reviewer.analysis.curve import Curve
from reviewer.analysis.methods.batch_results import BatchResults

_ML_PER_L = 1000


def calculate(breaths: MarkedBreaths, results: BatchResults) -> None:
    _phases(breaths, results)
    _dead_spaces(breaths, results)
    _phases_in_time(breaths, results)


def _phases(breaths: MarkedBreaths, results: BatchResults) -> None:
    """Appendix 2: where phases II and III start, and their slopes."""
    slope2 = breaths.phase2_line.slope * _ML_PER_L
    slope3 = breaths.plateau_line.slope * _ML_PER_L
    # A slope grows with the CO2 output. Dividing by the mixed expired PCO2 takes that out.
    mixed_pco2 = breaths.pco2_of(breaths.mixed_fraction)

    has, marker_ml = breaths.has, breaths.marker_ml
    has_capnogram = [has.flow, has.upstroke]
    results.add(phase2_start_ml=marker_ml["phase2_start"], requires=has_capnogram)
    results.add(
        phase3_start_ml=marker_ml["phase3_start"], requires=[*has_capnogram, has.phase3_start]
    )
    results.add(
        slope2_mmhg_per_l=slope2,
        slope2_normalised_per_l=slope2 / mixed_pco2,
        requires=[*has_capnogram, has.inflection],
    )
    results.add(
        slope3_mmhg_per_l=slope3,
        slope3_normalised_per_l=slope3 / mixed_pco2,
        requires=[*has_capnogram, has.plateau_line],
    )


def _dead_spaces(breaths: MarkedBreaths, results: BatchResults) -> None:
    """Figure 2: the rectangle under the arterial CO2 fraction is cut into areas X, Y and Z."""
    vt, vd_airway = breaths.vt, breaths.marker_ml["fowler"]
    arterial = breaths.arterial_fraction

    # X is the CO2 that was expired.
    x = breaths.vco2
    # Z is the CO2 that the airway dead space would have carried at the arterial fraction.
    z = arterial * vd_airway
    # Y is what remains of the rectangle, and stands for the alveolar dead space.
    rectangle = arterial * vt
    y = rectangle - x - z
    # Enghoff's ratio is (Y + Z) / (X + Y + Z). In this form it needs no Fowler front.
    vd_vt_enghoff = (rectangle - x) / rectangle

    has = breaths.has
    has_capnogram = [has.flow, has.upstroke]
    results.add(area_x_ml=breaths.as_reported(x), requires=has_capnogram)
    results.add(
        vd_fowler_ml=vd_airway,
        vd_vt_fowler=vd_airway / vt,
        requires=[*has_capnogram, has.fowler_front],
    )
    results.add(
        vd_vt_enghoff=vd_vt_enghoff,
        vd_physiological_ml=vd_vt_enghoff * vt,
        requires=[*has_capnogram, has.arterial_pco2],
    )
    results.add(
        vd_alveolar_ml=y / arterial,
        area_y_ml=breaths.as_reported(y),
        area_z_ml=breaths.as_reported(z),
        requires=[*has_capnogram, has.arterial_pco2, has.fowler_front],
    )


def _phases_in_time(breaths: MarkedBreaths, results: BatchResults) -> None:
    """The same phases on the time capnogram, which a recording without flow still has.

    A slope against volume, times the flow there, is the slope against time.
    """
    traces, marker_s, marker_ml = breaths.traces, breaths.marker_s, breaths.marker_ml
    if traces.flow_ml_s is None:
        flow_at_inflection = np.ones(len(breaths))  # time stands in for volume already
    else:
        flow_at_inflection = Curve(traces.time_s, traces.flow_ml_s).at(marker_s["inflection"])
    window_ml = marker_ml["fit_to"] - marker_ml["fit_from"]
    flow_in_window = window_ml / (marker_s["fit_to"] - marker_s["fit_from"])

    has = breaths.has
    results.add(
        phase2_duration_s=marker_s["phase3_start"] - marker_s["phase2_start"],
        phase3_duration_s=marker_s["end_tidal"] - marker_s["phase3_start"],
        requires=[has.upstroke, has.phase3_start],
    )
    results.add(
        slope2_mmhg_per_s=breaths.phase2_line.slope * flow_at_inflection,
        requires=[has.upstroke, has.inflection],
    )
    results.add(
        slope3_mmhg_per_s=breaths.plateau_line.slope * flow_in_window,
        requires=[has.upstroke, has.plateau_line],
    )
