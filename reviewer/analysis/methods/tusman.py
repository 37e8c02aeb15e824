"""Mean alveolar PCO2 at the midpoint of phase III, and Bohr's ratio from it.

Tusman et al., Intensive Care Med 2011, doi:10.1007/s00134-011-2164-x. The paper's own model is in
a supplement that was not at hand, so the inflection comes from ours. The midpoint is read off the
one plateau line that the operator sees.
"""

import numpy as np

from reviewer.analysis.breath.placement import Geometry
from reviewer.analysis.methods.batch_results import Sheet


def write_measures(geometry: Geometry, sheet: Sheet) -> None:
    vt_ml, inflection_ml = geometry.length, geometry.positions["inflection"]
    intercept, slope = geometry.plateau_line
    alveolar = intercept + slope * (inflection_ml + vt_ml) / 2
    alveolar = np.where(alveolar > 0, alveolar, np.nan)
    alveolar_mmhg = geometry.co2.inspired_mmhg + alveolar
    mixed = geometry.excess.area / vt_ml
    ratio = 1 - mixed / alveolar
    arterial = sheet["arterial_pco2_mmhg"]

    breath = (sheet.flow, sheet.upstroke)
    midpoint = (*breath, sheet.inflection, sheet.plateau)
    sheet.write(sheet.upstroke, fit_error_percent=100 * geometry.model.error)
    sheet.write(*breath, sheet.inflection, vd_inflection_ml=inflection_ml)
    sheet.write(*breath, vd_vt_end_tidal=1 - mixed / geometry.height)
    sheet.write(
        *midpoint,
        alveolar_pco2_midpoint_mmhg=alveolar_mmhg,
        vd_vt_bohr_midpoint=ratio,
        vd_bohr_midpoint_ml=ratio * vt_ml,
    )
    sheet.write(
        *midpoint, sheet.arterial, arterial_alveolar_pco2_midpoint_mmhg=arterial - alveolar_mmhg
    )
    sheet.write(sheet.arterial, arterial_end_tidal_pco2_mmhg=arterial - geometry.co2.end_tidal_mmhg)
