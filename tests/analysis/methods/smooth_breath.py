"""A breath given by formulas, and each of its measures worked out without the product's code.

The expected values come from SciPy's integrals and roots of the formulas themselves, by the
definitions in docs/methods.md. Nothing is sampled on that side.

No quantity is zero, one or equal to another, so that no wrong formula can give a right number: flow
varies, CO2 is inspired, the pressure is not 760 mmHg, and gas volumes are reported as STPD.
"""

from functools import cache

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar

from reviewer.analysis.alignment import Alignment
from reviewer.analysis.settings import BloodGas, Settings
from reviewer.analysis.signals import Signals
from reviewer.analysis.spans import Span
from reviewer.recording.model import Gas, Recording

RATE = 2000
BEFORE_S, TI, TE = 0.4, 1.3, 2.2
START_S = BEFORE_S + TI
INFLOW = 450.0
# Flow turns from -450 to 420 mL/s over the inspiration's last sample, which takes a little off.
INSPIRED_ML = INFLOW * TI - (INFLOW + 420) / 2 / RATE
FICO2, FIO2 = 0.003, 0.26
FIN2 = 1 - FICO2 - FIO2
BAROMETRIC, DRY = 720.0, 673.0
STPD = 273.15 / 310.15 * DRY / 760
ARTERIAL_PCO2, ARTERIAL_PO2, APPARATUS_ML, HEIGHT_CM = 44.0, 83.0, 27.0, 163.0
WEIGHT_KG = 61.0

SPAN = Span(START_S, START_S + TE, inspiration_start_s=BEFORE_S)
SETTINGS = Settings(
    barometric_mmhg=BAROMETRIC,
    stpd_output=True,
    apparatus_dead_space_ml=APPARATUS_ML,
    height_cm=HEIGHT_CM,
    weight_kg=WEIGHT_KG,
    sex="female",
    blood_gases=(BloodGas(pco2_mmhg=ARTERIAL_PCO2, po2_mmhg=ARTERIAL_PO2),),
)


def flow(t):
    """In mL/s, at a time since the start of expiration."""
    return 420 - 130 * t


def volume(t):
    return 420 * t - 65 * t**2


VT = volume(TE)


def time_at(v):
    return (420 - np.sqrt(420**2 - 260 * v)) / 130


def at_ml(v):
    """The time in the recording, for a pin."""
    return START_S + time_at(v)


def rise(v):
    """The CO2 fraction above the inspired one: a sloping plateau times a logistic front."""
    return (0.038 + 0.00002 * v) / (1 + np.exp(-(v - 170) / 17))


def falling_ratio(v):
    return 0.97 - 0.0004 * v


def o2_with(fco2, ratio):
    """The O2 fraction at which gas with this CO2 has this exchange ratio, by nitrogen balance."""
    # fco2 - FICO2 n = ratio (FIO2 n - fo2), where n = (1 - fco2 - fo2) / FIN2.
    weight = (FICO2 + ratio * FIO2) / FIN2
    return (weight * (1 - fco2) - fco2) / (ratio + weight)


def signals(settings=SETTINGS, *, co2=rise, ratio=falling_ratio, **changes):
    """The breath sampled, between two inspirations. `changes` replace fields of the recording."""
    t = np.arange(round((START_S + TE + 0.3) * RATE)) / RATE - START_S
    expiring = (t > -1e-9) & (t < TE + 1e-9)
    v = volume(np.clip(t, 0, TE))
    fco2 = FICO2 + np.where(t > -1e-9, co2(v), 0)
    fo2 = np.where(t > -1e-9, o2_with(fco2, ratio(v)), FIO2)
    fields = {
        "co2": Gas(fco2, "fraction"),
        "flow_ml_s": np.where(expiring, flow(t), -INFLOW),
        "o2": Gas(fo2, "fraction"),
    }
    return Signals(Recording(RATE, **fields | changes), settings, Alignment())


def integral(function, low=0.0, high=VT):
    return quad(function, low, high, limit=200)[0]


def slope_of(function, x):
    return (function(x + 1e-3) - function(x - 1e-3)) / 2e-3


def line_through(function, low, high):
    """The least-squares line, as a function."""
    x = low + (high - low) * (np.arange(2000) + 0.5) / 2000
    return np.polynomial.Polynomial.fit(x, function(x), 1)


@cache
def expected():
    """Every measure, by key."""

    def pco2(fraction):
        return (FICO2 + fraction) * DRY

    rate = 60 / (TI + TE)
    vco2 = integral(rise)
    mixed = pco2(vco2 / VT)
    fet = integral(lambda t: rise(volume(t)), TE - 0.067, TE) / 0.067
    arterial = ARTERIAL_PCO2 / DRY - FICO2

    # Arnold
    phase2 = brentq(lambda v: rise(v) - 0.001, 0, VT)
    fit_from, fit_to = (
        brentq(lambda v, share=share: integral(rise, 0, v) - share * vco2, 0, VT)
        for share in (0.5, 0.7)
    )
    plateau = line_through(rise, fit_from, fit_to)
    inflection = minimize_scalar(lambda v: -slope_of(rise, v), bounds=(100, 250)).x
    slope2, slope3 = slope_of(rise, inflection), slope_of(plateau, 0)
    phase3 = brentq(lambda v: rise(inflection) + slope2 * (v - inflection) - plateau(v), 0, VT)
    under_curve = integral(rise, phase2, fit_to)
    fowler = brentq(lambda v: integral(plateau, v, fit_to) - under_curve, 0, fit_to)
    area_z = arterial * fowler
    area_y = integral(lambda v: arterial - rise(v)) - area_z
    enghoff = (ARTERIAL_PCO2 - mixed) / (ARTERIAL_PCO2 - FICO2 * DRY)

    # Jordanoglou
    t0 = time_at(phase2)
    teff = integral(lambda t: fet - rise(volume(t)), t0, TE) / fet
    effective = integral(lambda t: rise(volume(t)), t0, TE) / TE
    vd_effective = integral(flow, 0, t0 + teff)

    # Koulouris
    vbe = 2 * integral(lambda v: integral(rise, 0, v)) / vco2
    vde = vco2 / fet
    vco2_d = vco2 * (1 - vde / vbe)
    va = vde**2 / vbe  # equations 2, 4 and 5 in one
    triangles = (VT - va) * vco2_d + va * (vco2 - vco2_d)

    # Tusman
    midpoint = integral(plateau, inflection, VT) / (VT - inflection)
    bohr_midpoint = (pco2(midpoint) - mixed) / (midpoint * DRY)

    # Giannella-Neto
    def fo2(v):
        return o2_with(FICO2 + rise(v), falling_ratio(v))

    haldane_ml = (
        integral(lambda v: 1 - FICO2 - rise(v) - fo2(v)) / FIN2
    )  # inspired, by nitrogen balance
    vo2 = FIO2 * haldane_ml - integral(fo2)
    ratio = (vco2 + FICO2 * (VT - haldane_ml)) / vo2
    rahn = brentq(lambda v: falling_ratio(v) - ratio, 0, VT)
    alveolar_pco2 = {"bohr": pco2(vco2 / (VT - fowler)), "rahn": pco2(rise(rahn))}
    end_tidal_po2 = DRY * integral(lambda t: fo2(volume(t)), TE - 0.067, TE) / 0.067
    alveolar_po2 = {
        "bohr": DRY * o2_with(alveolar_pco2["bohr"] / DRY, ratio),
        "ideal": DRY * o2_with(ARTERIAL_PCO2 / DRY, ratio),
        "rahn": DRY * fo2(rahn),
    }

    dead_spaces = {
        "fowler": fowler,
        "physiological": enghoff * VT,
        "effective": vd_effective,
        "orthogonal": integral(lambda v: 1 - rise(v) / fet),
        "bohr_curve": VT - va,
        "inflection": inflection,
        "bohr_midpoint": bohr_midpoint * VT,
    }
    values = {
        "vt_ml": integral(flow, 0, TE),
        "te_s": TE,
        "vco2_ml": STPD * integral(lambda v: FICO2 + rise(v)),
        "end_tidal_pco2_mmhg": pco2(fet),
        "mixed_pco2_mmhg": mixed,
        "inspired_pco2_mmhg": FICO2 * DRY,
        "ti_s": TI,
        "vti_ml": INSPIRED_ML,
        "rate_per_min": rate,
        "minute_ventilation_l_per_min": VT * rate / 1000,
        "alveolar_ventilation_l_per_min": (VT - fowler) * rate / 1000,
        "vco2_ml_per_min": STPD * vco2 * rate,
        "half_volume_time_ratio": time_at(VT / 2) / TE,
        "vco2_net_ml": STPD * (vco2 + FICO2 * (VT - INSPIRED_ML)),
        "arterial_pco2_mmhg": ARTERIAL_PCO2,
        "arterial_po2_mmhg": ARTERIAL_PO2,
        "phase2_start_ml": phase2,
        "phase3_start_ml": phase3,
        "slope2_mmhg_per_l": slope2 * DRY * 1000,
        "slope3_mmhg_per_l": slope3 * DRY * 1000,
        "slope2_normalised_per_l": slope2 * 1000 / (FICO2 + vco2 / VT),
        "slope3_normalised_per_l": slope3 * 1000 / (FICO2 + vco2 / VT),
        "vd_vt_fowler": fowler / VT,
        "vd_vt_enghoff": enghoff,
        "vd_alveolar_ml": enghoff * VT - fowler,
        "area_x_ml": STPD * vco2,
        "area_y_ml": STPD * area_y,
        "area_z_ml": STPD * area_z,
        "phase2_duration_s": time_at(phase3) - t0,
        "phase3_duration_s": TE - time_at(phase3),
        "slope2_mmhg_per_s": DRY * slope_of(lambda t: rise(volume(t)), time_at(inflection)),
        "slope3_mmhg_per_s": (pco2(plateau(fit_to)) - pco2(plateau(fit_from)))
        / (time_at(fit_to) - time_at(fit_from)),
        "t0_s": t0,
        "teff_s": teff,
        "mixed_pco2_effective_mmhg": pco2(effective),
        "vd_vt_effective": vd_effective / VT,
        "alveolar_pco2_effective_mmhg": pco2(effective * VT / integral(flow, t0 + teff, TE)),
        "vd_vt_bohr_curve": 1 - va / VT,
        "alveolar_pco2_curve_mmhg": pco2(fet + vco2_d / va),  # by equation 11
        "va_curve_ml": va,
        "vo_ml": phase2,
        "vtr_ml": VT - phase2 - va,
        "vbe_ml": vbe,
        "vde_ml": vde,
        "vco2_d_ml": STPD * vco2_d,
        "area_check_percent": 100 - 100 * triangles / (va * vco2),
        "alveolar_pco2_midpoint_mmhg": pco2(midpoint),
        "vd_vt_bohr_midpoint": bohr_midpoint,
        "vd_vt_end_tidal": (pco2(fet) - mixed) / (fet * DRY),
        "arterial_alveolar_pco2_midpoint_mmhg": ARTERIAL_PCO2 - pco2(midpoint),
        "arterial_end_tidal_pco2_mmhg": ARTERIAL_PCO2 - pco2(fet),
        "fit_error_percent": 0.0,  # the model can take this very shape
        "exchange_ratio": ratio,
        "rahn_volume_ml": rahn,
        "end_tidal_po2_mmhg": end_tidal_po2,
        "mixed_po2_mmhg": DRY * integral(fo2) / VT,
        "inspired_po2_mmhg": FIO2 * DRY,
        "vo2_ml": STPD * vo2,
        "vo2_ml_per_min": STPD * vo2 * rate,
        "vo2_net_ml": STPD * (FIO2 * INSPIRED_ML - integral(fo2)),
        "alveolar_arterial_po2_end_tidal_mmhg": end_tidal_po2 - ARTERIAL_PO2,
        "vd_predicted_ml": np.exp(np.log(7.585e-4) + 2.363 * np.log(HEIGHT_CM)),
    }
    for name, ml in dead_spaces.items():
        values[f"vd_{name}_ml"], values[f"vd_{name}_net_ml"] = ml, ml - APPARATUS_ML
    for name, mmhg in alveolar_pco2.items():
        values[f"alveolar_pco2_{name}_mmhg"] = mmhg
        values[f"arterial_alveolar_pco2_{name}_mmhg"] = ARTERIAL_PCO2 - mmhg
    for name, mmhg in alveolar_po2.items():
        values[f"alveolar_po2_{name}_mmhg"] = mmhg
        values[f"alveolar_arterial_po2_{name}_mmhg"] = mmhg - ARTERIAL_PO2
    for name in ("effective", "curve"):
        mmhg = values[f"alveolar_pco2_{name}_mmhg"]
        values[f"alveolar_end_tidal_pco2_{name}_mmhg"] = mmhg - pco2(fet)
        values[f"arterial_alveolar_pco2_{name}_mmhg"] = ARTERIAL_PCO2 - mmhg
    for name, mmhg in {**alveolar_pco2, "ideal": ARTERIAL_PCO2}.items():
        values[f"alveolar_pn2_{name}_mmhg"] = DRY - mmhg - alveolar_po2[name]

    # From the corner, the phase II line runs back and down, and the plateau line on and up.
    arms = np.array([[-1, -slope2 * DRY], [1, slope3 * DRY]])
    arms /= np.linalg.norm(arms, axis=1, keepdims=True)
    values |= {
        "vd_vt_effective_arterial": (ARTERIAL_PCO2 - pco2(effective)) / (arterial * DRY),
        "vd_vt_orthogonal": 1 - vde / VT,
        "rahn_volume_percent": 100 * rahn / VT,
        "inspired_pn2_mmhg": FIN2 * DRY,
        "mixed_pn2_mmhg": DRY * FIN2 * haldane_ml / VT,
        "end_tidal_pn2_mmhg": DRY - end_tidal_po2 - pco2(fet),
        "vt_alveolar_ml": integral(flow, time_at(fowler), TE),
        "vd_alveolar_ratio_enghoff": area_y / (vco2 + area_y),
        "vt_alveolar_inflection_ml": VT - inflection,
        "vd_alveolar_midpoint_ml": VT - inflection - vco2 / midpoint,
        "vd_alveolar_ratio_midpoint": 1 - vco2 / integral(plateau, inflection, VT),
        "slope3_normalised_times_vt": (plateau(VT) - plateau(0)) * DRY / mixed,
        "kpiv": 100 * slope3 / slope2,
        "efficiency": vco2 / integral(lambda v: fet, phase2, VT),
        "alpha_angle_deg": np.degrees(np.arccos(arms[0] @ arms[1])),
        # The usual form, with 863 mmHg: 760 x 310.15 / 273.15.
        "ve_vco2": 862.95 / (mixed - FICO2 * DRY),
        # A woman of 163 cm is predicted to weigh 45.5 + 0.91 x 10.6 kg.
        "ventilatory_ratio": (VT * rate / 5514.6) * (ARTERIAL_PCO2 / 37.5),
    }
    for key in (
        *(f"vd_{name}_ml" for name in (*dead_spaces, "alveolar")),
        "vt_ml",
        "vco2_ml",
        "vco2_ml_per_min",
    ):
        values[f"{key}_per_kg"] = values[key] / WEIGHT_KG
    return values
