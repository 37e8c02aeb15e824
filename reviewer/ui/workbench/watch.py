"""Looks at the session's file every second or two, for edits from elsewhere and for damage.

It also notices when the file goes out of reach, as on a network drive, and says so in the status
bar.
"""

from collections.abc import Callable

from reviewer.errors import SessionError
from reviewer.progress import Progress
from reviewer.session.session import open_session
from reviewer.ui.shell.tasks import Task
from reviewer.ui.shell.workspace import Workspace
from reviewer.ui.widgets.basic import Alarm
from reviewer.ui.workbench.bars import StatusBar

_LOOK_MS = 1500


class FileWatch:
    def __init__(
        self, status: StatusBar, workspace: Workspace, is_dragging: Callable[[], bool]
    ) -> None:
        self._status, self._workspace, self._is_dragging = status, workspace, is_dragging
        self._verification: Task[None] | None = None
        self._alarm = Alarm(status, _LOOK_MS, self._look)
        self._alarm.restart()

    def stop(self) -> None:
        if self._verification is not None and self._verification.winfo_exists():
            self._verification.destroy()

    def _look(self) -> None:
        self._alarm.restart()
        status = self._status
        if self._is_dragging() or status.tk.call("grab", "current"):
            return  # nothing may change under a drag, or under a question about this breath
        was_unreachable = status.unreachable
        try:
            self._workspace.catch_up()
            status.unreachable = False
        except SessionError as error:
            status.unreachable = True
            status.say(str(error))
        if status.unreachable != was_unreachable:
            status.show_saved()
        if not self._workspace.session.verified and self._verification is None:
            self._verify()

    def _verify(self) -> None:
        """A large file is too slow to check on opening, so it is checked in the background."""
        path, title = self._workspace.session.path, "Checking the session"

        def verify(progress: Progress) -> None:
            with open_session(path, read_only=True) as session:
                session.verify(progress)

        self._verification = Task(
            self._status, title, verify, lambda _: None, None, modal=False, quiet=True
        )
