"""Bohr's dead space from the curve of cumulative CO2 against volume.

Koulouris et al., Eur Respir J 2001;17:1167-1174, Appendix 1. Where the text has the mixed expired
fraction in equation 11, in Vda and in Appendix 3, the geometry calls for the end-tidal one.
"""

from reviewer.analysis.breath.placement import Geometry
from reviewer.analysis.methods.batch_results import Need, Sheet


def write_measures(geometry: Geometry, sheet: Sheet) -> None:
    vt_ml, vo_ml = geometry.length, geometry.positions["phase2_start"]
    expired = geometry.excess.area
    vbe_ml = 2 * geometry.excess.second_areas[:, -1] / expired
    vde_ml = expired / geometry.height
    diluted = expired / vbe_ml * (vbe_ml - vde_ml)
    va_ml = (expired - diluted) / geometry.height
    dead_space_ml = vt_ml - va_ml
    area_a = va_ml * expired / 2
    area_b = (dead_space_ml * diluted + va_ml * (expired - diluted)) / 2

    breath = (sheet.flow, sheet.upstroke)
    sheet.write(*breath, vo_ml=vo_ml, vbe_ml=vbe_ml, vde_ml=vde_ml)
    sheet.write(
        *breath,
        Need(
            (vde_ml < vt_ml) & (va_ml < vt_ml) & (va_ml > 0),
            "The curve lies mostly above its end-tidal level.",
        ),
        vd_orthogonal_ml=vt_ml - vde_ml,
        vd_bohr_curve_ml=dead_space_ml,
        vd_vt_bohr_curve=dead_space_ml / vt_ml,
        alveolar_pco2_curve_mmhg=geometry.co2.inspired_mmhg + expired / va_ml,
        va_curve_ml=va_ml,
        vtr_ml=dead_space_ml - vo_ml,
        vco2_d_ml=sheet.gas_volume_ml(diluted),
        area_check_percent=100 * (1 - area_b / area_a),
    )
