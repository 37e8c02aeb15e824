"""Limits how often a costly action runs, such as rewriting a table during a drag."""

import tkinter as tk
from collections.abc import Callable


class Throttle:
    """Runs an action at most once in each interval, and always once after the last request."""

    def __init__(self, widget: tk.Misc, interval_ms: int, action: Callable[[], None]) -> None:
        self._widget, self._interval_ms, self._action = widget, interval_ms, action
        self._resting: str | None = None
        self._owed = False

    @property
    def is_resting(self) -> bool:
        """Whether the action ran less than an interval ago, so that a request would wait."""
        return self._resting is not None

    def request(self, *, at_once: bool = False) -> None:
        """Run the action now if it may run, or else when the interval is over."""
        if at_once:
            self.cancel()
            self._action()
        elif self._resting is None:
            self._resting = self._widget.after(self._interval_ms, self._wake)
            self._action()
        else:
            self._owed = True

    def cancel(self) -> None:
        if self._resting is not None:
            self._widget.after_cancel(self._resting)
        self._resting, self._owed = None, False

    def _wake(self) -> None:
        owed, self._resting, self._owed = self._owed, None, False
        if owed:
            self.request()
