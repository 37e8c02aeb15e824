"""A session's breaths as rows of automatic and manual values, for the workbook and the CSV."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from reviewer.analysis.measures import MEASURES, PressureUnit
from reviewer.analysis.planimetry import PLANIMETER_MEASURES
from reviewer.analysis.results import Floats
from reviewer.analysis.summary import Columns
from reviewer.export.plan import Plan
from reviewer.progress import Progress
from reviewer.session.session import Session
from reviewer.session.state import BreathState
from reviewer.session.study_values import SessionValues, read_values

Source: TypeAlias = Literal["review", "blind", "planimeter"]

STATUSES = {
    "unreviewed": "Nobody has judged the breath, so it has no manual value.",
    "accepted": "Accepted untouched: manual equals automatic.",
    "corrected": "A marker was moved, or the operator made the breath.",
    "rejected": "Left out of every summary and comparison. It has no manual value.",
    "replaced": "Split or merged by the operator, whose own breaths (such as 12a) take its place.",
}
_ROWS_PER_REPORT = 500


class Work(NamedTuple):
    """What one operator did to one breath."""

    operator: str
    state: BreathState | None  # None where they split or merged it away
    measures: Mapping[str, float | None] | None  # None: see the columns of their layer


@dataclass(frozen=True)
class SessionBreaths:
    """All that the rows need, so that the session can be closed before any is written."""

    name: str
    values: SessionValues
    ends_s: Floats
    flags: Sequence[tuple[str, ...]]
    missing: Sequence[Mapping[str, str]]
    work: Mapping[Source, Mapping[int, Sequence[Work]]]


class BreathRow(NamedTuple):
    """Values are in the chosen unit, and NaN where there is none."""

    number: int
    label: str
    start_s: float
    end_s: float
    flags: tuple[str, ...]
    missing: Mapping[str, str]  # why an automatic value is
    operator: str
    status: str  # a key of STATUSES
    state: BreathState | None
    automatic: Floats
    manual: Floats

    @property
    def cells(self) -> list[float]:
        """Automatic, manual and their difference, measure by measure."""
        columns = self.automatic, self.manual, self.manual - self.automatic
        cells: list[float] = np.array(columns).T.ravel().tolist()
        return cells


def read_breaths(plan: Plan, session: Session, progress: Progress) -> SessionBreaths:
    values = read_values(session, (*plan.keys_to_read, *PLANIMETER_MEASURES))
    table = session.table()
    work: dict[Source, dict[int, list[Work]]] = {
        source: defaultdict(list) for source in ("review", "blind", "planimeter")
    }
    for operator, blind in session.layers():
        progress(0.8, f"Reading {session.path.name}")
        review, found = session.review(operator, blind=blind), work["blind" if blind else "review"]
        own = {
            breath.state.number: breath.values
            for layer in values.layers_of(operator, blind=blind)
            for breath in layer.own
        }
        sample = set(review.blind_sample())
        for state in review.breaths():
            touched = state.status != "unreviewed" or state.note or not state.has_automatic
            if touched or state.number in sample:
                found[state.number].append(Work(operator, state, own.get(state.number)))
        for number in set(range(1, len(table) + 1)).difference(review.numbers()):
            found[number].append(Work(operator, None, None))
        for number in review.outlined():
            if traced := review.planimeter(number):
                work["planimeter"][number].append(Work(operator, review.state(number), traced))
    ends_s = np.array(table.markers["end"])
    name = plan.names[session.path]
    return SessionBreaths(name, values, ends_s, table.flags, table.missing, work)


def breath_rows(
    session: SessionBreaths,
    source: Source,
    keys: Sequence[str],
    unit: PressureUnit,
    progress: Progress,
) -> Iterator[BreathRow]:
    """In time order, a row for each operator who worked on a breath.

    From the "review" source, a breath that nobody worked on has one row without an operator.
    """
    values, work = session.values, session.work[source]
    count = values.breath_count
    scales = np.array([MEASURES[key].scale_to(unit) for key in keys])
    nothing = np.full(len(keys), np.nan)

    def by_breath(columns: Columns) -> Floats:
        return np.column_stack([columns[key] for key in keys]) * scales

    if source != "review" and not work:
        return
    automatic = by_breath(values.automatic)
    layers = values.layers_of(None, blind=source == "blind")
    manual = {layer.operator: by_breath(layer.manual) for layer in layers}
    spans = {}
    for number in {*work, *(range(1, count + 1) if source == "review" else ())}:
        if number <= count:
            spans[number] = float(values.starts_s[number - 1]), float(session.ends_s[number - 1])
        elif state := work[number][0].state:
            spans[number] = state.start_s, state.end_s

    for done, number in enumerate(sorted(spans, key=lambda number: (spans[number][0], number))):
        if done % _ROWS_PER_REPORT == 0:
            progress(done / len(spans), f"Writing the breaths of {session.name}")
        found = number <= count
        for operator, state, measures in work.get(number) or [Work("", None, None)]:
            by_hand = nothing
            if measures is not None:
                by_hand = np.array([measures.get(key) for key in keys], dtype=float) * scales
            elif found and state is not None and state.has_manual:
                by_hand = manual[operator][number - 1]
            yield BreathRow(
                number,
                state.label if state else str(number),
                *spans[number],
                session.flags[number - 1] if found else (),
                session.missing[number - 1] if found else {},
                operator,
                state.status if state else "replaced" if operator else "unreviewed",
                state,
                automatic[number - 1] if found else nothing,
                by_hand,
            )
