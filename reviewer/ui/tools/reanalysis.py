"""Analyses the open session afresh with other settings, behind a progress window."""

import tkinter as tk
from collections.abc import Callable

from reviewer.analysis.settings import Settings
from reviewer.errors import CancelledError, ReviewerError
from reviewer.progress import Progress
from reviewer.session.session import open_session
from reviewer.ui.shell.tasks import run_task
from reviewer.ui.shell.workspace import Workspace
from reviewer.ui.widgets import dialogs

CARRIED_OVER = (
    "The earlier analysis stays in the file. Corrections stay on the features that they were put "
    "on, and breaths whose markers may have moved are marked to be checked again."
)
NEWER_METHODS = (
    "Any change but the subject's data, a blood gas or STPD also brings in the newer methods, "
    "which may find another delay."
)


def reanalyze(
    parent: tk.Misc, workspace: Workspace, settings: Settings, on_done: Callable[[], object]
) -> None:
    path, operator = workspace.session.path, workspace.review.operator

    def work(progress: Progress) -> None:
        with open_session(path) as session:
            session.reanalyze(settings, operator, progress)

    def done(_: None) -> None:
        workspace.catch_up()
        on_done()

    def failed(error: ReviewerError) -> None:
        if not isinstance(error, CancelledError):
            dialogs.show_error(parent, f"{error}\n\nThe earlier analysis stands.", "Not analysed")

    run_task(parent, "Analysing afresh", work, done, on_error=failed)
