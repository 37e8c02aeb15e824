"""Runs work in the background that each new request replaces, such as a preview while typing.

Unlike `shell.tasks` it has no window, and is not waited for when it is cancelled. So the work must
write nothing.
"""

import threading
import tkinter as tk
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from reviewer.errors import CancelledError, ReviewerError
from reviewer.progress import Progress

T = TypeVar("T")

_POLL_MS = 25


class Worker:
    """Runs one piece of work at a time on a thread, and delivers only the newest one's result."""

    def __init__(self, widget: tk.Misc, on_progress: Progress) -> None:
        self._widget, self._on_progress = widget, on_progress
        self._executor = ThreadPoolExecutor(1, thread_name_prefix="Preview")
        self._cancelled = threading.Event()
        self._report = (0.0, "")
        self._timer: str | None = None

    @property
    def busy(self) -> bool:
        return self._timer is not None

    def start(
        self,
        work: Callable[[Progress], T],
        on_done: Callable[[T], object],
        on_error: Callable[[ReviewerError], object],
    ) -> None:
        """Cancel any earlier work and start this. The callbacks run on the window's thread."""
        self.cancel()
        cancelled = self._cancelled = threading.Event()

        def progress(done: float, activity: str) -> None:
            if cancelled.is_set():
                raise CancelledError("Cancelled.")
            self._report = (done, activity)

        def run() -> T:
            progress(0.0, "")
            return work(progress)

        self._report = (0.0, "")
        future = self._executor.submit(run)
        self._timer = self._widget.after(_POLL_MS, self._poll, future, on_done, on_error)

    def cancel(self) -> None:
        self._cancelled.set()
        if self._timer is not None:
            self._widget.after_cancel(self._timer)
            self._timer = None

    def close(self) -> None:
        self.cancel()
        self._executor.shutdown(wait=False)  # it writes nothing, so it can end in its own time

    def _poll(
        self,
        future: Future[Any],
        on_done: Callable[[Any], object],
        on_error: Callable[[ReviewerError], object],
    ) -> None:
        if not future.done():
            self._timer = self._widget.after(_POLL_MS, self._poll, future, on_done, on_error)
            self._on_progress(*self._report)
            return
        self._timer = None
        try:
            result = future.result()
        except ReviewerError as error:
            on_error(error)
        else:
            on_done(result)
