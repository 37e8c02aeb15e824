# ruff: noqa: RUF001 (other alphabets are meant)
"""Reads a channel's role and unit from its name, in the main European languages."""

import re
from functools import lru_cache

from reviewer.recording.units import TIME_UNITS, fold, known_unit


def _words(text: str) -> frozenset[str]:
    return frozenset(fold(text).split())


_TIME = _words(
    "t time times timestamp timestamps datetime elapsed clock epoch unixtime ts utc "
    "zeit zeitstempel uhrzeit messzeit temps durée heure horodatage tiempo hora tempo ora "
    "tijd tid aika aeg czas čas idő timp vrijeme vreme laikas laiks zaman время час χρόνος"
)
_ROLE_WORDS = {
    "co2": _words(
        "co2 pco2 fco2 feco2 peco2 capno capnogram capnogramme capnograph capnography capnograma "
        "capnografia capnographie kapnogramm kapnographie kohlendioxid kohlenstoffdioxid "
        "kooldioxide koolstofdioxide koldioxid kuldioxid karbondioksid hiilidioksidi"
    ),
    "o2": _words(
        "o2 po2 fo2 feo2 peo2 oxygen sauerstoff oxygène oxígeno ossigeno oxigénio zuurstof syre "
        "syrgas oksygen ilt happi tlen kyslík oxigén кислород οξυγόνο"
    ),
    "n2": _words(
        "n2 pn2 fn2 fen2 nitrogen stickstoff azote nitrógeno azoto stikstof kväve typpi azot"
    ),
    "water_vapour": _words("h2o ph2o fh2o vapour vapor wasserdampf vapeur vapore waterdamp"),
    "flow": _words(
        "flow airflow flowrate flw awf pneumotach pneumotachograph fluss fluß atemfluss durchfluss "
        "atemstrom volumenstrom luftstrom strömung débit flux flujo caudal flusso portata fluxo "
        "vazão débito debiet stroom luchtstroom flöde luftflöde luftstrøm strømning virtaus "
        "przepływ průtok prietok áramlás protok pretok akış akım поток потік расход ροή"
    ),
    "volume": _words(
        "volume vol volumen volym volum tilavuus objętość objem térfogat hacim объем όγκος"
    ),
}
_KNOWN = _TIME.union(*_ROLE_WORDS.values())
# Phrases and look-alikes, turned into one of the words above.
_REWRITES = [
    (re.compile(fold(pattern)), word)
    for pattern, word in {
        r"carbon.?dioxide|dioxyde de carbone|dióxido de carbono|anidride carbonica|"
        r"dwutlenek węgla|oxid uhličitý|szén.?dioxid|углекислый газ|二氧化碳|"
        r"\b[cс][oо0][ _]?2(?![0-9])": " co2 ",
        r"\bо2": " o2 ",
        r"^v ?(?:'|’|dot)$|volume(?:tric)? flow": " flow ",
        r"^v$": " volume ",
        r"^x value$": " time ",  # LabVIEW's
        r"end.?tidal": " et ",
    }.items()
]
# These make it a value per breath, a setting or another quantity, and not the waveform.
_DERIVED = _words(
    "peak max min mean avg average insp inspired fi set setting target alarm limit leak over ratio "
    "slope production output uptake consumption minute tidal sat saturation status flag valid "
    "quality temp temperature blood arterial pump sample sampling fresh bias delay zero v ve rr"
)
_NEUTRAL = _words(
    "airway aw air gas resp respiratory signal wave waveform curve trace concentration conc "
    "konzentration value y rate water"
)
_BRACKETS = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_BOUNDARY = re.compile(r"[\s_,;:/.-]+|(?=%)|(?<=[a-z2])(?=[A-Z])")


def split_unit(heading: str) -> tuple[str, str]:
    """Split a heading into its label and its unit. Both "Flow (L/s)" and "flow_l_s" give L/s."""
    for match in _BRACKETS.finditer(heading[:200]):
        if unit := known_unit(match[1]):
            return (heading[: match.start()] + heading[match.end() :]).strip(), unit
    for match in _BOUNDARY.finditer(heading[:200]):
        label, rest = heading[: match.start()], heading[match.end() :]
        unit = known_unit(rest) if label and not re.match(r"c?[on]2", fold(rest)) else None
        if unit and not (unit in TIME_UNITS and role_of(label) and not is_time_name(label)):
            return label, unit
    if heading.startswith("%"):
        return heading[1:].strip(), "%"
    if known_unit(heading) in ("s", "ms", "us", "min") and fold(heading) != "min":
        return heading, known_unit(heading) or ""
    return heading, ""


def is_time_name(label: str) -> bool:
    return not _TIME.isdisjoint(_tokens(label)) or known_unit(label) in ("s", "ms", "us")


@lru_cache(maxsize=4096)
def role_of(label: str) -> tuple[str, int] | None:
    """Return the role that a label suggests and how strongly, or None if it suggests none.

    The strength is 3 for a plain name such as "CO2", 2 for the name among unknown words, and 1 for
    "etCO2", which is usually a value per breath.
    """
    tokens = _tokens(label)
    if not _DERIVED.isdisjoint(tokens):
        return None
    roles = [role for role, words in _ROLE_WORDS.items() if not words.isdisjoint(tokens)]
    if "etco2" in tokens or "petco2" in tokens or ("et" in tokens and roles == ["co2"]):
        return "co2", 1  # some monitors call the waveform so
    if roles == ["co2", "volume"] and "vol" in tokens:
        roles.pop()
    if len(roles) != 1 or "et" in tokens:
        return None
    return roles[0], 3 if set(tokens) <= _ROLE_WORDS[roles[0]] | _NEUTRAL else 2


def _tokens(label: str) -> list[str]:
    """Split a label into lower-case words, with phrases such as "carbon dioxide" made one word."""
    spaced = re.sub(r"(?<=[a-z]{3})(?=[A-Z])|(?<=2)(?=[A-Z][a-z])", " ", label[:200])
    spaced = spaced.replace("\u0307", "'") if spaced[:1] == "V" else spaced  # V with a dot is flow
    text = fold(spaced).replace("_", " ").strip()
    for pattern, word in _REWRITES:
        text = pattern.sub(word, text)
    tokens = re.findall(r"[^\W_]+", text)
    # A number may tell repeated names apart, as in "Datetime2".
    return [part for token in tokens for part in _without_number(token)]


def _without_number(token: str) -> list[str]:
    stem = token.rstrip("0123456789")
    return [stem, token[len(stem) :]] if stem in _KNOWN and stem != token else [token]
