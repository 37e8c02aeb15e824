"""How long work reports on itself."""

from collections.abc import Callable
from typing import TypeAlias

# Called with the share done (0 to 1) and what is under way. Raising CancelledError stops the work.
Progress: TypeAlias = Callable[[float, str], None]


def no_progress(done: float, activity: str) -> None:
    """For callers that show nothing."""


def part_of(progress: Progress, start: float, stop: float) -> Progress:
    """Report one stage of a job, which covers the shares from `start` to `stop`."""
    return lambda done, activity: progress(start + done * (stop - start), activity)
