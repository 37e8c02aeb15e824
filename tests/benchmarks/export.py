"""Export 30,000 reviewed breaths as a whole process, beside openpyxl's own streaming."""

import tempfile
import time
from pathlib import Path

import openpyxl

import reviewer
from reviewer.analysis.measures import MAIN_MEASURES
from tests.benchmarks.analysis import timed
from tests.session.samples import analysed, make_session, nudge

BREATHS = 30_000
CORRECTED_ONE_IN = 20


def make_reviewed_session(path: Path) -> None:
    """The worst case: one session, with a line in its log for every breath."""
    make_session(path, lung="infant", breaths=BREATHS)
    analysed.cache_clear()
    with reviewer.open_session(path) as session:
        session._store.database.query("PRAGMA synchronous = OFF")  # this is only the set-up
        review = session.review("AB")
        for number in review.numbers():
            if number % CORRECTED_ONE_IN:
                review.accept(number)
            else:
                nudge(review, number, "end_tidal", -0.01)


def _openpyxl_seconds(path: Path) -> float:
    """For the numbers of the sheet Breaths alone, without formats."""
    start = time.perf_counter()
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in range(BREATHS):
        sheet.append([row / 7 + column for column in range(3 * len(MAIN_MEASURES))])
    book.save(path)
    return time.perf_counter() - start


def run() -> list[str]:
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        session = Path(folder, "night.capno")
        make_reviewed_session(session)
        for what, name, options in (
            ("Workbook", "out.xlsx", ()),
            ("Workbook with every measure", "all.xlsx", ("--measures", "all")),
            ("Tidy CSV", "out.csv", ()),
        ):
            target = Path(folder, name)
            seconds, peak_mb = timed("-m", "reviewer", "export", session, "-o", target, *options)
            lines.append(
                f"{what}, {BREATHS:,} breaths: {seconds:.1f} s, a file of "
                f"{target.stat().st_size / 1e6:.0f} MB, {peak_mb:.0f} MB of memory "
                "(target under 300)"
            )
        seconds = _openpyxl_seconds(Path(folder, "plain.xlsx"))
        lines.append(f"openpyxl's write-only mode, one sheet of the main measures: {seconds:.1f} s")
    return lines
