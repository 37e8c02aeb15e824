"""A session's numbers, read once into columns so that they can be compared in many ways."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from reviewer.analysis.measures import MEASURES
from reviewer.analysis.planimetry import PLANIMETER_MEASURES
from reviewer.analysis.results import Floats, Mask
from reviewer.analysis.settings import BloodGas
from reviewer.session.details import Details
from reviewer.session.review import Review
from reviewer.session.session import Session
from reviewer.session.state import BreathState
from reviewer.study.summary import Columns

_ALWAYS_READ = ("vt_ml", "arterial_pco2_mmhg", "arterial_po2_mmhg")
_FINGERPRINT_SAMPLES = 4096


class OwnBreath(NamedTuple):
    """A reviewed breath that an operator made by splitting, merging or adding."""

    state: BreathState
    values: Mapping[str, float | None]


@dataclass(frozen=True, eq=False)
class Layer:
    """One operator's work. Row i of every array is automatic breath i + 1."""

    operator: str
    blind: bool
    accepted: Mask
    corrected: Mask
    rejected: Mask
    replaced: Mask  # split or merged away
    recheck: Mask
    bulk: Mask
    traced: Mask
    manual: Columns
    planimeter: Columns
    own: tuple[OwnBreath, ...]
    own_traced: int

    @property
    def reviewed(self) -> Mask:
        return self.accepted | self.corrected


@dataclass(frozen=True, eq=False)
class SessionValues:
    path: Path
    details: Details
    simulated: bool
    fingerprint: str  # equal in copies of one recording
    conventions: Mapping[str, object]  # what has to be alike for sessions to be pooled, by name
    duration_s: float
    blood_gases: tuple[BloodGas, ...]
    starts_s: Floats
    flagged: Mask
    automatic: Columns
    layers: tuple[Layer, ...]

    @property
    def breath_count(self) -> int:
        return len(self.starts_s)

    def layers_of(self, operator: str | None, *, blind: bool | None = False) -> list[Layer]:
        """None takes every operator, or blind and ordinary work alike."""
        return [
            layer
            for layer in self.layers
            if (operator is None or operator.casefold() == layer.operator.casefold())
            and blind in (None, layer.blind)
        ]


def read_values(session: Session, keys: Iterable[str] = MEASURES) -> SessionValues:
    """Fewer `keys` take less memory. The result does not need the session to stay open."""
    keys = tuple(dict.fromkeys((*keys, *_ALWAYS_READ)))
    table = session.table()
    missing = np.full(len(table), np.nan)
    automatic = {key: np.array(table.measures.get(key, missing)) for key in keys}
    layers = (
        _read_layer(session.review(operator, blind=blind), automatic)
        for operator, blind in session.layers()
    )
    return SessionValues(
        session.path,
        session.details,
        session.simulated,
        _fingerprint(session),
        _conventions(session),
        session.recording.duration_s,
        session.settings.blood_gases,
        np.array(table.markers["start"]),
        np.array([bool(flags) for flags in table.flags]),
        automatic,
        tuple(layer for layer in layers if layer is not None),
    )


def _conventions(session: Session) -> dict[str, object]:
    settings = session.settings
    custom = settings.fit_window == "custom"
    return {
        "fit windows": settings.custom_fit_percent if custom else settings.fit_window,
        "conditions for gas volumes (STPD and BTPS)": settings.stpd_output,
        "corrections of the analyser's rise time": bool(settings.rise_time_ms),
        "versions of the methods": session.analysis.method_version,
    }


def _fingerprint(session: Session) -> str:
    """The file's hash alone will not do: one file can hold several recordings."""
    recording = session.recording
    middle = recording.sample_count // 2
    digest = hashlib.sha256(recording.co2.samples[middle : middle + _FINGERPRINT_SAMPLES].tobytes())
    digest.update(repr([source.sha256 for source in recording.sources]).encode())
    return f"{recording.sample_count}:{digest.hexdigest()}"


def _read_layer(review: Review, automatic: Columns) -> Layer | None:
    count = len(automatic["vt_ml"])
    states = list(review.breaths())
    original = [state for state in states if state.has_automatic]
    traced = {n: found for n in review.outlined() if n <= count and (found := review.planimeter(n))}
    if not traced and len(original) == count and all(s.status == "unreviewed" for s in states):
        return None

    def where(numbers: Iterable[int]) -> Mask:
        return np.isin(np.arange(1, count + 1), list(numbers))

    def having(status: str) -> Mask:
        return where(state.number for state in original if state.status == status)

    results = review.manual_results()
    accepted = having("accepted")
    corrected = (
        (s.number, results[s.number].measures) for s in original if s.status == "corrected"
    )
    manual = _columns(corrected, list(automatic), count)
    for key, column in manual.items():
        column[accepted] = automatic[key][accepted]
    return Layer(
        review.operator,
        review.blind,
        accepted,
        having("corrected"),
        having("rejected"),
        ~where(state.number for state in original),
        where(state.number for state in original if state.recheck),
        where(state.number for state in original if state.bulk),
        where(traced),
        manual,
        _columns(traced.items(), PLANIMETER_MEASURES, count),
        tuple(
            OwnBreath(state, results[state.number].measures)
            for state in states
            if not state.has_automatic and state.has_manual
        ),
        sum(number > count for number in review.outlined()),
    )


def _columns(
    by_number: Iterable[tuple[int, Mapping[str, float | None]]], keys: Sequence[str], count: int
) -> Columns:
    table = np.full((len(keys), count), np.nan)
    for number, values in by_number:
        table[:, number - 1] = [values.get(key) for key in keys]
    return dict(zip(keys, table, strict=True))
