"""Bohr's dead space and mean alveolar PCO2, from the curve of cumulative CO2 against volume.

Koulouris et al., Eur Respir J 2001;17:1167-1174, Appendix 1, figures 4 to 6. The CO2 of a breath
is taken to leave in two parts: a first part diluted by dead-space gas, and the rest at the
end-tidal fraction. The volume that carries the rest is the alveolar volume.

Where the paper prints the mixed expired fraction in equation 11, in Vda and in Appendix 3, its
geometry calls for the end-tidal one.
"""

from reviewer.analysis.breath.marked import MarkedBreaths, Requirement
from reviewer.analysis.methods.batch_results import BatchResults


def calculate(breaths: MarkedBreaths, results: BatchResults) -> None:
    vt, vco2, fet = breaths.vt, breaths.vco2, breaths.end_tidal_fraction

    # Equation 1: the base of the triangle that has the cumulative curve's area and height.
    vbe = 2 * breaths.area_under_cumulative_co2 / vco2
    # That triangle's slope is the average slope of the curve.
    fsl = vco2 / vbe
    # Equation 2: the volume that would hold all of the CO2 at its end-tidal fraction.
    vde = vco2 / fet
    # Equation 4: the CO2 that leaves diluted, below the end-tidal fraction.
    vco2_d = fsl * (vbe - vde)
    # Equation 5: the alveolar volume, which carries the rest at the end-tidal fraction.
    va = (vco2 - vco2_d) / fet
    # Equation 6: Bohr's dead space.
    vd_bohr = vt - va
    # Equation 7: it is a volume without CO2, Vo, and then a transitional volume.
    vo = breaths.marker_ml["phase2_start"]
    vtr = vt - vo - va
    # Equation 9: the mean alveolar fraction, as if all of the CO2 had come with VA.
    alveolar_pco2 = breaths.pco2_of(vco2 / va)
    # Appendix 2: Fowler's dead space by orthogonal projection, which is the volume up to point d.
    vd_orthogonal = vt - vde
    # Appendix 3, third check: the triangle over VA should have the area of the two parts.
    area_a = va * vco2 / 2
    area_b = vd_bohr * vco2_d / 2 + va * (vco2 - vco2_d) / 2

    has = breaths.has
    fits_in_vt = Requirement(
        (vde < vt) & (va < vt) & (va > 0), "The curve lies mostly above its end-tidal level."
    )
    results.add(vo_ml=vo, vbe_ml=vbe, vde_ml=vde, requires=[has.flow, has.upstroke])
    results.add(
        vd_orthogonal_ml=vd_orthogonal,
        vd_vt_orthogonal=vd_orthogonal / vt,
        vd_bohr_curve_ml=vd_bohr,
        vd_vt_bohr_curve=vd_bohr / vt,
        alveolar_pco2_curve_mmhg=alveolar_pco2,
        alveolar_end_tidal_pco2_curve_mmhg=alveolar_pco2 - breaths.co2.end_tidal_mmhg,
        va_curve_ml=va,
        vtr_ml=vtr,
        vco2_d_ml=breaths.as_reported(vco2_d),
        area_check_percent=100 * (1 - area_b / area_a),
        requires=[has.flow, has.upstroke, fits_in_vt],
    )
    # Table 4.
    results.add(
        arterial_alveolar_pco2_curve_mmhg=breaths.arterial_pco2_mmhg - alveolar_pco2,
        requires=[has.flow, has.upstroke, fits_in_vt, has.arterial_pco2],
    )
