"""The user's choices for an analysis: all that a result depends on, besides signals and markers."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, Self

from reviewer.errors import InputError, OutOfRangeError

WATER_VAPOUR_MMHG = 47.0  # saturated, at body temperature

# Raised whenever the same recording would give other numbers. Whatever measures a breath keeps
# the earlier ways too, because corrections are measured by the methods of their session.
METHOD_VERSION = 2

SEXES = ("female", "male")
_HEAVIEST_KG = 1000.0  # a draught horse
# What describes the subject and not the rig. No profile keeps these, and none moves a marker.
SUBJECT_SETTINGS = ("height_cm", "weight_kg", "sex", "blood_gases")

DELAY_METHODS = {
    "inspiration": "From the start of inspiration to the fall in CO2",
    "gas_step": "From a step of calibration gas",
    "water_vapour": "From the take-off of water vapour",
}
FIT_WINDOWS = {
    "arnold": "50-70 % of the CO2 expired (Arnold)",
    "giannella": "From 70 % of VT to the end (after Giannella-Neto)",
    "washout": "65-95 % of VT (washout convention)",
    "custom": "From and to percentages of VT that you give",
}


def _check_range(name: str, value: float | None, low: float, high: float, unit: str) -> None:
    if value is not None and not low <= value <= high:
        raise OutOfRangeError(name, value, low, high, unit)


def _check_choice(name: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{name} is {value!r}: choose from {', '.join(choices)}.")


@dataclass(frozen=True, kw_only=True)
class BloodGas:
    """An arterial sample. It applies to the breaths that start within its window.

    The window is centred on `time_s`; a sample without a time applies to every breath.
    Where windows overlap, the sample nearest in time wins.
    """

    pco2_mmhg: float | None = None
    po2_mmhg: float | None = None
    time_s: float | None = None
    window_s: float = 60.0

    def __post_init__(self) -> None:
        if self.pco2_mmhg is None and self.po2_mmhg is None:
            raise InputError("A blood gas needs an arterial PCO2, a PO2 or both.")
        # The lower bounds catch values typed in kPa.
        _check_range("Arterial PCO2", self.pco2_mmhg, 10, 250, "mmHg")
        _check_range("Arterial PO2", self.po2_mmhg, 15, 2500, "mmHg")
        _check_range("The time of the blood gas", self.time_s, -1e6, 1e6, "s")
        _check_range("The window of the blood gas", self.window_s, 1, 1e6, "s")

    @property
    def span_s(self) -> tuple[float, float]:
        if self.time_s is None:
            return -math.inf, math.inf
        return self.time_s - self.window_s / 2, self.time_s + self.window_s / 2


@dataclass(frozen=True, kw_only=True)
class DelayFit:
    """A gas delay with its 95 % interval, and the re-inspired volume that goes with it."""

    delay_ms: float
    low_ms: float
    high_ms: float
    reinspired_ml: float
    breaths: int
    recordings: int = 1

    def __post_init__(self) -> None:
        _check_range("The fitted delay", self.delay_ms, self.low_ms, self.high_ms, "ms")
        for end_ms in (self.low_ms, self.high_ms):
            _check_range("The interval of the fitted delay", end_ms, -10_000, 30_000, "ms")
        _check_range("The re-inspired volume", self.reinspired_ml, 0, 5000, "mL")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What the user asked for. `None` for the sign or a delay means "find it from the data"."""

    expiration: Literal["positive", "negative"] | None = None
    delay_ms: float | None = None
    o2_delay_ms: float | None = None
    delay_method: str = "inspiration"
    reinspired_volume_ml: float | None = None  # expired gas beyond the sensor
    shared_delay: DelayFit | None = None  # of the rig; only a given delay wins over it
    rise_time_ms: float | None = None  # the analyser's, from 10 to 90 %; None corrects nothing
    auto_flow_zero: bool = False
    auto_co2_zero: bool = False  # inspired gas holds no CO2
    auto_o2_zero: bool = False  # inspired gas is room air
    barometric_mmhg: float = 760.0
    apparatus_dead_space_ml: float = 0.0
    atps_flow: bool = False  # flow was measured at ambient temperature, saturated
    ambient_temperature_c: float = 22.0
    wet_gas: bool = False  # percentages are of gas saturated at body temperature
    stpd_output: bool = False  # for the CO2 and O2 volumes
    fit_window: str = "arnold"
    custom_fit_percent: tuple[float, float] = (60.0, 90.0)
    height_cm: float | None = None
    weight_kg: float | None = None
    sex: Literal["female", "male"] | None = None  # for the predicted body weight
    blood_gases: tuple[BloodGas, ...] = ()
    method_version: int = METHOD_VERSION  # lower in a session that an earlier release analysed

    def __post_init__(self) -> None:
        _check_choice("The sign of expiration", self.expiration, ("positive", "negative"))
        _check_choice("The delay method", self.delay_method, tuple(DELAY_METHODS))
        _check_choice("The fit window", self.fit_window, tuple(FIT_WINDOWS))
        _check_range("The gas delay", self.delay_ms, -10_000, 30_000, "ms")
        _check_range("The O2 delay", self.o2_delay_ms, -10_000, 30_000, "ms")
        _check_range("The re-inspired volume", self.reinspired_volume_ml, 0, 5000, "mL")
        _check_range("The rise time", self.rise_time_ms, 0, 2000, "ms")
        _check_range("Barometric pressure", self.barometric_mmhg, 200, 3000, "mmHg")
        _check_range("Apparatus dead space", self.apparatus_dead_space_ml, 0, 5000, "mL")
        _check_range("Ambient temperature", self.ambient_temperature_c, -10, 45, "°C")
        _check_range("Height", self.height_cm, 20, 260, "cm")
        if self.weight_kg is not None and self.weight_kg > _HEAVIEST_KG:
            raise InputError(
                f"The weight is {self.weight_kg:g} kg. If that is in grams, give it in kg: "
                f"{self.weight_kg / 1000:g}."
            )
        _check_range("The weight", self.weight_kg, 0.01, _HEAVIEST_KG, "kg")
        _check_choice("The sex", self.sex, SEXES)
        first, last = self.custom_fit_percent
        if not 0 < first < last <= 100:
            raise InputError(
                f"The fit window runs from {first:g} to {last:g} % of VT: "
                "give two rising values, above 0 and up to 100."
            )

    @property
    def dry_pressure_mmhg(self) -> float:
        """The pressure of dry gas in the lung, which turns a fraction into a partial pressure."""
        return self.barometric_mmhg - WATER_VAPOUR_MMHG

    @property
    def gas_conditions(self) -> str:
        return "STPD" if self.stpd_output else "BTPS"

    @property
    def known_delay_ms(self) -> float | None:
        """The delay that was given, or shared by the rig. None if it has to be found here."""
        if self.delay_ms is None and self.shared_delay is not None:
            return self.shared_delay.delay_ms
        return self.delay_ms

    def moves_markers(self, other: Self) -> bool:
        """Whether changing to `other` can move a marker, so that reviewed breaths need a look."""
        harmless = {name: getattr(self, name) for name in ("stpd_output", *SUBJECT_SETTINGS)}
        return self != replace(other, **harmless)

    def without_the_subject(self) -> Self:
        """The settings that describe the rig, which may be used for the next subject too."""
        return replace(self, **{name: getattr(Settings(), name) for name in SUBJECT_SETTINGS})

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        fields = dict(stored)
        fields["blood_gases"] = tuple(BloodGas(**gas) for gas in fields.get("blood_gases", ()))
        if fields.get("shared_delay") is not None:
            fields["shared_delay"] = DelayFit(**fields["shared_delay"])
        if "custom_fit_percent" in fields:
            fields["custom_fit_percent"] = tuple(fields["custom_fit_percent"])
        return cls(**fields)
