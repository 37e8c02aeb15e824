"""Where operators disagree about a breath, and how that was settled."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from reviewer.analysis.arrays import Floats, Mask
from reviewer.analysis.measures import MEASURES
from reviewer.session.review.state import Settlement
from reviewer.study.stretches import Stretch, are_one_breath, find_stretches
from reviewer.study.values import COMPARED_KEYS, Layer, Reading, SessionValues

_ON_REJECTION, _ON_CUTS = "Rejected by one and not by another", "Split, merged or added differently"


@dataclass(frozen=True, eq=False)
class Dispute:
    number: int  # the breath that `Review.settle` takes
    why: str
    readings: Mapping[str, Sequence[Reading]]  # by operator, of those who worked there
    settlement: Settlement | None  # None while it is open, and once a reading has changed again

    @property
    def start_s(self) -> float:
        return min(one.start_s for readings in self.readings.values() for one in readings)

    @property
    def end_s(self) -> float:
        return max(one.end_s for readings in self.readings.values() for one in readings)


def find_disputes(session: SessionValues, tolerance_percent: float) -> list[Dispute]:
    """In time order, settled ones too. A bulk accept is no reading, and so disputes nothing."""
    layers = session.layers_of(None)
    if len(layers) < 2:
        return []
    stretches = find_stretches(session, layers)
    found = [_of_stretch(stretch, layers, tolerance_percent) for stretch in stretches]

    read = np.array([layer.read for layer in layers])
    doubtful = read.any(axis=0) & session.in_any(layer.rejected for layer in layers)
    for key in COMPARED_KEYS:
        values = np.array([layer.manual[key] for layer in layers])
        doubtful |= _apart_percent(values, read) > tolerance_percent
    settled = [n - 1 for layer in layers for n in layer.settlements if n <= session.breath_count]
    doubtful[settled] = True
    doubtful[[row for stretch in stretches for row in stretch.rows]] = False
    for row in np.flatnonzero(doubtful).tolist():
        versions = {layer: [layer.reading(row)] for layer in layers}
        alone = Stretch((row,), versions, row + 1, session.starts_s[row], session.ends_s[row])
        found.append(_of_stretch(alone, layers, tolerance_percent))
    return sorted(filter(None, found), key=lambda dispute: dispute.start_s)


def _apart_percent(values: Floats, read: Mask) -> Floats:
    """The range of the readings over their mean size; infinite where only some have a value."""
    known = read & ~np.isnan(values)
    highest = np.where(known, values, -np.inf).max(axis=0)
    lowest = np.where(known, values, np.inf).min(axis=0)
    with np.errstate(all="ignore"):
        apart = np.nan_to_num(200 * (highest - lowest) / (abs(highest) + abs(lowest)))
    return np.where(known.any(axis=0) & (known != read).any(axis=0), np.inf, apart)


def _of_stretch(stretch: Stretch, layers: Sequence[Layer], tolerance: float) -> Dispute | None:
    worked = {
        layer.operator: readings
        for layer, readings in stretch.versions.items()
        if any(one.is_read or one.status == "rejected" for one in readings)
    }
    reasons = (_difference(*pair, tolerance) for pair in combinations(worked.values(), 2))
    why = next(filter(None, reasons), "")
    settlements = (layer.settlements.get(stretch.number) for layer in layers)
    latest = max(filter(None, settlements), key=lambda one: one.rank, default=None)
    changed = max((one.rank for readings in worked.values() for one in readings), default=0)
    names = {name.casefold() for name in worked}
    if latest and (latest.rank < changed or (latest.operator or "").casefold() not in {"", *names}):
        latest = None
    if not worked or not (why or latest):
        return None
    return Dispute(stretch.number, why or "Within the tolerance", worked, latest)


def _difference(first: Sequence[Reading], second: Sequence[Reading], tolerance: float) -> str:
    if all(one.status == "rejected" for one in (*first, *second)):
        return ""
    if len(first) != len(second):
        return _ON_CUTS
    for one, other in zip(first, second, strict=True):
        if one.number != other.number and not are_one_breath(one, other):
            return _ON_CUTS
        if (one.is_read, other.status) == (True, "rejected"):
            return _ON_REJECTION
        if (other.is_read, one.status) == (True, "rejected"):
            return _ON_REJECTION
        if one.is_read and other.is_read:
            values = np.array(
                [[r.values.get(k) for k in COMPARED_KEYS] for r in (one, other)], float
            )
            apart = _apart_percent(values, np.ones_like(values, dtype=bool))
            if apart.max() > tolerance:
                label, worst = MEASURES[COMPARED_KEYS[apart.argmax()]].label, apart.max()
                return f"{label} " + (
                    "is missing in one" if worst > 200 else f"differs by {worst:.1f} %"
                )
    return ""
