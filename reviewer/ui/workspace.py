"""What is open and being looked at, shared by every window. It holds no Tk."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, TypeAlias

from reviewer.analysis.measures import PressureUnit
from reviewer.errors import SessionError
from reviewer.plots.style import LIGHT, Palette

if TYPE_CHECKING:
    from reviewer.session.review import Review
    from reviewer.session.session import Session

# "breath": another breath is current. "review": the operator's work changed, or another layer is
# shown. "analysis": a session was opened or analysed afresh, or its details changed.
# "appearance": the palette or the pressure unit changed. "closed": the session is about to close.
Event: TypeAlias = Literal["breath", "review", "analysis", "appearance", "closed"]

_NOTHING_OPEN = "No session is open. Open one, or import a recording."


class Workspace:
    """Whoever changes the session or the review calls `notify`, and every view follows."""

    def __init__(self, palette: Palette = LIGHT, pressure_unit: PressureUnit = "mmHg") -> None:
        self.palette = palette
        self.pressure_unit = pressure_unit
        self.breath = 0
        self._session: Session | None = None
        self._review: Review | None = None
        self._subscribers: list[Callable[[Event], None]] = []

    @property
    def is_open(self) -> bool:
        return self._session is not None

    @property
    def session(self) -> "Session":
        if self._session is None:
            raise SessionError(_NOTHING_OPEN)
        return self._session

    @property
    def review(self) -> "Review":
        if self._review is None:
            raise SessionError(_NOTHING_OPEN)
        return self._review

    @property
    def blind(self) -> bool:
        return self._review is not None and self._review.blind

    def subscribe(self, callback: Callable[[Event], None]) -> Callable[[], None]:
        """Call `callback` on every event, until the returned function is called."""
        self._subscribers.append(callback)

        def unsubscribe() -> None:
            if callback in self._subscribers:
                self._subscribers.remove(callback)

        return unsubscribe

    def notify(self, event: Event) -> None:
        for callback in list(self._subscribers):
            if callback in self._subscribers:  # an earlier one may have closed its window
                callback(event)

    def open(self, session: "Session", operator: str, breath: int | None = None) -> None:
        """Take over `session`, at `breath` or where the operator left off."""
        review = session.review(operator)
        self.close()
        self._session, self._review = session, review
        self.breath = breath or session.last_breath(operator) or 1
        self.notify("analysis")

    def close(self) -> None:
        if self._session is not None:
            self.notify("closed")
            session, self._session, self._review = self._session, None, None
            session.close()

    def go_to(self, breath: int) -> None:
        if breath != self.breath:
            self.breath = breath
            self.notify("breath")
