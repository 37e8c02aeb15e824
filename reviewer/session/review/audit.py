"""Turns entries of the log into the lines of the audit trail that the user reads."""

import math
from datetime import datetime

from reviewer.session.review.log import SESSION_ACTIONS, Entry
from reviewer.session.review.records import LogEntry
from reviewer.session.review.replay import ReviewLog, SessionLog


def show_entry(entry: Entry, session_log: SessionLog) -> LogEntry:
    body = entry.body
    in_review = entry.action not in SESSION_ACTIONS
    return LogEntry(
        time=datetime.fromisoformat(entry.time),
        operator=entry.operator,
        blind=entry.blind,
        action=entry.action,
        description=body["description"],
        breaths=session_log[entry.review_key].touched_by(entry) if in_review else (),
        label=body.get("label", ""),
        marker=body.get("marker"),
        before=body.get("before"),
        after=body.get("after"),
        bulk=body.get("bulk", False),
        merged=entry.merged,
    )


def entries_leading_to(number: int, review_log: ReviewLog, session_log: SessionLog) -> list[Entry]:
    """Return the entries that explain how a breath came to be as it is, the oldest first.

    They are the edits to it, those to any breaths that it was split or merged from, and every new
    analysis since the first of these edits.
    """
    numbers, entries = [number], {}
    for breath in numbers:
        for entry in review_log.history(breath):
            entries[entry.id] = entry
            changes = entry.changes if entry.action in ("split", "merge") else ()
            touched = [
                (session_log.numbering.number(change.breath), change.field) for change in changes
            ]
            if (breath, "span") in touched:
                numbers += [other for other, field in touched if field == "replaced"]
    first = min((entry.rank for entry in entries.values()), default=math.inf)
    later = [entry for entry in session_log.analyses if entry.rank > first]
    return sorted([*entries.values(), *later], key=lambda entry: entry.rank)
