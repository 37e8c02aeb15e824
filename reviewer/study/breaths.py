"""The breaths that stand for a session once its reviews are taken into account."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from reviewer.analysis.results import Floats, Indices, Mask
from reviewer.study import summary
from reviewer.study.kinds import Selection
from reviewer.study.subjects import counted, label_key
from reviewer.study.summary import Columns
from reviewer.study.values import Layer, OwnBreath, SessionValues

# What is counted on the way to a result, and how it reads after "3 breaths".
LEFT_OUT = {
    "rejected": "rejected",
    "unreviewed": "not reviewed",
    "one_operator": "not reviewed by both operators",
    "recheck": "to be checked again",
    "replaced": "split or merged by hand",
    "added": "made by hand, with nothing to pair them with",
    "no_value": "without a value",
}
INCLUDED = {
    "bulk": "accepted in bulk",
    "flagged": "flagged and not yet reviewed",
    "stale": "waiting to be checked again",
    "unaffected": "with a difference of zero, as no marker moved bears on this measure",
}


def tally_notes(tally: Counter[str]) -> list[str]:
    notes = []
    for heading, phrases in (("Left out", LEFT_OUT), ("Included", INCLUDED)):
        parts = [
            f"{counted(tally[k], 'breath')} {words}" for k, words in phrases.items() if tally[k]
        ]
        if parts:
            notes.append(f"{heading}: {'; '.join(parts)}.")
    return notes


def in_group(sessions: Iterable[SessionValues], group: str | None) -> list[SessionValues]:
    return [s for s in sessions if group is None or label_key(s.details.group) == label_key(group)]


def in_any(session: SessionValues, masks: Iterable[Mask]) -> Mask:
    found = np.zeros(session.breath_count, dtype=bool)
    for mask in masks:
        found |= mask
    return found


def standing(
    session: SessionValues, layers: Sequence[Layer], tally: Counter[str], among: Mask | bool = True
) -> Mask:
    """The automatic breaths that none of these operators rejected, split or merged.

    The others are counted, as far as they are `among` those that could have given a pair.
    """
    rejected = in_any(session, (layer.rejected for layer in layers))
    replaced = in_any(session, (layer.replaced for layer in layers)) & ~rejected
    tally.update(rejected=int((rejected & among).sum()), replaced=int((replaced & among).sum()))
    return ~(rejected | replaced)


@dataclass(frozen=True)
class Breaths:
    """In time order, one row each."""

    numbers: Indices
    starts_s: Floats
    columns: Columns

    def mean(self, key: str) -> float | None:
        return summary.summarise_columns(self.columns, [key])[key].mean


def final_breaths(
    session: SessionValues, keys: Iterable[str], selection: Selection, tally: Counter[str]
) -> Breaths:
    """Manual values where there are any, averaged over operators, and otherwise automatic ones."""
    layers = session.layers_of(selection.operator)
    own = [] if selection.uncorrected else _own_breaths(layers)
    rejected = in_any(session, (layer.rejected for layer in layers))
    replaced = in_any(session, (layer.replaced for layer in layers))
    seen = in_any(session, (layer.reviewed for layer in layers))
    stale = in_any(session, (layer.recheck for layer in layers))

    # Breaths made by hand take the place of those they were made from.
    rows = np.arange(session.breath_count) if selection.uncorrected else np.flatnonzero(~replaced)
    starts_s = np.append(session.starts_s[rows], [breath.state.start_s for breath in own])
    order = np.argsort(starts_s, kind="stable")

    def joined(values: Floats | Mask | Indices, of_own: Sequence[float | None]) -> Floats:
        return np.append(values[rows], np.array(of_own, dtype=float))[order]

    def marked(mask: Mask) -> Mask:
        return joined(mask, [0] * len(own)) > 0

    starts_s, unusable = starts_s[order], marked(rejected | replaced)
    in_span, chosen = _choose(session, starts_s, ~unusable, selection)
    tally.update(
        rejected=int(marked(rejected)[in_span].sum()),
        replaced=int(marked(replaced & ~rejected)[in_span].sum()),
        flagged=int(marked(session.flagged & ~seen)[chosen].sum()),
        stale=int(marked(stale)[chosen].sum()),
    )
    columns = {
        key: joined(
            session.automatic[key] if selection.uncorrected else _corrected(session, layers, key),
            [breath.values.get(key) for breath in own],
        )[chosen]
        for key in {*keys, "vt_ml"}
    }
    numbers = joined(np.arange(1, session.breath_count + 1), [b.state.number for b in own])
    return Breaths(numbers[chosen].astype(np.intp), starts_s[chosen], columns)


def _own_breaths(layers: Sequence[Layer]) -> list[OwnBreath]:
    """Where two operators made a breath at the same place, it counts once."""
    taken: list[OwnBreath] = []
    for layer in layers:
        others = [breath.state for breath in taken]
        taken += [
            breath
            for breath in layer.own
            if not any(
                breath.state.start_s < other.end_s and other.start_s < breath.state.end_s
                for other in others
            )
        ]
    return taken


def _corrected(session: SessionValues, layers: Sequence[Layer], key: str) -> Floats:
    total, count = np.zeros((2, session.breath_count))
    for layer in layers:
        total += np.where(layer.reviewed, layer.manual[key], 0)
        count += layer.reviewed
    return np.where(count > 0, total / np.maximum(count, 1), session.automatic[key])


def _choose(
    session: SessionValues, starts_s: Floats, kept: Mask, selection: Selection
) -> tuple[Indices, Indices]:
    """The breaths of the span, and those of them that are kept."""
    every = np.ones_like(kept)
    if selection.span == "last_ten":
        span = summary.ten_in_a_row(kept, len(kept))
    elif selection.span == "last_minute":
        span = summary.in_last_minute(starts_s, every, session.duration_s)
    elif selection.span == "blood_gas":
        windows = [summary.in_blood_gas_window(starts_s, every, g) for g in session.blood_gases]
        span = np.unique(np.concatenate([np.empty(0, np.intp), *windows]))
    else:
        span = np.flatnonzero(every)
    return span, span[kept[span]]
