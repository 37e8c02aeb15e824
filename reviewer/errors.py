"""Errors whose message is written for the user: it names the cause and the remedy."""


class ReviewerError(Exception):
    """Shown as it is, without a traceback, in the window and on the command line."""


class InputError(ReviewerError, ValueError):
    """A file, option or value that cannot be used."""


class AmbiguousInputError(InputError):
    """The data cannot decide something, so the user has to.

    `option` is the command-line option that settles it, such as "--co2-unit". The window
    asks the same as a question, offering `choices` where there are any.
    """

    def __init__(self, message: str, option: str = "", choices: tuple[str, ...] = ()) -> None:
        super().__init__(message)
        self.option = option
        self.choices = choices


class MarkerError(InputError):
    """A marker position outside the breath, or in an impossible order."""


class SessionError(ReviewerError):
    """A session file that cannot be read or written."""


class CancelledError(ReviewerError):
    """Raised from a progress callback to stop long work."""
