"""The callback by which long work reports its progress, and by which it is cancelled."""

from collections.abc import Callable
from typing import TypeAlias

# Called with the share done (0 to 1) and what is under way. Raising CancelledError stops the work.
Progress: TypeAlias = Callable[[float, str], None]


def no_progress(done: float, activity: str) -> None:
    """Ignore progress. It is the default for callers that show none."""


def part_of(progress: Progress, start: float, stop: float) -> Progress:
    """Return the callback for one stage of a job, which covers the shares `start` to `stop`."""
    return lambda done, activity: progress(start + done * (stop - start), activity)
