"""Which breaths count, and with which values. Every summary, trend, statistic and export asks here.

Each breath gets one fate: it is used, or left out for one stated reason.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from reviewer.analysis.arrays import Floats, Indices, Mask
from reviewer.session.review.numbering import overlap
from reviewer.session.review.state import Settlement
from reviewer.study import summary
from reviewer.study.consensus import find_disputes
from reviewer.study.counting import Counting, Selection
from reviewer.study.stretches import Stretch, are_one_breath, find_stretches
from reviewer.study.summary import WEIGHT_KEYS, Columns
from reviewer.study.values import Layer, Reading, SessionValues
from reviewer.words import count_of

USED = "used"
# Why a breath is not used, as it reads after "3 breaths".
FATES = {
    "rejected": "rejected",
    "replaced": "split or merged by hand",
    "unaccepted": "made by hand and not accepted",
    "overlapping": "made by hand over another breath",
    "disputed": "disputed and not settled",
    "unreviewed": "not reviewed",
    "unseen_flag": "flagged and not looked at",
    "outside": "outside the chosen span",
}
# With what else keeps a breath from giving a pair.
LEFT_OUT = {
    **FATES,
    "unseen": "accepted in bulk, which is no reading",
    "one_operator": "not read by both operators",
    "one_pass": "not marked in both passes",
    "recheck": "to be checked again",
    "added": "made by hand, with nothing to pair them with",
    "unaffected": "on which no marker that was moved bears on this measure",
    "no_value": "without a value",
}
INCLUDED = {
    "not_reviewed": "not reviewed",
    "flagged": "flagged and not yet reviewed",
    "stale": "waiting to be checked again",
}


def tally_notes(tally: Counter[str]) -> list[str]:
    notes = []
    for heading, phrases in (("Left out", LEFT_OUT), ("Included", INCLUDED)):
        parts = [
            f"{count_of(tally[k], 'breath')} {words}" for k, words in phrases.items() if tally[k]
        ]
        if parts:
            notes.append(f"{heading}: {'; '.join(parts)}.")
    return notes


def standing(
    session: SessionValues, layers: Sequence[Layer], tally: Counter[str], among: Mask | bool = True
) -> Mask:
    """The automatic breaths that none of these operators rejected, split or merged.

    The others are counted, as far as they are `among` those that could have given a pair.
    """
    rejected = session.in_any(layer.rejected for layer in layers)
    replaced = session.in_any(layer.replaced for layer in layers) & ~rejected
    tally.update(rejected=int((rejected & among).sum()), replaced=int((replaced & among).sum()))
    return ~(rejected | replaced)


@dataclass(frozen=True)
class Breaths:
    """In time order, one row each."""

    numbers: Indices
    labels: NDArray[np.object_]  # of those made by hand; empty for the others
    starts_s: Floats
    fates: NDArray[np.object_]  # USED, or a key of FATES
    reasons: NDArray[np.object_]  # as typed, where it was rejected
    reviewed: Mask  # by someone whose review counts, in bulk too
    read: Mask  # and looked at by itself
    corrected: Mask
    flagged: Mask
    stale: Mask
    columns: Columns = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.numbers)

    def take(self, rows: Indices) -> Self:
        arrays = (getattr(self, one.name)[rows] for one in fields(self)[:-1])
        return type(self)(*arrays, summary.take(self.columns, rows))  # type: ignore[call-arg]

    @property
    def used(self) -> Mask:
        return np.asarray(self.fates == USED)

    @property
    def unseen_flags(self) -> Mask:
        return self.flagged & ~self.read

    def label(self, row: int) -> str:
        return str(self.labels[row] or self.numbers[row])

    def mean(self, key: str) -> float | None:
        return summary.summarise_columns(self.columns, [key])[key].mean


def all_breaths(session: SessionValues, keys: Iterable[str], selection: Selection) -> Breaths:
    """Every breath that was found or made, with its fate.

    Its values are the mean of its readers', or else the automatic ones.
    """
    judged = _judged(session, selection)
    rows = np.argsort(judged.breaths.starts_s, kind="stable")
    if selection.uncorrected:
        rows = rows[rows < session.breath_count]
    columns = {key: judged.values(session, key, selection)[rows] for key in {*keys, *WEIGHT_KEYS}}
    breaths = replace(judged.breaths.take(rows), columns=columns)
    fates = breaths.fates.copy()
    # A breath that others have taken the place of neither breaks a row nor lies in a span.
    present = np.flatnonzero((fates != "replaced") | selection.uncorrected)
    inside = np.zeros(len(fates), dtype=bool)
    inside[present[_span(session, breaths.starts_s[present], breaths.used[present], selection)]] = 1
    fates[present[~inside[present]]] = "outside"
    return replace(breaths, fates=fates)


def final_breaths(
    session: SessionValues, keys: Iterable[str], selection: Selection, tally: Counter[str]
) -> Breaths:
    """The breaths that are used. `tally` learns of the others, and of what is unfinished."""
    breaths = all_breaths(session, keys, selection)
    unremarkable = {USED, "outside"} | ({"replaced"} if not selection.uncorrected else set())
    tally.update(
        {fate: n for fate, n in Counter(breaths.fates).items() if fate not in unremarkable}
    )
    used = breaths.take(np.flatnonzero(breaths.used))
    tally.update(unfinished_tally(used))
    return used


def unfinished_tally(used: Breaths) -> Counter[str]:
    return Counter(
        not_reviewed=int((~used.reviewed).sum()),
        flagged=int(used.unseen_flags.sum()),
        stale=int(used.stale.sum()),
    )


class Flow(NamedTuple):
    """Found and made by hand, less all that is left out, gives those used."""

    found: int
    made_by_hand: int
    left_out: Mapping[str, int]  # by a phrase such as "rejected: cough"
    used: int

    def lines(self, most_reasons: int | None = None) -> list[tuple[str, int]]:
        """Reasons for rejection beyond the commonest `most_reasons` go together."""
        made = [("Made by hand", self.made_by_hand)] * bool(self.made_by_hand)
        rejections = [why for why in self.left_out if why.startswith(FATES["rejected"])]
        rare = rejections[most_reasons:] if most_reasons else []
        steps: Counter[str] = Counter()
        for why, count in self.left_out.items():
            steps["rejected, for other reasons" if why in rare else why] += count
        less = [(f"Less: {why}", -count) for why, count in steps.items()]
        return [("Found by the analysis", self.found), *made, *less, ("Used", self.used)]


def flow_of_counts(sessions: Iterable[SessionValues], selection: Selection) -> Flow:
    found = total = 0
    fates: Counter[tuple[str, str]] = Counter()
    spellings: dict[str, str] = {}
    for session in sessions:
        breaths = all_breaths(session, (), selection)
        found, total = found + session.breath_count, total + len(breaths)
        for fate, reason in zip(breaths.fates, breaths.reasons, strict=True):
            reason = " ".join(reason.split()) if fate == "rejected" else ""
            fates[fate, spellings.setdefault(reason.casefold(), reason)] += 1
    left_out = {
        FATES[fate] + (f", {reason or 'no reason given'}" if fate == "rejected" else ""): count
        for wanted in FATES
        for (fate, reason), count in fates.most_common()
        if fate == wanted
    }
    return Flow(found, total - found, left_out, fates[USED, ""])


def _span(session: SessionValues, starts_s: Floats, used: Mask, selection: Selection) -> Indices:
    every = np.ones_like(used)
    if selection.span == "last_ten":
        return summary.ten_in_a_row(used, len(used))
    if selection.span == "last_minute":
        return summary.in_last_minute(starts_s, every, session.duration_s)
    if selection.span == "blood_gas":
        windows = [summary.in_blood_gas_window(starts_s, every, g) for g in session.blood_gases]
        return np.unique(np.concatenate([np.empty(0, np.intp), *windows]))
    return np.flatnonzero(every)


def _judged(session: SessionValues, counting: Counting) -> "_Judgement":
    """Kept with the session, since a workbook asks again for each measure and comparison."""
    choice = tuple(getattr(counting, one.name) for one in fields(Counting))
    if choice not in session.judgements:
        session.judgements[choice] = _Judgement(session, counting)
    judgement: _Judgement = session.judgements[choice]
    return judgement


class _Made(NamedTuple):
    """A breath made by hand, with the readings of all who made much the same one."""

    breath: Reading
    readings: list[Reading]
    fate: str
    reason: str


class _Judgement:
    """The automatic breaths come first, in their order, and then those made by hand."""

    def __init__(self, session: SessionValues, counting: Counting) -> None:
        self._layers = layers = session.layers_of(counting.operator)
        count = session.breath_count
        self._fates, self._reasons = np.full(count, USED, object), np.full(count, "", object)
        self._heard = {layer: np.ones(count, dtype=bool) for layer in layers}
        self._made: list[_Made] = []
        disputes = find_disputes(session, counting.tolerance_percent) if counting.consensus else []
        settlements = {dispute.number: dispute.settlement for dispute in disputes}

        for layer in reversed(layers):
            self._fates[layer.rejected] = "rejected"
            self._reasons[list(layer.reasons)] = list(layer.reasons.values())
        stretches = find_stretches(session, layers)
        for number in settlements.keys() - {stretch.number for stretch in stretches}:
            versions = {layer: [layer.reading(number - 1)] for layer in layers}
            stretches.append(Stretch((number - 1,), versions, number, 0.0, 0.0))
        for stretch in stretches:
            settlement = settlements.get(stretch.number)
            self._judge(
                stretch, settlement, is_open=stretch.number in settlements and not settlement
            )
        self.breaths = self._table(session)
        if counting.breaths == "reviewed":
            self.breaths.fates[self.breaths.used & ~self.breaths.reviewed] = "unreviewed"
        if counting.breaths != "not_rejected":
            self.breaths.fates[self.breaths.used & self.breaths.unseen_flags] = "unseen_flag"

    def _judge(self, stretch: Stretch, settlement: Settlement | None, *, is_open: bool) -> None:
        """One operator's breaths stand for the stretch, so that no instant counts twice.

        It is the one who cut it most finely, among those who cut it at all. Whatever anyone
        rejected there is left out, unless a settlement says otherwise.
        """
        versions = dict(stretch.versions)
        if settlement and settlement.operator:
            name = settlement.operator.casefold()
            versions = {k: v for k, v in versions.items() if k.operator.casefold() == name}
        elif settlement and not settlement.rejected:  # the mean, of those who did not reject it
            versions = {k: v for k, v in versions.items() if any(r.is_read for r in v)} or versions
        chosen = max(versions.values(), key=lambda v: (any(r.label for r in v), len(v)))
        everyone = [reading for readings in versions.values() for reading in readings]
        rejections = [reading for reading in everyone if reading.status == "rejected"]

        rows = list(stretch.rows)
        self._fates[rows], self._reasons[rows] = "replaced", ""
        for layer in self._heard.keys() - versions.keys():
            self._heard[layer][rows] = False
        taken: list[Reading] = []
        for breath in chosen:
            rejected = [one for one in rejections if overlap(one.extent_s, breath.extent_s)]
            fate, reason = USED, next((one.reason for one in rejected if one.reason), "")
            if is_open:
                fate = "disputed"
            elif settlement and settlement.rejected:
                fate, reason = "rejected", reason or "by consensus"
            elif rejected:
                fate = "rejected"
            elif breath.label and not breath.is_read:
                fate = "unaccepted"
            elif any(overlap(one.extent_s, breath.extent_s) for one in taken):
                fate = "overlapping"
            taken += [breath] * (fate == USED)
            if breath.label:
                alike = [r for r in everyone if r.label and r.is_read and are_one_breath(r, breath)]
                self._made.append(_Made(breath, alike or [breath], fate, reason))
                continue
            row = breath.number - 1
            self._fates[row], self._reasons[row] = fate, reason
            for layer in versions:  # ends that were moved into a breath made by hand do not count
                extent_s = layer.starts_s[row], layer.ends_s[row]
                self._heard[layer][row] = not any(
                    other.label and overlap(other.extent_s, extent_s) for other in chosen
                )

    def _table(self, session: SessionValues) -> Breaths:
        made = [one.breath for one in self._made]

        def heard(quality: str, of_made: Iterable[bool]) -> Mask:
            masks = (getattr(layer, quality) & self._heard[layer] for layer in self._layers)
            return np.append(session.in_any(masks), np.array(list(of_made), dtype=bool))

        def texts(first: NDArray[np.object_], more: Iterable[str]) -> NDArray[np.object_]:
            return np.append(first, np.array(list(more), dtype=object))

        are_read = [one.is_read for one in made]
        numbers = np.arange(1, session.breath_count + 1)
        return Breaths(
            numbers=np.append(numbers, np.array([one.number for one in made], np.intp)),
            labels=texts(np.full(len(numbers), "", object), (one.label for one in made)),
            starts_s=np.append(session.starts_s, [one.start_s for one in made]),
            fates=texts(self._fates, (one.fate for one in self._made)),
            reasons=texts(self._reasons, (one.reason for one in self._made)),
            reviewed=heard("reviewed", are_read),
            read=heard("read", are_read),
            corrected=heard("corrected", are_read),
            flagged=np.append(session.flagged, np.zeros(len(made), dtype=bool)),
            stale=heard("recheck", (one.recheck for one in made)),
        )

    def values(self, session: SessionValues, key: str, selection: Selection) -> Floats:
        automatic = session.automatic[key]
        total, count = np.zeros((2, len(automatic)))
        for layer in () if selection.uncorrected else self._layers:
            counts = layer.read & self._heard[layer]
            total += np.where(counts, layer.manual[key], 0)
            count += counts
        of_made = [np.array([r.values.get(key) for r in one.readings], float) for one in self._made]
        found = np.where(count > 0, total / np.maximum(count, 1), automatic)
        return np.append(found, [readings.mean() for readings in of_made])
