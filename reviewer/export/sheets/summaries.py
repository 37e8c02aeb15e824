"""The sheet Session summaries, which has a row per session.

Its headings are names that R and SPSS accept as they are.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from reviewer.analysis.alignment import Alignment
from reviewer.analysis.measures import MEASURES
from reviewer.export.plan import Plan
from reviewer.export.sheets import shared_columns
from reviewer.export.sheets.shared_columns import measure_style, scaled
from reviewer.export.xlsx import styles
from reviewer.export.xlsx.book import Book, Value
from reviewer.export.xlsx.table_sheet import Column, TableSheet
from reviewer.session.details import LABELS
from reviewer.study.breaths import all_breaths, used_breaths
from reviewer.study.compare import operators_of
from reviewer.study.selection import BREATHS, Selection
from reviewer.study.subjects import originals
from reviewer.study.summary import Summary, summarise_columns
from reviewer.study.values import SessionValues

TITLE = "Session summaries"

_COUNTS = {
    "breaths": "The breaths that the analysis found. The next five columns add up to this.",
    "accepted": "Accepted, and corrected by nobody.",
    "corrected": "A marker was moved by at least one operator.",
    "rejected": "Rejected by at least one operator.",
    "replaced": "Split or merged by an operator.",
    "unreviewed": "Judged by nobody. Summaries take their automatic values.",
    "flagged_unreviewed": "Of the unreviewed, those with a quality flag.",
    "made_by_hand": "Breaths that operators made by splitting, merging or adding, and kept. "
    "Where two made the same one, both are in this count.",
}
_CHOICES = {
    "used": "The breaths that the statistics use. The sheet Breath counts says why others are not.",
    "accepted_in_bulk": "Of the accepted, those that nobody looked at by themselves.",
    "results_from": "Whose review gives the values.",
    "breaths_counted": "Which breaths count.",
    "gas_conditions": "Of the CO2 and O2 volumes: BTPS or STPD.",
    "copy_of": "The session that stands for the same recording. Leave this row out.",
}
_CERTAINTY = {
    "delay_low_ms": "The lower end of the 95 % interval of a delay that was estimated.",
    "delay_high_ms": "The upper end of that interval.",
    "delay_effect_low_ml": "What a delay at its upper end would add to Fowler's dead space.",
    "delay_effect_high_ml": "The same for its lower end.",
    "reinspired_ml": "The expired gas beyond the sensor, as given or estimated.",
}
SUFFIXES = {
    "_n": "The breaths that are used and have this measure.",
    "_mean": "Their value as a bag would collect it: see Pooled as, under Measures. Each breath "
    "has the mean of its readers, or else its automatic value.",
    "_sd": "Their standard deviation, with n - 1.",
    "_cv_percent": "100 x the standard deviation over the plain mean.",
    "_median": "Their median.",
    "_automatic_mean": "The mean without any correction, of the breaths found and not rejected.",
}


def review_counts(session: SessionValues) -> Counter[str]:
    """Count the session's breaths by status.

    Each breath counts once. If operators differ, rejected goes before split or merged, that before
    corrected, and that before accepted.
    """
    reviews = session.reviews_by(None)
    counts = Counter(breaths=session.breath_count)
    left = np.ones(session.breath_count, dtype=bool)
    for status in ("rejected", "replaced", "corrected", "accepted"):
        having = left & session.in_any(getattr(review, status) for review in reviews)
        counts[status] = int(having.sum())
        left &= ~having
    counts["unreviewed"] = int(left.sum())
    counts["flagged_unreviewed"] = int((left & session.flagged).sum())
    counts["made_by_hand"] = sum(len(review.made_and_kept) for review in reviews)
    breaths = all_breaths(session, (), Selection())
    counts["in_bulk"] = int((breaths.used & breaths.reviewed & ~breaths.read).sum())
    return counts


def summaries(
    session: SessionValues, keys: Iterable[str], selection: Selection
) -> Mapping[str, Summary]:
    """Summarise each measure over the breaths that count, in the selection's pressure unit."""
    unit, found = selection.pressure_unit, dict[str, Summary]()
    for key in keys:  # one at a time, since all columns of a long session take much memory
        found |= summarise_columns(
            used_breaths(session, [key], selection, Counter()).columns, [key]
        )
    return {
        key: replace(
            summary,
            mean=scaled(summary.mean, key, unit),
            sd=scaled(summary.sd, key, unit),
            median=scaled(summary.median, key, unit),
        )
        for key, summary in found.items()
    }


class SummarySheet:
    def __init__(self, book: Book, plan: Plan) -> None:
        self._plan, unit = plan, plan.options.pressure_unit
        columns = [
            replace(shared_columns.SESSION, heading="session"),
            *(replace(shared_columns.SUBJECT, heading=label) for label in LABELS[:-1]),
            Column("simulated", styles.COUNT, "1 for a recording from a simulator, otherwise 0."),
            Column("operators", meaning="Everyone who reviewed, marked blind or traced."),
            *(Column(name, styles.COUNT, meaning) for name, meaning in _COUNTS.items()),
            Column("span", meaning="Which part of the recording the statistics cover."),
            Column(
                "delay_ms",
                styles.decimals(0),
                "The gas delay in force; the usual one, if it changes.",
            ),
        ]
        for key in plan.keys:
            name, style = MEASURES[key].key_in(unit), measure_style(key, unit, 1)
            looks = styles.COUNT, style, style, styles.decimals(1), style, style
            group = [Column(name + end, look) for end, look in zip(SUFFIXES, looks, strict=True)]
            columns += [group[0].starting_group(), *group[1:]]
        for key in plan.references:
            name = MEASURES[key].key_in(unit) if key in MEASURES else key
            meaning = "A reference value, as entered under Session details."
            columns.append(Column(f"reference_{name}", styles.decimals(2), meaning))
        columns.append(Column("remarks", styles.LONG_TEXT, shared_columns.SUBJECT.meaning))
        columns += [Column(name, styles.decimals(1), about) for name, about in _CERTAINTY.items()]
        columns += [Column(name, meaning=about) for name, about in _CHOICES.items()]
        self.table = TableSheet(book, TITLE, columns)

    def write(self, alignments: Mapping[SessionValues, Alignment | None]) -> None:
        for session, original in originals(alignments).items():
            copy_of = None if original is session else self._plan.names[original.path]
            self._add(session, alignments[session], copy_of)

    def _add(
        self, session: SessionValues, alignment: Alignment | None, copy_of: str | None
    ) -> None:
        plan, details, counts = self._plan, session.details, review_counts(session)
        reviewed = summaries(session, plan.keys, plan.selection)
        automatic = summaries(session, plan.keys, replace(plan.selection, uncorrected=True))
        row: list[Value] = [
            plan.names[session.path],
            *(getattr(details, label) for label in LABELS[:-1]),
            int(session.simulated),
            ", ".join(operators_of([session])),
            *(counts[name] for name in _COUNTS),
            plan.options.span,
            alignment.delay_ms if alignment else None,
        ]
        for key, found in reviewed.items():
            row += [found.n, found.mean, found.sd, found.cv_percent, found.median]
            row.append(automatic[key].mean)
        row += [*self._references(details.references), details.remarks]
        alignment = alignment or Alignment()
        for interval in (alignment.delay_interval_ms, alignment.fowler_interval_ml):
            row += interval or (None, None)
        selection = plan.selection
        row += [alignment.reinspired_ml, len(used_breaths(session, (), selection, Counter()))]
        row += [counts["in_bulk"], selection.whose, BREATHS[selection.breaths]]
        self.table.append([*row, session.gas_conditions, copy_of])

    def _references(self, known: Mapping[str, float]) -> Sequence[Value]:
        unit = self._plan.options.pressure_unit
        return [
            scaled(known.get(key), key, unit) if key in MEASURES else known.get(key)
            for key in self._plan.references
        ]
