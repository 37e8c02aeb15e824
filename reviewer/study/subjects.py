"""Which sessions belong together, and what a reader has to know about pooling them."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from reviewer.study.values import SessionValues

K = TypeVar("K", bound=Hashable)

_NAMES_LISTED = 3


def label_key(label: str) -> str:
    """Labels are typed by hand: "S01" and "s01 " are one subject."""
    return " ".join(label.split()).casefold()


def subject_key(session: SessionValues) -> str:
    """A session without a subject is a subject of its own, together with its copies."""
    return label_key(session.details.subject) or f"\0{session.fingerprint}"


def day_key(session: SessionValues) -> str:
    """The date as typed, without a time of day after it."""
    return label_key(re.sub(r"[ T,]*\d{1,2}:\d\d.*", "", session.details.date))


def gathered(
    sessions: Iterable[SessionValues], key: Callable[[SessionValues], K]
) -> dict[K, list[SessionValues]]:
    found = defaultdict(list)
    for session in sessions:
        found[key(session)].append(session)
    return dict(found)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def named(sessions: Sequence[SessionValues]) -> str:
    names = ", ".join(session.path.stem for session in sessions[:_NAMES_LISTED])
    others = len(sessions) - _NAMES_LISTED
    return f"{names} and {others} more" if others > 0 else names


def left_out(sessions: Sequence[SessionValues], why: str) -> list[str]:
    if not sessions:
        return []
    return [f"Left out: {counted(len(sessions), 'session')} {why} ({named(sessions)})."]


def pooling_notes(sessions: Sequence[SessionValues]) -> list[str]:
    notes = []
    unnamed = [session for session in sessions if not label_key(session.details.subject)]
    if unnamed and len(sessions) > 1:
        notes.append(
            f"No subject is entered for {named(unnamed)}. Each such session counts as a different "
            "subject: if that is wrong, enter the subjects in the study window."
        )
    notes += [
        f"One recording is counted more than once, in {named(copies)}. "
        "Merge the reviews into one session and move the copies out of the folder."
        for copies in gathered(sessions, lambda session: session.fingerprint).values()
        if len(copies) > 1
    ]
    notes += [
        f"These sessions were analysed with different {name}: make them alike before publishing."
        for name in (sessions[0].conventions if sessions else ())
        if len({session.conventions[name] for session in sessions}) > 1
    ]
    if simulated := sum(session.simulated for session in sessions):
        notes.append(
            "The data are simulated."
            if simulated == len(sessions)
            else f"Simulated data are mixed with real data: {counted(simulated, 'session')}."
        )
    return notes
