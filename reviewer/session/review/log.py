"""The append-only log, from which reviews, undo and the audit trail are all derived."""

import json
import secrets
import time
import zlib
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple, TypeAlias

from reviewer.analysis.breath.markers import MARKERS
from reviewer.session.review.state import SECOND_PASS
from reviewer.session.storage.database import Database, to_json

# An operator's name without its letter case, and whether the work is blind (see SECOND_PASS).
ReviewKey: TypeAlias = tuple[str, int]

SESSION_ACTIONS = ("analysis", "details", "merge_copy")  # the others belong to one operator's layer
# Each kind of entry, and each field of a breath, with the first format that can hold it.
_FIRST_ACTIONS = (
    *SESSION_ACTIONS,
    *("move", "reset", "accept", "reject", "clear", "note", "outline", "split", "merge", "add"),
    *("accept_unflagged", "reject_span", "blind_sample", "undo", "redo"),
)
_FIRST_FIELDS = (
    *("verdict", "reason", "note", "outline", "span", "replaced", "sampled"),
    *(f"pin/{key}" for key in MARKERS),
)
ACTIONS = dict.fromkeys(_FIRST_ACTIONS, 1) | {"settle": 2}
_FIELDS = dict.fromkeys(_FIRST_FIELDS, 1) | {"settlement": 2}


class Change(NamedTuple):
    """One field of one breath. Times are those of the analysis that its entry names."""

    breath: str  # "<analysis id>:<number>", or "own:<id>" for an operator's breath
    field: str
    before: Any
    after: Any


class Entry(NamedTuple):
    """A row of the log."""

    position: int  # in this file, from 1
    id: str  # the same in every copy
    rank: int  # orders the entries of all copies: microseconds, but never running backwards
    time: str
    operator: str
    blind: int
    action: str
    analysis: str  # the one in force
    merged: bool  # made in another copy
    body: Mapping[str, Any]

    @property
    def review_key(self) -> ReviewKey:
        return self.operator.casefold(), self.blind

    @property
    def changes(self) -> list[Change]:
        return [Change(*change) for change in self.body.get("changes", ())]


def blindness(blind: object) -> int:
    return SECOND_PASS if blind == SECOND_PASS else bool(blind)


def new_entry(
    previous: Entry | None,
    action: str,
    body: Mapping[str, Any],
    *,
    analysis: str,
    operator: str = "",
    blind: int = False,
) -> Entry:
    """The entry that follows `previous`, which has the highest position and rank in its file."""
    position, rank = (previous.position, previous.rank) if previous else (0, 0)
    return Entry(
        position=position + 1,
        id=secrets.token_hex(8),
        rank=max(time.time_ns() // 1000, rank + 1),
        time=datetime.now().astimezone().isoformat(timespec="seconds"),
        operator=operator,
        blind=blind,
        action=action,
        analysis=analysis,
        merged=False,
        body=body,
    )


def write_entry(database: Database, entry: Entry) -> Entry:
    """Append an entry, and return it as it will be read back."""
    formats = [ACTIONS[entry.action], *map(_FIELDS.__getitem__, _fields(entry))]
    database.upgrade(2 if entry.blind == SECOND_PASS else max(formats))
    row = [int(value) if isinstance(value, bool) else value for value in entry[:-1]]
    row.append(to_json(entry.body))
    row.append(_checksum(row))
    database.execute(f"INSERT INTO log VALUES ({', '.join('?' * len(row))})", row)
    return _decode(database, row)


def read_entries(database: Database, after: int = 0) -> list[Entry]:
    rows = database.query("SELECT * FROM log WHERE position > ? ORDER BY position", (after,))
    if [row[0] for row in rows] != list(range(after + 1, after + 1 + len(rows))):
        raise database.damaged("entries of its log are missing")
    return [_decode(database, row) for row in rows]


def last_row(database: Database) -> tuple[int, str]:
    """The position and id of the latest entry."""
    rows = database.query("SELECT position, id FROM log ORDER BY position DESC LIMIT 1")
    if not rows:
        raise database.damaged("its log is empty")
    return int(rows[0][0]), str(rows[0][1])


def id_at(database: Database, position: int) -> str | None:
    rows = database.query("SELECT id FROM log WHERE position = ?", (position,))
    return str(rows[0][0]) if rows else None


def entry_in_force(database: Database, action: str) -> Entry:
    """The latest "analysis" or "details" entry. Those of other copies are only for the record."""
    rows = database.query(
        "SELECT * FROM log WHERE action = ? AND NOT merged ORDER BY position DESC LIMIT 1",
        (action,),
    )
    entry = _decode(database, rows[0]) if rows else None
    if entry is None or entry.action != action:
        raise database.damaged(f"its log has no {action}")
    return entry


def _checksum(values: Sequence[object]) -> int:
    return zlib.crc32("\n".join(map(str, values)).encode())


def _decode(database: Database, row: Sequence[Any]) -> Entry:
    if len(row) != len(Entry._fields) + 1 or row[-1] != _checksum(row[:-1]):
        raise database.damaged(f"entry {row[0]} of its log fails its checksum")
    position, identifier, rank, when, operator, blind, action, analysis, merged, body, _ = row
    entry = Entry(
        position, identifier, rank, when, operator, blindness(blind), action, analysis,
        bool(merged), json.loads(body),
    )  # fmt: skip
    database.require_known([action], ACTIONS, "kind of edit")
    database.require_known(_fields(entry), _FIELDS, "field")
    return entry


def _fields(entry: Entry) -> set[str]:
    """The fields that an entry changes. Outlines, which have names of any kind, count as one."""
    names = {change[1] for change in entry.body.get("changes", ())}
    return {"outline" if name.startswith("outline/") else name for name in names}
