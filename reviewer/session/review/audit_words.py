"""Says in words what an edit changed, for its line in the audit trail."""

from collections.abc import Mapping
from typing import Any


def describe_differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> str:
    """Say in words what differs, such as 'delay_ms from 180 to 200; subject from "" to "S01"'."""
    return "; ".join(
        f"{name} from {_spell(before.get(name))} to {_spell(after.get(name))}"
        for name in {**before, **after}
        if before.get(name) != after.get(name)
    )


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
