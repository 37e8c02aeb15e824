"""Every breath's values as they stand: the operator's where corrected, or else automatic. No Tk."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from reviewer.analysis.measures import MEASURES
from reviewer.analysis.results import BreathResult, Floats, Indices, Mask
from reviewer.session.review import Review
from reviewer.session.session import Session
from reviewer.session.state import BreathState
from reviewer.study.summary import Columns, Cycles

_Times: TypeAlias = tuple[float, ...]

_WORTH_A_BATCH = 8  # corrected breaths


@dataclass(frozen=True)
class BreathValues:
    """A row per breath, in time order. A rejected breath keeps its automatic values."""

    states: Sequence[BreathState]
    columns: Columns
    times_s: Floats  # the start, the end-tidal point and the end
    kinds: Mapping[str, Mask]

    @property
    def starts_s(self) -> Floats:
        return self.times_s[:, 0]

    @property
    def kept(self) -> Mask:
        return ~self.kinds["Rejected"]


def _kind(state: BreathState) -> str:
    return "Flagged" if state.flags and state.status == "unreviewed" else state.status.capitalize()


class ValueReader:
    """Remembers the corrected breaths that it has measured, so that an edit costs one more."""

    def __init__(self) -> None:
        self._measured: dict[object, BreathResult] = {}

    def read(self, session: Session, review: Review) -> BreathValues:
        states, table = list(review.breaths()), session.table()
        automatic = np.array([state.has_automatic for state in states])
        rows = np.where(automatic, [state.number - 1 for state in states], 0)
        absent = np.full(len(table), np.nan)

        def column(values: Floats) -> Floats:
            return np.where(automatic, values[rows], np.nan)

        columns = {key: column(table.measures.get(key, absent)) for key in MEASURES}
        end_tidal_s = column(table.markers["end_tidal"])
        for row, result in self._corrected(session, review, states).items():
            end_tidal_s[row] = result.markers["end_tidal"]
            for key, values in columns.items():
                values[row] = result.measures[key]
        starts_s, ends_s = np.array([(state.start_s, state.end_s) for state in states]).T
        kinds = np.array([_kind(state) for state in states])
        return BreathValues(
            states,
            columns,
            np.column_stack([starts_s, np.fmin(end_tidal_s, ends_s), ends_s]),
            {k: kinds == k for k in ("Unreviewed", "Flagged", "Accepted", "Corrected", "Rejected")},
        )

    def _corrected(
        self, session: Session, review: Review, states: Sequence[BreathState]
    ) -> dict[int, BreathResult]:
        keys = {
            row: (
                session.analysis.id,
                state.has_automatic,
                state.span,
                frozenset(state.pins.items()),
            )
            for row, state in enumerate(states)
            if state.has_manual and (state.pins or not state.has_automatic)
        }
        known = self._measured
        new = [row for row, key in keys.items() if key not in known]
        measure = (
            review.manual_results().__getitem__
            if len(new) > _WORTH_A_BATCH
            else review.manual_result
        )
        known.update({keys[row]: measure(states[row].number) for row in new})
        self._measured = {key: known[key] for key in keys.values()}
        return {row: known[key] for row, key in keys.items()}


class CycleStore:
    """The curves read so far under one analysis, by the times of their breaths."""

    def __init__(self, analysis_id: str) -> None:
        self.analysis_id = analysis_id
        self._rows: dict[_Times, int] = {}
        self._cycles: dict[str, Cycles] = {}

    def unread(self, times_s: Floats) -> Floats:
        return times_s[[tuple(times) not in self._rows for times in times_s.tolist()]]

    def add(self, times_s: Floats, cycles: Mapping[str, Cycles]) -> None:
        first = 0
        for against, more in cycles.items():
            held = self._cycles.get(against, more.take(np.arange(0)))
            first = len(held.lengths)
            self._cycles[against] = Cycles(
                np.append(held.lengths, more.lengths), np.vstack([held.pco2_mmhg, more.pco2_mmhg])
            )
        self._rows.update({tuple(t): row for row, t in enumerate(times_s.tolist(), first)})

    def cycles(self, times_s: Floats, against: str) -> Cycles:
        rows: Indices = np.array([self._rows[tuple(t)] for t in times_s.tolist()], dtype=np.intp)
        return self._cycles[against].take(rows)
