"""The one table of measures, read by the window, the CSV, the workbook and the dictionary."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from reviewer.recording.model import MMHG_PER_KPA

PressureUnit: TypeAlias = Literal["mmHg", "kPa"]

METHODS = {
    "breath": "Basic measures",
    "arnold": "Arnold 1996",
    "jordanoglou": "Jordanoglou 1995",
    "koulouris": "Koulouris 2001",
    "tusman": "Tusman 2011",
    "giannella": "Giannella-Neto 1989",
    "further": "Further measures",
}
# The methods that have a figure in plots/methods/.
DRAWN_METHODS = ("arnold", "jordanoglou", "koulouris", "tusman", "giannella")


class Pooling(NamedTuple):
    """How a session's value comes from its breaths: it is what a bag would have collected."""

    weight: str | None  # the key of the measure that weights each breath
    power: int
    words: str


PLAIN = Pooling(None, 0, "The plain mean of the breaths")
BY_VOLUME = Pooling("vt_ml", 1, "Weighted by tidal volume")
BY_TIME = Pooling("rate_per_min", -1, "The total over the time that the breaths took")
BY_UPTAKE = Pooling("vo2_ml", 1, "Total CO2 over total O2")
BY_CO2 = Pooling("area_x_ml", 1, "Total ventilation over total CO2")
_OF_TOTALS = "Total alveolar dead space over total alveolar tidal volume"


@dataclass(frozen=True)
class Measure:
    """Values are always held in `unit`; `precision` is the number of decimals worth showing."""

    key: str
    label: str
    unit: str
    method: str
    precision: int
    definition: str
    pooling: Pooling = PLAIN
    is_gas_volume: bool = False  # and so BTPS or STPD, by the session's settings

    def _in_kpa(self, pressure_unit: PressureUnit) -> bool:
        return pressure_unit == "kPa" and "mmHg" in self.unit

    def unit_in(self, pressure_unit: PressureUnit) -> str:
        return self.unit.replace("mmHg", pressure_unit)

    def key_in(self, pressure_unit: PressureUnit) -> str:
        return self.key.replace("mmhg", pressure_unit.lower())

    def scale_to(self, pressure_unit: PressureUnit) -> float:
        return 1 / MMHG_PER_KPA if self._in_kpa(pressure_unit) else 1.0

    def precision_in(self, pressure_unit: PressureUnit) -> int:
        return self.precision + self._in_kpa(pressure_unit)

    def heading(self, pressure_unit: PressureUnit = "mmHg", conditions: str = "") -> str:
        """`conditions` is BTPS or STPD, where a volume of gas is to say so."""
        unit = f"{self.unit_in(pressure_unit)} {conditions * self.is_gas_volume}".strip()
        return f"{self.label} ({unit})" if unit else self.label

    def format(
        self, value: float | None, pressure_unit: PressureUnit = "mmHg", *, signed: bool = False
    ) -> str:
        if value is None:
            return ""
        scaled = value * self.scale_to(pressure_unit)
        return f"{scaled:{'+' if signed else ''}z.{self.precision_in(pressure_unit)}f}"


_Row: TypeAlias = tuple[str, str, str, int, str]


def _dead_space(name: str, label: str, definition: str) -> list[_Row]:
    """A dead space that includes the apparatus, and the same net of it."""
    return [
        (f"vd_{name}_ml", label, "mL", 1, definition),
        (f"vd_{name}_net_ml", f"{label}, net", "mL", 1, f"{label} less the apparatus dead space."),
    ]


def _co2_difference(name: str, label: str) -> _Row:
    return (
        f"arterial_alveolar_pco2_{name}_mmhg",
        f"Arterial - {label} PCO2",
        "mmHg",
        1,
        f"Arterial PCO2 less the {label} alveolar PCO2.",
    )


def _above_end_tidal(name: str, label: str) -> _Row:
    return (
        f"alveolar_end_tidal_pco2_{name}_mmhg",
        f"{label} - end-tidal PCO2",
        "mmHg",
        1,
        f"{label} alveolar PCO2 less the end-tidal PCO2.",
    )


def _alveolar_n2(name: str, label: str) -> _Row:
    return (
        f"alveolar_pn2_{name}_mmhg",
        f"Alveolar PN2, {label}",
        "mmHg",
        1,
        f"The dry pressure less the {label} alveolar PO2 and PCO2.",
    )


def _per_kg(key: str, label: str, unit: str = "mL") -> _Row:
    return (f"{key}_per_kg", f"{label} per kg", f"{unit}/kg", 2, f"{label} over body weight.")


def _o2_difference(name: str, label: str) -> _Row:
    return (
        f"alveolar_arterial_po2_{name}_mmhg",
        f"{label} - arterial PO2",
        "mmHg",
        1,
        f"{label} alveolar PO2 less the arterial PO2.",
    )


# fmt: off
_ROWS: dict[str, list[_Row]] = {
    "breath": [
        ("vt_ml", "Tidal volume", "mL", 1,
         "VT, the volume expired from the start to the end of expiration."),
        ("te_s", "Expiratory time", "s", 2,
         "From the onset of expiratory flow to the onset of inspiratory flow."),
        ("vco2_ml", "CO2 per breath", "mL", 2,
         "VCO2, the area under the volume capnogram."),
        ("end_tidal_pco2_mmhg", "End-tidal PCO2", "mmHg", 1,
         "The mean over the 67 ms before the end-tidal marker."),
        ("mixed_pco2_mmhg", "Mixed expired PCO2", "mmHg", 1,
         "The volume-weighted mean of the expirate, from VCO2 / VT."),
        ("inspired_pco2_mmhg", "Inspired PCO2", "mmHg", 1,
         "The median late in the inspiration before the breath."),
        ("ti_s", "Inspiratory time", "s", 2,
         "The length of the inspiration before the breath, with any pause after it."),
        ("vti_ml", "Inspired volume", "mL", 1,
         "The volume of the inspiration before the breath."),
        ("rate_per_min", "Breathing rate", "1/min", 1,
         "60 over the sum of inspiratory and expiratory time."),
        ("minute_ventilation_l_per_min", "Minute ventilation", "L/min", 2,
         "Tidal volume times the rate."),
        ("alveolar_ventilation_l_per_min", "Alveolar ventilation", "L/min", 2,
         "Tidal volume less the Fowler dead space, times the rate."),
        ("vco2_ml_per_min", "CO2 output", "mL/min", 0,
         "CO2 expired above the inspired level, times the rate."),
        ("half_volume_time_ratio", "Half-volume time / tE", "", 2,
         "The share of the expiratory time in which half of VT leaves. Low in decaying flow."),
        ("vco2_net_ml", "CO2 per breath, net", "mL", 2,
         "VCO2 less the CO2 that was breathed in during the inspiration before the breath."),
        ("arterial_pco2_mmhg", "Arterial PCO2", "mmHg", 1,
         "From the blood gas whose window holds the breath."),
        ("arterial_po2_mmhg", "Arterial PO2", "mmHg", 1,
         "From the blood gas whose window holds the breath."),
    ],
    "arnold": [
        ("phase2_start_ml", "Phase II start", "mL", 1,
         "The volume at which the main upstroke passes 0.1 vol% above the inspired level."),
        ("phase3_start_ml", "Phase III start", "mL", 1,
         "The volume at which the phase II line meets the plateau line."),
        ("slope2_mmhg_per_l", "Slope II", "mmHg/L", 0,
         "The slope of the tangent to the upstroke at the inflection."),
        ("slope3_mmhg_per_l", "Slope III", "mmHg/L", 2,
         "The slope of the plateau line, fitted by least squares over the fit window."),
        ("slope2_normalised_per_l", "Slope II, normalised", "1/L", 2,
         "Slope II over the mixed expired PCO2."),
        ("slope3_normalised_per_l", "Slope III, normalised", "1/L", 3,
         "Slope III over the mixed expired PCO2."),
        *_dead_space("fowler", "Fowler dead space",
                     "The airway dead space: the equal-area front under the plateau line."),
        ("vd_vt_fowler", "Fowler VD/VT", "", 3,
         "The Fowler dead space over the tidal volume."),
        ("vd_vt_enghoff", "Enghoff VD/VT", "", 3,
         "Fletcher's (Y + Z) / (X + Y + Z). Needs an arterial PCO2."),
        *_dead_space("physiological", "Physiological dead space",
                     "The Enghoff ratio times the tidal volume."),
        ("vd_alveolar_ml", "Alveolar dead space", "mL", 1,
         "Fletcher's area Y over the arterial CO2 fraction."),
        ("area_x_ml", "Area X", "mL", 2,
         "The area under the volume capnogram, above the inspired level."),
        ("area_y_ml", "Area Y", "mL", 2,
         "The area under the arterial line, less X and Z."),
        ("area_z_ml", "Area Z", "mL", 2,
         "The area under the arterial line up to the Fowler front."),
        ("phase2_duration_s", "Phase II duration", "s", 3,
         "The time from the start of phase II to the start of phase III."),
        ("phase3_duration_s", "Phase III duration", "s", 3,
         "The time from the start of phase III to the end-tidal marker."),
        ("slope2_mmhg_per_s", "Slope II in time", "mmHg/s", 0,
         "The rise of the phase II line per second, at the inflection."),
        ("slope3_mmhg_per_s", "Slope III in time", "mmHg/s", 2,
         "The rise of the plateau line over the fit window, per second."),
    ],
    "jordanoglou": [
        ("t0_s", "Time without CO2 (t0)", "s", 3,
         "From the start of expiration to the start of phase II."),
        ("teff_s", "Effective time (teff)", "s", 3,
         "The area between the time capnogram and the end-tidal level, over that level."),
        ("mixed_pco2_effective_mmhg", "Effective expired PCO2", "mmHg", 1,
         "The area under the time capnogram over the expiratory time."),
        *_dead_space("effective", "Effective dead space",
                     "The volume expired at t0 + teff."),
        ("vd_vt_effective", "Effective VD/VT", "", 3,
         "The effective dead space over the tidal volume."),
        ("alveolar_pco2_effective_mmhg", "Alveolar PCO2, effective", "mmHg", 1,
         "The effective expired PCO2 over 1 - VD/VT. Made for spontaneous breathing."),
        ("vd_vt_effective_arterial", "Effective VD/VT, arterial", "", 3,
         "The Bohr ratio from the effective expired PCO2 and the arterial PCO2."),
        _above_end_tidal("effective", "Effective"),
        _co2_difference("effective", "effective"),
    ],
    "koulouris": [
        *_dead_space("orthogonal", "Orthogonal dead space",
                     "Fowler's dead space under a level plateau: VT - Vde."),
        *_dead_space("bohr_curve", "Curve dead space",
                     "Bohr's dead space from the curve of cumulative CO2: VT - VA."),
        ("vd_vt_bohr_curve", "Curve VD/VT", "", 3,
         "The curve dead space over the tidal volume."),
        ("alveolar_pco2_curve_mmhg", "Alveolar PCO2, curve", "mmHg", 1,
         "From VCO2 / VA. It lies above the end-tidal value by construction."),
        ("va_curve_ml", "Alveolar volume (VA)", "mL", 1,
         "(VCO2 - VCO2(d)) over the end-tidal fraction."),
        ("vo_ml", "Volume without CO2 (Vo)", "mL", 1,
         "The volume at the start of phase II."),
        ("vtr_ml", "Transitional volume (Vtr)", "mL", 1,
         "VT - Vo - VA."),
        ("vbe_ml", "Segment Vbe", "mL", 1,
         "The base of the triangle whose area equals that under the cumulative curve."),
        ("vde_ml", "Segment Vde", "mL", 1,
         "VCO2 over the end-tidal fraction."),
        ("vco2_d_ml", "VCO2(d)", "mL", 2,
         "The CO2 expired below the end-tidal level: the mean slope times Vbe - Vde."),
        ("area_check_percent", "Area check", "%", 1,
         "How far the paper's area A(B) falls short of its area A(A)."),
        ("vd_vt_orthogonal", "Orthogonal VD/VT", "", 3,
         "The orthogonal dead space over the tidal volume."),
        _above_end_tidal("curve", "Curve"),
        _co2_difference("curve", "curve"),
    ],
    "tusman": [
        *_dead_space("inflection", "Inflection dead space",
                     "The volume at the steepest point of the fitted model."),
        ("alveolar_pco2_midpoint_mmhg", "Alveolar PCO2, midpoint", "mmHg", 1,
         "The plateau line halfway between the inflection and the tidal volume."),
        ("vd_vt_bohr_midpoint", "Bohr VD/VT, midpoint", "", 3,
         "(PA - PE) / PA, with the midpoint alveolar PCO2 as PA."),
        *_dead_space("bohr_midpoint", "Midpoint dead space",
                     "The midpoint Bohr ratio times the tidal volume."),
        ("vd_vt_end_tidal", "Bohr VD/VT, end-tidal", "", 3,
         "The Bohr ratio with the end-tidal PCO2 in place of the alveolar."),
        _co2_difference("midpoint", "midpoint"),
        ("arterial_end_tidal_pco2_mmhg", "Arterial - end-tidal PCO2", "mmHg", 1,
         "Arterial PCO2 less the end-tidal PCO2."),
        ("fit_error_percent", "Model fit error", "%", 2,
         "The root-mean-square distance of the model from the curve, as a share of its height."),
    ],
    "giannella": [
        ("alveolar_pco2_bohr_mmhg", "Alveolar PCO2, Bohr", "mmHg", 1,
         "Mixed expired PCO2 times VT / (VT - Fowler dead space)."),
        ("exchange_ratio", "Exchange ratio", "", 3,
         "R, the breath's CO2 output over its O2 uptake, by nitrogen balance."),
        ("rahn_volume_ml", "Rahn volume", "mL", 1,
         "The volume in phase III at which the instantaneous exchange ratio equals R."),
        ("alveolar_pco2_rahn_mmhg", "Alveolar PCO2, Rahn", "mmHg", 1,
         "PCO2 at the Rahn point."),
        ("alveolar_po2_rahn_mmhg", "Alveolar PO2, Rahn", "mmHg", 1,
         "PO2 at the Rahn point."),
        ("alveolar_po2_bohr_mmhg", "Alveolar PO2, Bohr", "mmHg", 1,
         "The alveolar gas equation with the Bohr alveolar PCO2."),
        ("alveolar_po2_ideal_mmhg", "Alveolar PO2, ideal", "mmHg", 1,
         "The alveolar gas equation with the arterial PCO2."),
        ("end_tidal_po2_mmhg", "End-tidal PO2", "mmHg", 1,
         "The mean over the 67 ms before the end-tidal marker."),
        ("mixed_po2_mmhg", "Mixed expired PO2", "mmHg", 1,
         "The volume-weighted mean of the expirate."),
        ("inspired_po2_mmhg", "Inspired PO2", "mmHg", 1,
         "The median late in the inspiration before the breath."),
        ("vo2_ml", "O2 per breath", "mL", 2,
         "The breath's O2 uptake, by nitrogen balance."),
        ("vo2_ml_per_min", "O2 uptake", "mL/min", 0,
         "O2 per breath times the rate."),
        _co2_difference("bohr", "Bohr"),
        _co2_difference("rahn", "Rahn"),
        _o2_difference("end_tidal", "End-tidal"),
        _o2_difference("bohr", "Bohr"),
        _o2_difference("ideal", "Ideal"),
        _o2_difference("rahn", "Rahn"),
        ("vo2_net_ml", "O2 per breath, net", "mL", 2,
         "O2 inspired less O2 expired, as washout devices give it. It follows any difference "
         "between the two volumes, so only its mean over many breaths is an uptake."),
        ("vd_predicted_ml", "Predicted dead space", "mL", 1,
         "Hart's anatomical dead space, 7.585e-4 x height (cm) to the power 2.363."),
        ("rahn_volume_percent", "Rahn volume / VT", "%", 1,
         "The share of the tidal volume that has been expired at the Rahn point."),
        ("inspired_pn2_mmhg", "Inspired PN2", "mmHg", 1,
         "As recorded, or else the dry pressure less the inspired PO2 and PCO2."),
        ("mixed_pn2_mmhg", "Mixed expired PN2", "mmHg", 1,
         "As recorded, or else the dry pressure less the mixed expired PO2 and PCO2."),
        ("end_tidal_pn2_mmhg", "End-tidal PN2", "mmHg", 1,
         "As recorded, or else the dry pressure less the end-tidal PO2 and PCO2."),
        _alveolar_n2("bohr", "Bohr"),
        _alveolar_n2("ideal", "ideal"),
        _alveolar_n2("rahn", "Rahn"),
    ],
    "further": [
        ("vt_alveolar_ml", "Alveolar tidal volume", "mL", 1,
         "The tidal volume less the Fowler dead space."),
        ("vd_alveolar_ratio_enghoff", "Alveolar VD/VT, Enghoff", "", 3,
         "The alveolar dead space over the alveolar tidal volume. Needs an arterial PCO2."),
        ("vt_alveolar_inflection_ml", "Alveolar tidal volume, inflection", "mL", 1,
         "The tidal volume less the inflection dead space."),
        ("vd_alveolar_midpoint_ml", "Alveolar dead space, midpoint", "mL", 1,
         "The midpoint Bohr dead space less the inflection dead space."),
        ("vd_alveolar_ratio_midpoint", "Alveolar VD/VT, midpoint", "", 3,
         "The midpoint alveolar dead space over the tidal volume beyond the inflection."),
        ("slope3_normalised_times_vt", "Slope III, normalised x VT", "", 3,
         "The normalised slope III times the tidal volume in litres, for subjects of any size."),
        ("kpiv", "KPIv", "", 2,
         "The capnographic index: 100 times slope III over slope II."),
        ("efficiency", "Efficiency", "", 3,
         "The CO2 expired, over what the volume from the start of phase II would hold at the "
         "end-tidal fraction."),
        ("alpha_angle_deg", "Alpha angle", "°", 1,
         "Between the phase II and plateau lines, on axes where 1 mmHg is as long as 1 mL."),
        ("ve_vco2", "VE/VCO2", "", 1,
         "Minute ventilation (BTPS) over CO2 output (STPD), whatever the session reports."),
        ("ventilatory_ratio", "Ventilatory ratio", "", 2,
         "Minute ventilation (mL/min) times arterial PCO2, over 100 x 37.5 mmHg x the body weight "
         "predicted from height and sex."),
        _per_kg("vt_ml", "Tidal volume"),
        _per_kg("vd_fowler_ml", "Fowler dead space"),
        _per_kg("vd_physiological_ml", "Physiological dead space"),
        _per_kg("vd_alveolar_ml", "Alveolar dead space"),
        _per_kg("vd_effective_ml", "Effective dead space"),
        _per_kg("vd_orthogonal_ml", "Orthogonal dead space"),
        _per_kg("vd_bohr_curve_ml", "Curve dead space"),
        _per_kg("vd_inflection_ml", "Inflection dead space"),
        _per_kg("vd_bohr_midpoint_ml", "Midpoint dead space"),
        _per_kg("vco2_ml", "CO2 per breath"),
        _per_kg("vco2_ml_per_min", "CO2 output", "mL/min"),
    ],
}
# fmt: on

_UNITS = {key: unit for rows in _ROWS.values() for key, _, unit, _, _ in rows}
# The measures that are not pooled by their plain mean.
_POOLING = {
    **{key: BY_VOLUME for key in _UNITS if key.startswith(("mixed_", "vd_vt_"))},
    **{key: BY_TIME for key, unit in _UNITS.items() if "/min" in unit},
    "exchange_ratio": BY_UPTAKE,
    "ve_vco2": BY_CO2,
    "ventilatory_ratio": BY_TIME,
    "vd_alveolar_ratio_enghoff": Pooling("vt_alveolar_ml", 1, _OF_TOTALS),
    "vd_alveolar_ratio_midpoint": Pooling("vt_alveolar_inflection_ml", 1, _OF_TOTALS),
}
_GAS_VOLUMES = ("vco2_", "vo2_", "area_x_", "area_y_", "area_z_")

MEASURES = {
    key: Measure(
        key,
        label,
        unit,
        method,
        precision,
        definition,
        _POOLING.get(key, PLAIN),
        key.startswith(_GAS_VOLUMES),
    )
    for method, rows in _ROWS.items()
    for key, label, unit, precision, definition in rows
}

# Each dead space that includes the apparatus, with the key of the same dead space net of it.
NET_DEAD_SPACES = {
    key.replace("_net_", "_"): key for key in MEASURES if key.startswith("vd_") and "_net_" in key
}

# What tables and exports open on.
MAIN_MEASURES = (
    "vt_ml",
    "end_tidal_pco2_mmhg",
    "mixed_pco2_mmhg",
    "phase2_start_ml",
    "phase3_start_ml",
    "slope3_mmhg_per_l",
    "vd_fowler_ml",
    "alveolar_pco2_midpoint_mmhg",
    "vd_vt_bohr_midpoint",
)
MAIN_MEASURES_WITHOUT_FLOW = (
    "end_tidal_pco2_mmhg",
    "inspired_pco2_mmhg",
    "te_s",
    "rate_per_min",
    "phase2_duration_s",
    "phase3_duration_s",
    "slope2_mmhg_per_s",
    "slope3_mmhg_per_s",
)

# One quantity by different methods, for showing side by side.
SIDE_BY_SIDE = {
    "Alveolar PCO2": (
        "end_tidal_pco2_mmhg",
        "alveolar_pco2_effective_mmhg",
        "alveolar_pco2_curve_mmhg",
        "alveolar_pco2_midpoint_mmhg",
        "alveolar_pco2_bohr_mmhg",
        "alveolar_pco2_rahn_mmhg",
        "arterial_pco2_mmhg",
    ),
    "Dead space": (
        "vd_fowler_ml",
        "vd_effective_ml",
        "vd_orthogonal_ml",
        "vd_bohr_curve_ml",
        "vd_inflection_ml",
        "vd_bohr_midpoint_ml",
        "vd_physiological_ml",
    ),
    "Alveolar PO2": (
        "end_tidal_po2_mmhg",
        "alveolar_po2_bohr_mmhg",
        "alveolar_po2_ideal_mmhg",
        "alveolar_po2_rahn_mmhg",
    ),
    "Arterial - alveolar PCO2": (
        "arterial_end_tidal_pco2_mmhg",
        "arterial_alveolar_pco2_effective_mmhg",
        "arterial_alveolar_pco2_curve_mmhg",
        "arterial_alveolar_pco2_midpoint_mmhg",
        "arterial_alveolar_pco2_bohr_mmhg",
        "arterial_alveolar_pco2_rahn_mmhg",
    ),
    "Alveolar - arterial PO2": (
        "alveolar_arterial_po2_end_tidal_mmhg",
        "alveolar_arterial_po2_bohr_mmhg",
        "alveolar_arterial_po2_ideal_mmhg",
        "alveolar_arterial_po2_rahn_mmhg",
    ),
}
