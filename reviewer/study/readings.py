"""The pairs of values that one session gives, breath by breath, for each kind of comparison."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reviewer.analysis.arrays import Floats, Indices, Mask
from reviewer.analysis.settings import BloodGas
from reviewer.session.details import TUBE_VOLUME
from reviewer.session.review.state import SECOND_PASS
from reviewer.study.breaths import final_breaths, standing
from reviewer.study.kinds import Comparison
from reviewer.study.subjects import day_key, subject_key
from reviewer.study.summary import Columns, weights_of
from reviewer.study.values import SessionValues

# A Bohr ratio follows from the pressure put in place of the alveolar one, and a bag's mixed PCO2.
_ALVEOLAR_OF_RATIO = {
    "vd_vt_enghoff": "arterial_pco2_mmhg",
    "vd_vt_bohr_midpoint": "alveolar_pco2_midpoint_mmhg",
    "vd_vt_bohr_curve": "alveolar_pco2_curve_mmhg",
    "vd_vt_effective": "alveolar_pco2_effective_mmhg",
}
_BLOOD_GAS_FIELDS = {"arterial_pco2_mmhg": "pco2_mmhg", "arterial_po2_mmhg": "po2_mmhg"}


class Readings(NamedTuple):
    """One row per pair. A breath that two operators read has two."""

    breath: Indices
    layer: Indices  # into SessionValues.layers; -1 where the pair is no one operator's
    sample: Indices  # which of the session's blood gases; 0 where none is involved
    a: Floats
    b: Floats
    a_weight: Floats  # in a session's mean
    b_weight: Floats

    def take(self, rows: Mask | Indices) -> "Readings":
        return Readings._make(column[rows] for column in self)


def joined(parts: Sequence[Readings]) -> Readings:
    nothing = Readings._make([*np.empty((3, 0), np.intp), *np.empty((4, 0))])
    return Readings._make(np.concatenate(column) for column in zip(nothing, *parts, strict=True))


def read_pairs(
    session: SessionValues,
    study: Sequence[SessionValues],
    comparison: Comparison,
    tally: Counter[str],
) -> Readings | str:
    """The pairs with both values, or what the whole session lacks, in words."""
    found: Readings | str
    if comparison.kind == "repeat":
        found = _between_passes(session, comparison, tally)
    elif comparison.family == "hand":
        found = _against_automatic(session, comparison, tally)
    elif comparison.family == "operators":
        found = _between_operators(session, comparison, tally)
    else:
        found = _measured(session, study, comparison, tally)
    if isinstance(found, str):
        return found
    whole = np.isfinite(found.a) & np.isfinite(found.b)
    tally["no_value"] += len(np.setdiff1d(found.breath[~whole], found.breath[whole]))
    found = found.take(whole)
    if comparison.kind in ("corrected", "operator_corrected", "blind", "operator_blind", "repeat"):
        # Such a pair agrees because it is one number, and would only narrow the limits.
        automatic = session.automatic[comparison.measure][found.breath - 1]
        a_same, b_same = np.isclose([found.a, found.b], automatic, rtol=1e-9, atol=0)
        same = a_same & b_same
        if not comparison.kind.endswith("corrected"):
            same &= same.all()  # a blind reading can hit the automatic value, as on a flat plateau
        tally["unaffected"] += len(np.setdiff1d(found.breath[same], found.breath[~same]))
        found = found.take(~same)
    return found


def _rows(use: Mask, a: Columns, b: Columns, key: str, layer: int) -> Readings:
    numbers = np.flatnonzero(use) + 1
    values = a[key][use], b[key][use], weights_of(a, key)[use], weights_of(b, key)[use]
    return Readings(numbers, np.full_like(numbers, layer), np.zeros_like(numbers), *values)


def _against_automatic(
    session: SessionValues, comparison: Comparison, tally: Counter[str]
) -> Readings:
    kind = comparison.kind
    blind = {"blind": True, "planimeter": None}.get(kind, False)
    layers = session.layers_of(comparison.operator, blind=blind)
    done = [layer.traced if kind == "planimeter" else layer.read for layer in layers]
    whole_session = kind in ("manual", "corrected")
    touched = session.in_any(done)
    kept = standing(session, layers, tally, touched if kind == "planimeter" else True)
    usable = [mask & kept & ~layer.recheck for mask, layer in zip(done, layers, strict=True)]
    tally["recheck"] += int((touched & kept & ~session.in_any(usable)).sum())
    if kind == "planimeter":
        tally["added"] += sum(layer.own_traced for layer in layers)
    if whole_session:
        in_bulk = session.in_any(layer.reviewed & layer.bulk for layer in layers)
        tally["unseen"] += int((kept & ~touched & in_bulk).sum())
        tally["unreviewed"] += int((kept & ~touched & ~in_bulk).sum())
        tally["added"] += sum(len(layer.own) for layer in layers)

    parts = []
    for use, layer in zip(usable, layers, strict=True):
        if whole_session:
            tally.update(reviewed=int(use.sum()), corrected=int((use & layer.corrected).sum()))
        use = use & layer.corrected if kind == "corrected" else use
        by_hand = layer.planimeter if kind == "planimeter" else layer.manual
        index = session.layers.index(layer)
        parts.append(_rows(use, by_hand, session.automatic, comparison.measure, index))
    return joined(parts)


def _between_passes(
    session: SessionValues, comparison: Comparison, tally: Counter[str]
) -> Readings:
    parts = []
    for second in session.layers_of(comparison.operator, blind=SECOND_PASS):
        for first in session.layers_of(second.operator, blind=True):
            kept = standing(session, [first, second], tally)
            both, stale = kept & first.read & second.read, first.recheck | second.recheck
            tally["one_pass"] += int((kept & (first.read ^ second.read)).sum())
            tally["recheck"] += int((both & stale).sum())
            index = session.layers.index(second)
            parts.append(
                _rows(both & ~stale, first.manual, second.manual, comparison.measure, index)
            )
    return joined(parts)


def _between_operators(
    session: SessionValues, comparison: Comparison, tally: Counter[str]
) -> Readings | str:
    blind = comparison.kind == "operator_blind"
    layers = session.layers_of(comparison.operator, blind=blind)
    layers += session.layers_of(comparison.other_operator, blind=blind)
    if len(layers) < 2:
        return f"not {'marked blind' if blind else 'reviewed'} by both operators"
    first, second = layers
    kept = standing(session, layers, tally)
    both = kept & first.read & second.read
    use = both & ~first.recheck & ~second.recheck
    expected = kept & (first.reviewed | second.reviewed) if blind else kept
    tally.update(
        one_operator=int((expected & ~both).sum()),
        recheck=int((both & ~use).sum()),
        added=len(first.own) + len(second.own),
    )
    corrected = use & (first.corrected | second.corrected)
    if not blind:
        tally.update(reviewed=int(use.sum()), corrected=int(corrected.sum()))
    use = corrected if comparison.kind == "operator_corrected" else use
    return _rows(use, first.manual, second.manual, comparison.measure, -1)


def _measured(
    session: SessionValues,
    study: Sequence[SessionValues],
    comparison: Comparison,
    tally: Counter[str],
) -> Readings | str:
    kind, key, other = comparison.kind, comparison.measure, comparison.second_measure
    references = session.details.references
    known: float | None = None
    baseline, bag = 0.0, references.get("mixed_pco2_mmhg")
    if kind == "tube":
        if not (known := references.get(TUBE_VOLUME)):
            return "without a tube"
        if (found := _without_tube(session, study, comparison)) is None:
            return "whose subject has no session without a tube"
        baseline = found
    elif kind == "reference":
        known = references.get(other)
        alveolar_key = _ALVEOLAR_OF_RATIO.get(other, "")
        if known is None and bag is not None and (alveolar := references.get(alveolar_key)):
            known = 1 - bag / alveolar
        if known is None:
            if bag is None or alveolar_key not in _BLOOD_GAS_FIELDS:
                return "without this reference value"
            other = alveolar_key

    samples = None
    if known is None and (sampled := _BLOOD_GAS_FIELDS.get(other) or _BLOOD_GAS_FIELDS.get(key)):
        gases = [gas for gas in session.blood_gases if getattr(gas, sampled) is not None]
        if not gases:
            return "without this blood gas"
        samples = gases
        if comparison.span == "all":
            comparison = replace(comparison, span="blood_gas")
    breaths = final_breaths(
        session, (key,) if known is not None else (key, other), comparison, tally
    )
    if not len(breaths.numbers):
        return "without a usable breath in the chosen span"

    a, a_weight = breaths.columns[key] - baseline, weights_of(breaths.columns, key)
    b_weight = weights_of(breaths.columns, other) if kind == "method" else a_weight
    b = breaths.columns[other] if known is None else np.full_like(a, known)
    if kind == "reference" and known is None and bag is not None:
        b = 1 - bag / b
    sample = np.zeros_like(breaths.numbers)
    if samples:
        sample = np.argmin([_distance(g, breaths.starts_s) for g in samples], axis=0)
    return Readings(breaths.numbers, np.full_like(sample, -1), sample, a, b, a_weight, b_weight)


def _distance(gas: BloodGas, starts_s: Floats) -> Floats:
    """Least for the blood gas that applies: the nearest timed one, or else one without a time."""
    first_s, last_s = gas.span_s
    apart_s = np.full_like(starts_s, 1e12) if gas.time_s is None else np.abs(starts_s - gas.time_s)
    return np.where((first_s <= starts_s) & (starts_s <= last_s), apart_s, np.inf)


def _without_tube(
    session: SessionValues, study: Sequence[SessionValues], comparison: Comparison
) -> float | None:
    """The mean of the subject's sessions without a tube: of the same date, if there are any."""
    means = [
        (day_key(other), mean)
        for other in study
        if subject_key(other) == subject_key(session)
        and not other.details.references.get(TUBE_VOLUME)
        for breaths in [final_breaths(other, [comparison.measure], comparison, Counter())]
        if (mean := breaths.mean(comparison.measure)) is not None
    ]
    same_day = [mean for date, mean in means if date == day_key(session)]
    return float(np.mean(same_day or [mean for _, mean in means])) if means else None
