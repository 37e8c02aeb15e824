"""The log in the form in which it is shown."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from reviewer.session.layer import Layers
from reviewer.session.log import SESSION_ACTIONS, Entry
from reviewer.session.state import LogEntry


def show_entry(entry: Entry, layers: Layers) -> LogEntry:
    body = entry.body
    in_layer = entry.action not in SESSION_ACTIONS
    return LogEntry(
        time=datetime.fromisoformat(entry.time),
        operator=entry.operator,
        blind=entry.blind,
        action=entry.action,
        description=body["description"],
        breaths=layers[entry.layer].touched_by(entry) if in_layer else (),
        label=body.get("label", ""),
        marker=body.get("marker"),
        before=body.get("before"),
        after=body.get("after"),
        bulk=body.get("bulk", False),
        merged=entry.merged,
    )


def describe_differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    """Such as 'delay_ms from 180 to 200; subject from "" to "S01"'."""
    return "; ".join(
        f"{name} from {_spell(before.get(name))} to {_spell(after.get(name))}"
        for name in {**before, **after}
        if before.get(name) != after.get(name)
    )


def count_of(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _spell(value: object) -> str:
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, str):
        return f'"{value}"'
    if isinstance(value, float):
        return f"{value:.10g}"
    if isinstance(value, Mapping):
        value = [f"{name} {_spell(item)}" for name, item in value.items() if item is not None]
        return f"({', '.join(value)})" if value else "none"
    if isinstance(value, list | tuple):
        return ", ".join(map(_spell, value)) or "none"
    return "not given" if value is None else str(value)
