"""Three phases, Fowler's front and Fletcher's areas.

Arnold et al., Crit Care Med 1996;24:96-102. The paper takes the phase II line from the steepest
run of samples. Here it is the tangent to the fitted model, which noise does not steepen.
"""

import numpy as np

from reviewer.analysis.breath.placement import Geometry
from reviewer.analysis.curve import Curve
from reviewer.analysis.methods.batch_results import Sheet


def write_measures(geometry: Geometry, sheet: Sheet) -> None:
    positions, vt_ml = geometry.positions, geometry.length
    breath = (sheet.flow, sheet.upstroke)
    slope2, slope3 = 1000 * geometry.phase2_line[1], 1000 * geometry.plateau_line[1]
    mixed, fowler_ml = sheet["mixed_pco2_mmhg"], positions["fowler"]

    sheet.write(*breath, phase2_start_ml=positions["phase2_start"])
    sheet.write(*breath, sheet.phase3, phase3_start_ml=positions["phase3_start"])
    sheet.write(
        *breath, sheet.inflection, slope2_mmhg_per_l=slope2, slope2_normalised_per_l=slope2 / mixed
    )
    sheet.write(
        *breath, sheet.plateau, slope3_mmhg_per_l=slope3, slope3_normalised_per_l=slope3 / mixed
    )
    sheet.write(*breath, sheet.front, vd_fowler_ml=fowler_ml, vd_vt_fowler=fowler_ml / vt_ml)

    arterial = sheet["arterial_pco2_mmhg"] - geometry.co2.inspired_mmhg
    arterial = np.where(arterial > 0, arterial, np.nan)
    x, z = geometry.excess.area, arterial * fowler_ml
    y = arterial * vt_ml - x - z
    enghoff = 1 - x / (arterial * vt_ml)
    sheet.write(*breath, area_x_ml=sheet.gas_volume_ml(x))
    sheet.write(*breath, sheet.arterial, vd_vt_enghoff=enghoff, vd_physiological_ml=enghoff * vt_ml)
    sheet.write(
        *breath,
        sheet.arterial,
        sheet.front,
        vd_alveolar_ml=y / arterial,
        area_y_ml=sheet.gas_volume_ml(y),
        area_z_ml=sheet.gas_volume_ml(z),
    )
    _write_phases_in_time(geometry, sheet)


def _write_phases_in_time(geometry: Geometry, sheet: Sheet) -> None:
    """What a recording without flow can still give."""
    traces, times, positions = geometry.traces, geometry.times, geometry.positions
    speed = np.ones(sheet.count)
    if traces.flow_ml_s is not None:
        speed = Curve(traces.time_s, traces.flow_ml_s).at(times["inflection"])
    window_speed = (positions["fit_to"] - positions["fit_from"]) / (
        times["fit_to"] - times["fit_from"]
    )
    sheet.write(
        sheet.upstroke,
        sheet.phase3,
        phase2_duration_s=times["phase3_start"] - times["phase2_start"],
        phase3_duration_s=times["end_tidal"] - times["phase3_start"],
    )
    sheet.write(sheet.upstroke, sheet.inflection, slope2_mmhg_per_s=geometry.phase2_line[1] * speed)
    sheet.write(
        sheet.upstroke, sheet.plateau, slope3_mmhg_per_s=geometry.plateau_line[1] * window_speed
    )
