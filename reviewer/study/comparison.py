"""One comparison over the sessions of a study: its pairs, its statistics and what to know of them.

Read the sessions once with `sessions.read_each(paths, values.read_values)`, then `compare`.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from reviewer.agreement.basics import are_repeated, number_labels
from reviewer.agreement.paired import Agreement, agreement
from reviewer.analysis.arrays import Floats, Indices
from reviewer.analysis.measures import MEASURES
from reviewer.study.breaths import tally_notes
from reviewer.study.kinds import KINDS, Comparison, suits
from reviewer.study.readings import Readings, joined, read_pairs
from reviewer.study.subjects import (
    distinct_operators,
    left_out,
    pooled_sessions,
    pooling_notes,
    subject_key,
)
from reviewer.study.summary import summary_of
from reviewer.study.values import SessionValues
from reviewer.words import count_of

_FEW_SUBJECTS = 5


class Source(NamedTuple):
    """Where a pair came from."""

    path: Path
    subject: str
    group: str
    breath: int | None  # None for a session mean
    label: str  # of the breath, as the user reads it
    operator: str  # whose review shows the pair, where that matters
    blind: bool
    start_s: float


@dataclass(frozen=True, eq=False)
class Compared:
    """`a` and `b` are in the comparison's unit."""

    comparison: Comparison
    a: Floats
    b: Floats
    agreement: Agreement
    subject_count: int
    reviewed: int  # with `corrected`: readings by an operator; 0 where the kind has none
    corrected: int
    in_bulk: int  # breaths that were only accepted in bulk, and so gave no pair
    notes: tuple[str, ...]  # whole sentences, to be shown with the numbers
    sessions: tuple[SessionValues, ...]  # those that gave a pair
    session_index: Indices
    _readings: Readings

    @property
    def share_corrected(self) -> float | None:
        return self.corrected / self.reviewed if self.reviewed else None

    @property
    def size(self) -> str:
        return f"{count_of(len(self.a), 'pair')} from {count_of(self.subject_count, 'subject')}"

    def source(self, pair: int) -> Source:
        session = self.sessions[self.session_index[pair]]
        breath, index = int(self._readings.breath[pair]), self._readings.layer[pair]
        operator, blind = self.comparison.operator or "", self.comparison.kind.endswith("blind")
        if index >= 0:
            operator, blind = session.layers[index].operator, bool(session.layers[index].blind)
        label, start_s = "", 0.0
        if breath > session.breath_count:
            operator, label, start_s = next(
                (layer.operator, own.label, own.start_s)
                for layer in session.layers_of(self.comparison.operator)
                for own in layer.own
                if own.number == breath
            )
        elif breath:
            label, start_s = str(breath), float(session.starts_s[breath - 1])
        subject, group = session.details.subject, session.details.group
        return Source(session.path, subject, group, breath or None, label, operator, blind, start_s)


def compare(study: Sequence[SessionValues], comparison: Comparison) -> Compared:
    tally: Counter[str] = Counter()
    used: list[SessionValues] = []
    parts: list[Readings] = []
    lacking = defaultdict(list)
    sessions, copies = pooled_sessions(study, comparison.group)
    baselines, _ = pooled_sessions(study) if comparison.kind == "tube" else ([], [])
    for session in sessions:
        found = read_pairs(session, baselines, comparison, tally)
        if isinstance(found, str):
            lacking[found].append(session)
        elif len(found.a):
            tally["read_twice"] += int((np.bincount(found.breath) > 1).sum())
            used.append(session)
            parts.append(_means(found) if comparison.per_session else found)
    readings = joined(parts)
    session_index = np.repeat(np.arange(len(used)), [len(part.a) for part in parts])
    scale = MEASURES[comparison.measure].scale_to(comparison.pressure_unit)
    a, b = readings.a * scale, readings.b * scale
    subjects = number_labels([subject_key(session) for session in used])[session_index]
    recordings = number_labels([session.fingerprint for session in used])[session_index]
    clusters, independence = _clusters(subjects, recordings, readings)

    notes = [*independence, *_operator_notes(comparison, tally), *tally_notes(tally)]
    if comparison.kind == "tube":
        lacking.pop("without a tube", None)  # they are the baselines
        if not used and not lacking:
            notes.append("No session has an added tube: enter its volume under Session details.")
    for why, without in lacking.items():
        notes += left_out(without, why)
    return Compared(
        comparison,
        a,
        b,
        agreement(
            a, b, clusters.tolist(), multiplier=comparison.multiplier, model=comparison.model
        ),
        len(np.unique(subjects)),
        tally["reviewed"],
        tally["corrected"],
        tally["unseen"],
        (*notes, *copies, *pooling_notes(used, [comparison.measure])),
        tuple(used),
        session_index,
        readings,
    )


def _means(readings: Readings) -> Readings:
    """One pair for the session, or one for each of its blood gases. Each breath counts once."""
    rows = []
    for sample in np.unique(readings.sample):
        part = readings.take(readings.sample == sample)
        _, breath, counts = np.unique(part.breath, return_inverse=True, return_counts=True)
        a, a_weight, b, b_weight = (
            np.bincount(breath, column) / counts
            for column in (part.a, part.a_weight, part.b, part.b_weight)
        )
        means = summary_of(a, a_weight).mean, summary_of(b, b_weight).mean
        no_breath_or_layer = 0, -1
        row = (*no_breath_or_layer, sample, *means, np.nan, np.nan)
        rows.append(Readings._make(np.array([value]) for value in row))
    return joined(rows)


def _clusters(
    subjects: Indices, recordings: Indices, readings: Readings
) -> tuple[Indices, list[str]]:
    """The widest unit of which there are several: pairs within one are not independent."""
    if len(subjects) < 2:
        return subjects, []
    levels = {
        "subject": subjects,
        "session": recordings,
        "blood gas": readings.sample,
        "breath": readings.breath,
    }
    level, clusters = next(
        ((level, labels) for level, labels in levels.items() if np.ptp(labels)),
        ("breath", readings.breath),
    )
    count, notes = len(np.unique(clusters)), []
    if level != "subject":
        notes.append("All pairs are from one subject, so the limits hold for that subject only.")
    if are_repeated(clusters):
        notes.append(
            f"Pairs from one {level} are not independent, so the limits are those for repeated "
            "measurements."
        )
        if level != "subject":
            notes[-1] += f' Read "{level}" for "subject" in the statistics.'
        elif count < _FEW_SUBJECTS:
            notes.append(
                f"With only {count} subjects the limits are uncertain: see their intervals."
            )
    return clusters, notes


def _operator_notes(comparison: Comparison, tally: Counter[str]) -> list[str]:
    notes = []
    if reviewed := tally["reviewed"]:
        notes.append(
            f"Corrected: {tally['corrected']:,} of {reviewed:,} reviewed "
            f"({100 * tally['corrected'] / reviewed:.0f} %)."
        )
        if comparison.kind in ("manual", "operator") and tally["corrected"] < reviewed:
            notes[-1] += " The others differ by exactly zero, which narrows these limits."
    if twice := tally["read_twice"]:
        how = "are averaged" if comparison.per_session else "count as repeats, not as independent"
        notes.append(
            f"Read by more than one operator: {count_of(twice, 'breath')}. The readings {how}."
        )
    return notes


def operators_of(study: Iterable[SessionValues], *, blind: int | None = None) -> list[str]:
    layers = (layer for session in study for layer in session.layers_of(None, blind=blind))
    return distinct_operators(layer.operator for layer in layers)


def comparisons_with_pairs(study: Sequence[SessionValues], like: Comparison) -> list[Compared]:
    """Every comparison of one measure that has a pair, method against method aside.

    `like` gives the measure and the other choices. Independent checks come first.
    """
    like = replace(like, kind="manual", other_operator=None, other_measure=None, per_session=False)
    blank = replace(like, operator=None, consensus=False)
    candidates = []
    for kind in sorted(KINDS, key=lambda kind: not KINDS[kind].independent):
        if KINDS[kind].family == "operators":
            candidates += [
                replace(blank, kind=kind, operator=first, other_operator=second)
                for first, second in combinations(operators_of(study), 2)
            ]
        elif kind != "method" and suits(kind, like.measure):
            candidates.append(
                replace(like if KINDS[kind].family == "measured" else blank, kind=kind)
            )
    return [found for comparison in candidates if len((found := compare(study, comparison)).a)]
