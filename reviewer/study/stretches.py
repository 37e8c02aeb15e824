"""The parts of a recording in which an operator split, merged or added breaths.

Operators may have cut such a stretch differently, so it is judged as a whole.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from reviewer.study.values import Layer, Reading, SessionValues

_SAME_BREATH = 0.8  # of their joint length, which two operators' breaths share if they are one


@dataclass(frozen=True, eq=False)
class Stretch:
    rows: tuple[int, ...]  # of the automatic breaths in it
    versions: Mapping[Layer, Sequence[Reading]]  # each operator's breaths there, in time order
    number: int  # the lowest breath number in it, which a settlement names
    start_s: float
    end_s: float


def are_one_breath(one: Reading, other: Reading) -> bool:
    shared_s = min(one.end_s, other.end_s) - max(one.start_s, other.start_s)
    return shared_s > _SAME_BREATH * (max(one.end_s, other.end_s) - min(one.start_s, other.start_s))


def find_stretches(session: SessionValues, layers: Sequence[Layer]) -> list[Stretch]:
    made = [(own.start_s, own.end_s, own.number) for layer in layers for own in layer.made]
    involved = session.in_any(layer.replaced for layer in layers)
    if not (made or involved.any()):
        return []
    # An automatic breath reaches as far as any operator has moved its ends.
    starts_s = np.min([layer.starts_s for layer in layers], axis=0)
    ends_s = np.max([layer.ends_s for layer in layers], axis=0)
    for start_s, end_s, _ in made:
        involved |= (starts_s < end_s) & (ends_s > start_s)
    found = [(starts_s[row], ends_s[row], row + 1) for row in np.flatnonzero(involved).tolist()]

    groups: list[list[tuple[float, float, int]]] = []
    reach_s = -np.inf
    for member in sorted([*made, *found]):
        if member[0] >= reach_s:
            groups.append([])
        groups[-1].append(member)
        reach_s = max(reach_s, member[1])
    made_by = {layer: {own.number: own for own in layer.made} for layer in layers}
    return [_stretch(session, made_by, group) for group in groups]


def _stretch(
    session: SessionValues,
    made_by: Mapping[Layer, Mapping[int, Reading]],
    members: Sequence[tuple[float, float, int]],
) -> Stretch:
    starts_s, ends_s, numbers = zip(*members, strict=True)
    rows = tuple(number - 1 for number in numbers if number <= session.breath_count)
    versions = {}
    for layer, made in made_by.items():
        readings = [layer.reading(row) for row in rows if not layer.replaced[row]]
        readings += [made[number] for number in set(numbers) & made.keys()]
        versions[layer] = sorted(readings, key=lambda reading: (reading.start_s, reading.number))
    return Stretch(rows, versions, min(numbers), float(min(starts_s)), float(max(ends_s)))
