"""Says in words what an edit changed, for its line in the audit trail."""

from collections.abc import Iterator, Mapping
from typing import Any

from reviewer.analysis.measures import MEASURES
from reviewer.analysis.settings import DELAY_METHODS, FIT_WINDOWS, BloodGas
from reviewer.session.details import TUBE_VOLUME

# The name and the unit of each stored key that is not a plain word already.
_NAMES = {
    "expiration": ("sign of expiratory flow", ""),
    "delay_ms": ("gas delay", "ms"),
    "o2_delay_ms": ("O2 delay", "ms"),
    "delay_method": ("way of finding the delay", ""),
    "reinspired_volume_ml": ("re-inspired volume", "mL"),
    "shared_delay": ("gas delay shared by the rig", "ms"),
    "rise_time_ms": ("rise time", "ms"),
    "auto_flow_zero": ("automatic flow zero", ""),
    "auto_co2_zero": ("automatic CO2 zero", ""),
    "auto_o2_zero": ("automatic O2 zero", ""),
    "barometric_mmhg": ("barometric pressure", "mmHg"),
    "apparatus_dead_space_ml": ("apparatus dead space", "mL"),
    "atps_flow": ("conversion of ATPS flow", ""),
    "ambient_temperature_c": ("ambient temperature", "°C"),
    "wet_gas": ("percentages of wet gas", ""),
    "stpd_output": ("gas volumes at STPD", ""),
    "fit_window": ("plateau fit window", ""),
    "custom_fit_percent": ("custom fit window", "% of VT"),
    "height_cm": ("height", "cm"),
    "weight_kg": ("weight", "kg"),
    "age_years": ("age", "years"),
    "method_version": ("version of the methods", ""),
    "start_s": ("start", "s"),
    "end_s": ("end", "s"),
    "skip_s": ("time left out", "s"),
    TUBE_VOLUME: ("added tube volume", "mL"),
}
_CHOICES = {"delay_method": DELAY_METHODS, "fit_window": FIT_WINDOWS}


def describe_differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    """Say in words what differs, such as 'gas delay from 180 to 200 ms; visit from "" to "1"'."""
    return "; ".join(
        phrase
        for key in {**before, **after}
        if before.get(key) != after.get(key)
        for phrase in _phrases(key, before.get(key), after.get(key))
    )


def _phrases(key: str, old: Any, new: Any) -> Iterator[str]:
    if key == "blood_gases":  # only those that differ, since a session may have many
        gone, come = (
            ", ".join(
                _spell_gas(BloodGas(**gas)) for gas in these or () if gas not in (those or ())
            )
            for these, those in ((old, new), (new, old))
        )
        if gone or come:
            yield f"blood gas from {gone or 'none'} to {come or 'none'}"
    elif key in ("references", "numbers"):
        old, new = old or {}, new or {}
        for name in {**old, **new}:
            if old.get(name) != new.get(name):
                label, unit = _reference(name) if key == "references" else (name, "")
                yield _phrase(label, unit, old.get(name), new.get(name))
    else:
        if key == "shared_delay":
            old, new = (fit and fit["delay_ms"] for fit in (old, new))
        if key in _CHOICES:
            old, new = (_CHOICES[key].get(choice, choice) for choice in (old, new))
        yield _phrase(*_NAMES.get(key, (key, "")), old, new)


def _reference(key: str) -> tuple[str, str]:
    if key in MEASURES:
        return f"reference for {MEASURES[key].label}", MEASURES[key].unit
    return _NAMES.get(key, (f"reference for {key}", ""))


def _phrase(name: str, unit: str, old: object, new: object) -> str:
    """The unit follows the last number."""
    first, second = _spell(old), _spell(new)
    if new is None:
        return f"{name} from {f'{first} {unit}'.strip()} to {second}"
    return f"{name} from {first} to {second} {unit}".strip()


def _spell_gas(gas: BloodGas) -> str:
    pressures = (("PCO2", gas.pco2_mmhg), ("PO2", gas.po2_mmhg))
    values = " and ".join(f"{name} {mmhg:.5g} mmHg" for name, mmhg in pressures if mmhg is not None)
    first_s, last_s = gas.span_s
    return f"{values} ({'every breath' if gas.time_s is None else f'{first_s:g} to {last_s:g} s'})"


def _spell(value: object) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, str):
        return f'"{value}"'
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, list | tuple):
        return "-".join(map(_spell, value))
    return "not given" if value is None else str(value)
