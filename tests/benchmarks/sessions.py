"""Open, step through and edit a stored 8 h session, beside one of 1 min. No window is drawn.

Opening includes a check of the whole file for the short session only.
"""

import random
import statistics
import tempfile
import time
from pathlib import Path

import reviewer
from reviewer.simulation.lung import LUNGS
from tests.session.samples import analysed, make_session, nudge

ROUNDS = 25


def _open(path: Path) -> None:
    """All that a window needs before it can show the first breath."""
    with reviewer.open_session(path) as session:
        review = session.review("AB")
        review.progress()
        review.breaths()[:30]
        session.overview(0, session.recording.duration_s, 1200)
        review.breath(session.last_breath("AB") or 1)


def _step(session, review, number: int) -> None:
    """To a breath anywhere in the session, so that no cache helps the long one."""
    state = review.state(number)
    session.signals.window(state.start_s - 2, state.end_s + 2)
    review.breath(number)
    session.remember_breath("AB", number)


def _edit(session, review, number: int) -> None:
    nudge(review, number, "end_tidal", -0.001)
    review.progress()


def _compare(what: str, calls, target: str) -> str:
    """The two take turns, so that a busy machine slows both alike."""
    seconds = [[], []]
    for _ in range(ROUNDS):
        for times, call in zip(seconds, calls, strict=True):
            start = time.perf_counter()
            call()
            times.append(time.perf_counter() - start)
    short, long = (1000 * statistics.median(times) for times in seconds)
    return f"{what}: 1 min {short:.1f} ms, 8 h {long:.1f} ms, ratio {long / short:.2f} ({target})"


def _at_random(action, session):
    review, chance = session.review("AB"), random.Random(0)

    def call():
        review._measured.clear()  # or the short session would be served from memory
        action(session, review, chance.choice(review.numbers()))

    return call


def _review_every_breath(path: Path) -> None:
    with reviewer.open_session(path) as session:
        session._file.database.query("PRAGMA synchronous = OFF")  # this is only the set-up
        review = session.review("AB")
        review.merge(5)
        for number in review.numbers():
            review.accept(number)


def run() -> list[str]:
    lung = LUNGS["healthy"]
    cycle_s = lung.inspiration_s + lung.pause_s + lung.expiration_s
    with tempfile.TemporaryDirectory() as folder:
        paths = [
            make_session(Path(folder, f"{seconds}.capno"), breaths=round(seconds / cycle_s))
            for seconds in (60, 8 * 3600)
        ]
        analysed.cache_clear()
        opening = [lambda path=path: _open(path) for path in paths]
        lines = [_compare("Open", opening, "target at most 1.5")]
        for path in paths:
            _review_every_breath(path)
        with reviewer.open_session(paths[0]) as short, reviewer.open_session(paths[1]) as long:
            lines.insert(
                0, f"8 h: {long.breath_count} breaths, {paths[1].stat().st_size / 1e6:.0f} MB"
            )
            for what, action in (("Step", _step), ("Edit, to the disk", _edit)):
                calls = [_at_random(action, session) for session in (short, long)]
                lines.append(_compare(what, calls, "target about 1"))
        lines.append(
            _compare("Open with every breath reviewed singly", opening, "grows with the edits")
        )
    return lines
