# ruff: noqa: RUF001 (other alphabets are meant)
"""The units of channels: how files spell them, and the factors that convert them."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

from reviewer.recording.model import MMHG_PER_KPA

# Each maps a unit to its size in the unit used inside.
TIME_UNITS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0, "d": 86400.0}
FLOW_UNITS = {"L/s": 1000.0, "L/min": 1000 / 60, "mL/s": 1.0, "mL/min": 1 / 60}
VOLUME_UNITS = {"L": 1000.0, "mL": 1.0}
FRACTION_UNITS = {"%": 0.01, "fraction": 1.0, "ppm": 1e-6}
PRESSURE_UNITS = {"mmHg": 1.0, "kPa": MMHG_PER_KPA, "hPa": MMHG_PER_KPA / 10}
GAS_UNITS = FRACTION_UNITS | PRESSURE_UNITS

# By role, which is the channel's field in ImportOptions. Water vapour may be in any unit.
UNITS: Mapping[str, Mapping[str, float]] = {
    "flow": FLOW_UNITS,
    "volume": VOLUME_UNITS,
    "co2": GAS_UNITS,
    "o2": GAS_UNITS,
    "n2": GAS_UNITS,
    "water_vapour": {},
}

_SECOND = "s|secs?|sek|seg|se[ck]ond[seio]?|seconde[ns]|sekund[eya]?[nr]?|segundos?|с|сек"
_MINUTE = "mins?|mn|minut[eoiy]?[nsr]?|мин"
_A_MINUTE = f"{_MINUTE}|m|perc|dak|dk|хв|λεπτο|分|分钟"  # these mean a minute only after "per"
_LITRE = "l|lt|lit(?:er|re|ro)[s]?|л"
_MILLILITRE = "ml|cc|cm3|millilit(?:er|re)s?|мл"
_PER = "(?:/|per|p)?"
_SPELLINGS = {
    "s": _SECOND,
    "ms": f"(?:m|mill?i)(?:{_SECOND})|millis|мс",
    "us": f"(?:u|μ|mi[ck]ro)(?:{_SECOND})",
    "ns": f"(?:n|nano)(?:{_SECOND})",
    "min": _MINUTE,
    "h": "h|hrs?|hours?",
    "d": "d|days?",
    "L/s": f"(?:{_LITRE}){_PER}(?:{_SECOND})",
    "L/min": f"s?(?:{_LITRE}){_PER}(?:{_A_MINUTE})",
    "mL/s": f"(?:{_MILLILITRE}){_PER}(?:{_SECOND})",
    "mL/min": f"(?:{_MILLILITRE}){_PER}(?:{_A_MINUTE})|sccm",
    "L": f"{_LITRE}|l/ss",  # LabChart writes the integral of L/s as L/s.s
    "mL": f"{_MILLILITRE}|ml/ss",
    "%": "(?:vol)?(?:%|pct|perc|per?cent(?:age)?|pro[zc]ent)(?:vol|v/v)?",
    "fraction": "frac|fraction(?:al)?|fraktion|fraccion|frazione",
    "ppm": "ppmv?",
    "mmHg": "mmhg|hgmm|torr|ммртст",
    "kPa": "kpa|кпа",
    "hPa": "hpa|mbar",
    # Not units that can be converted, but known, so that such a channel is never misread.
    "V": "v|volts?",
    "mV": "mv|millivolts?",
    "uV": "[uμ]v|microvolts?",
    "mA": "ma",
    "counts": "counts?|adc|lsb|digits?|bits?|au",
    "cmH2O": "cmh2[o0]",
    "Pa": "pa",
    "L/h": f"(?:{_LITRE}){_PER}(?:h|hr)",
    "m3/s": "m3/?s",
    "m3/h": "m3/?h",
    "m/s": "m/s",
}
_PATTERNS = {unit: re.compile(spellings) for unit, spellings in _SPELLINGS.items()}
_DECORATION = re.compile(r"btps|atps|atpd|stpd|^in |[\s.·*^_()\[\]{}]|[-−]1?")
_GAS_NAME = re.compile(r"^c?[on]2(?=%)|(?<=%)c?[on]2$|(?<=ppm)c?[on]2$")  # as in "%CO2"
_CONDITIONS = re.compile(r"(?<![a-z])(?:atps|atpd|stpd|slpm|slm|sccm|sl/min)(?![a-z])")
_FACTOR = re.compile(
    r"(?:(?<![a-z])x|[×*]|(?<![\d/])1?/) ?10+\b(?![/.,]\d)|‰|"
    r"(?<![\d.,-])0[.,]0*1 ?(?=m?l\b|m?l/|mmhg|kpa|%|vol)"
)


def fold(text: str) -> str:
    """Return text in lower case without accents or subscripts, so that names can be compared."""
    decomposed = unicodedata.normalize("NFKD", text.casefold())
    return "".join(each for each in decomposed if unicodedata.category(each) not in ("Mn", "Cf"))


@lru_cache(maxsize=1024)
def known_unit(text: str) -> str | None:
    """Return the usual spelling of a unit, such as "L/min" for "SLPM", or None if it is unknown."""
    plain = _GAS_NAME.sub("", _DECORATION.sub("", fold(text.strip())).strip(","))
    return next((unit for unit, pattern in _PATTERNS.items() if pattern.fullmatch(plain)), None)


def stated_conditions(heading: str) -> str | None:
    """Return any word, such as ATPS, that marks a volume as not at body conditions."""
    match = _CONDITIONS.search(fold(heading[:200]))
    return match[0].upper() if match else None


def stated_factor(heading: str) -> str | None:
    """Return the factor in a heading such as "CO2 (0.1 mmHg)" or "Flow x100", if there is one."""
    match = _FACTOR.search(fold(heading[:200]))
    return match[0].strip() if match else None
