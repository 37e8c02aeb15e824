"""What is still to be done in a session before its results are final."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from reviewer.study.breaths import all_breaths
from reviewer.study.counting import Selection
from reviewer.study.values import SessionValues
from reviewer.words import count_of

# The gravest first, as each reads after "3 breaths".
TASKS = {
    "disputed": "disputed and not settled",
    "flagged": "flagged and not looked at",
    "recheck": "to be checked again",
    "unreviewed": "not reviewed",
}


class Unfinished(NamedTuple):
    path: Path
    task: str  # a key of TASKS
    count: int  # type: ignore[assignment]
    first_s: float  # where the first such breath starts


def unfinished_in(session: SessionValues, selection: Selection) -> list[Unfinished]:
    """A breath is listed once, under its gravest task, whether or not it is used meanwhile."""
    breaths = all_breaths(session, (), selection)
    waiting = ~np.isin(breaths.fates, ["rejected", "replaced", "outside"])
    masks = {
        "disputed": breaths.fates == "disputed",
        "flagged": breaths.unseen_flags,
        "recheck": breaths.stale | (breaths.fates == "overlapping"),
        "unreviewed": ~breaths.reviewed,
    }
    found = []
    for task in TASKS:
        if len(rows := np.flatnonzero(masks[task] & waiting)):
            found.append(
                Unfinished(session.path, task, len(rows), float(breaths.starts_s[rows[0]]))
            )
        waiting &= ~masks[task]
    return found


def describe_unfinished(found: Iterable[Unfinished]) -> str:
    """Empty where all is done."""
    counts: Counter[str] = Counter()
    for one in found:
        counts[one.task] += one.count
    parts = [f"{count_of(counts[task], 'breath')} {TASKS[task]}" for task in TASKS if counts[task]]
    return f"Unfinished: {'; '.join(parts)}." if parts else ""
