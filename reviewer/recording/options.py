"""The import options, by which the user says what a file leaves open.

An option that is None is inferred from the data.
"""

import codecs
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any, Literal, Self

from reviewer.errors import InputError, Option
from reviewer.recording.limits import MAX_RATE_HZ, MIN_RATE_HZ
from reviewer.recording.units import TIME_UNITS, UNITS, known_unit

ABSENT = "none"  # as a channel's name: use no such channel, even if one is recognised

# The channel fields of ImportOptions, and what messages call them.
ROLES = {
    "flow": "flow",
    "volume": "volume",
    "co2": "CO2",
    "o2": "O2",
    "n2": "N2",
    "water_vapour": "water vapour",
}
DECIMAL_MARKS = {"point": ".", "comma": ","}


def option_for(role: str, field: str = "") -> str:
    """The name of an option, such as "co2" for that channel or "co2-unit" for its unit."""
    return f"{role}_{field}".rstrip("_").replace("_", "-")


@dataclass(frozen=True)
class ChannelOptions:
    """The name, unit and calibration of one channel.

    Its value in `unit` is (raw - zero) x gain. A zero of "auto" is left for the analysis to find.
    """

    name: str | None = None
    unit: str | None = None
    gain: float | None = None
    zero: float | Literal["auto"] | None = None


@dataclass(frozen=True, kw_only=True)
class ImportOptions:
    """How to read a recording.

    The options are checked when they are made, and units are given their usual spelling: "l/min"
    becomes "L/min".
    """

    time: str | None = None  # a column, or ABSENT to go by `rate` alone
    time_unit: str | None = None
    rate: float | None = None  # in Hz, for channels without time stamps
    flow: ChannelOptions = ChannelOptions()
    volume: ChannelOptions = ChannelOptions()  # used where there is no flow
    co2: ChannelOptions = ChannelOptions()
    o2: ChannelOptions = ChannelOptions()
    n2: ChannelOptions = ChannelOptions()
    water_vapour: ChannelOptions = ChannelOptions()
    sheet: str | None = None  # of a workbook
    block: int | None = None  # from 1, of a file that holds several stretches of recording
    decimal: str | None = None  # a key of DECIMAL_MARKS
    encoding: str | None = None

    def __post_init__(self) -> None:
        for role in ROLES:
            object.__setattr__(self, role, _checked_channel(role, self.channel(role)))
        for name in ("time", "sheet", "decimal", "encoding"):
            _check_text(name, getattr(self, name))
        unit = _checked_unit("time-unit", self.time_unit, TIME_UNITS)
        object.__setattr__(self, "time_unit", unit)
        if self.rate is not None and not (
            is_number(self.rate) and MIN_RATE_HZ <= self.rate <= MAX_RATE_HZ
        ):
            raise _refusal(
                "rate", self.rate, f"give {MIN_RATE_HZ} to {MAX_RATE_HZ} samples a second"
            )
        if self.block is not None and not (isinstance(self.block, int) and self.block >= 1):
            raise _refusal("block", self.block, "give a number from 1")
        for name, mark in DECIMAL_MARKS.items():
            if self.decimal == mark:
                object.__setattr__(self, "decimal", name)
        if self.decimal is not None and self.decimal not in DECIMAL_MARKS:
            raise _refusal("decimal", self.decimal, "give point or comma")
        if self.encoding is not None:
            _check_encoding(self.encoding)

    def channel(self, role: str) -> ChannelOptions:
        channel: ChannelOptions = getattr(self, role)
        return channel

    def with_channel(self, role: str, **changes: Any) -> Self:
        """A copy with some fields of one channel changed."""
        fields: dict[str, Any] = {role: replace(self.channel(role), **changes)}
        return replace(self, **fields)

    def reads_like(self, other: Self) -> bool:
        """Say whether files read with `other` would be read in the same way with these options."""
        names = ("sheet", "block", "decimal", "encoding")
        return all(getattr(self, name) == getattr(other, name) for name in names)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        """Rebuild options from `to_dict` or a profile. An unknown name raises InputError."""
        fields = _checked_fields(cls, stored, "The import options")
        for role in ROLES.keys() & fields.keys():
            given = _checked_fields(ChannelOptions, fields[role] or {}, f"The options for {role}")
            fields[role] = ChannelOptions(**given)
        return cls(**fields)


def two_point_calibration(
    first_raw: float, first_value: float, second_raw: float, second_value: float
) -> tuple[float, float]:
    """The gain and the zero that turn two raw readings into their known values."""
    if not all(map(is_number, (first_raw, first_value, second_raw, second_value))):
        raise InputError("A calibration needs four numbers: two readings and their true values.")
    if first_raw == second_raw or first_value == second_value:
        raise InputError("The two calibration points must differ, in reading and in true value.")
    gain = (second_value - first_value) / (second_raw - first_raw)
    return gain, first_raw - first_value / gain


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def _refusal(option: str, value: object, remedy: str) -> InputError:
    words = " ".join(ROLES.get(word, word) for word in option.split("-"))
    return InputError(f"The {words} cannot be {value!r}: {remedy}.", Option(option))


def _check_text(option: str, value: object) -> None:
    if value is not None and not isinstance(value, str):
        raise _refusal(option, value, "give it as text")


def _check_encoding(encoding: str) -> None:
    try:
        "".encode(codecs.lookup(encoding).name)  # also refuses codecs that are not for text
    except (LookupError, ValueError):
        raise _refusal(
            "encoding", encoding, "give a name such as utf-8, utf-16 or cp1252"
        ) from None


def _checked_unit(option: str, unit: str | None, units: Mapping[str, float]) -> str | None:
    _check_text(option, unit)
    if unit is None or not units:
        return unit
    usual = known_unit(unit)
    if usual not in units:
        raise _refusal(option, unit, f"choose from {', '.join(units)}")
    return usual


def _checked_channel(role: str, channel: ChannelOptions) -> ChannelOptions:
    _check_text(option_for(role), channel.name)
    if channel.gain is not None and not (is_number(channel.gain) and channel.gain != 0):
        raise _refusal(option_for(role, "gain"), channel.gain, "give a number other than 0")
    if channel.zero not in (None, "auto") and not is_number(channel.zero):
        raise _refusal(option_for(role, "zero"), channel.zero, "give a number, or auto")
    return replace(channel, unit=_checked_unit(option_for(role, "unit"), channel.unit, UNITS[role]))


def _checked_fields(kind: Any, stored: object, what: str) -> dict[str, Any]:
    names = kind.__dataclass_fields__
    if not isinstance(stored, Mapping):
        raise InputError(f"{what} are {stored!r}: give any of {', '.join(names)}, by name.")
    for name in stored:
        if name not in names:
            raise InputError(f"{what} have no {name!r}: choose from {', '.join(names)}.")
    return dict(stored)
