"""Capno Reviewer: review, correct and export time and volume capnograms.

Only the names in `__all__` are public; docs/python.md describes them.
"""

import os
from typing import TYPE_CHECKING

from reviewer.errors import InputError, MarkerError, ReviewerError, SessionError
from reviewer.version import __version__

if TYPE_CHECKING:
    from reviewer.session.session import Session

__all__ = [
    "InputError",
    "MarkerError",
    "ReviewerError",
    "SessionError",
    "__version__",
    "open_session",
]


def open_session(path: str | os.PathLike[str], *, read_only: bool = False) -> "Session":
    """Open a session file, as a context manager. One that cannot be written opens for viewing."""
    from reviewer.session import session  # here, so that `import reviewer` loads no NumPy

    return session.open_session(path, read_only=read_only)
