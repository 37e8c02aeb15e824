"""Export 30,000 reviewed breaths as a whole process, and set our row writer against openpyxl's."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import openpyxl
from openpyxl.cell import WriteOnlyCell

import reviewer
from reviewer.analysis.measures import MAIN_MEASURES
from reviewer.export.xlsx import styles
from reviewer.export.xlsx.book import Book
from reviewer.export.xlsx.table_sheet import Column, TableSheet
from tests.benchmarks.analysis import timed
from tests.session.samples import analysed, make_session, nudge

BREATHS = 30_000
CORRECTED_ONE_IN = 20


def make_reviewed_session(path: Path) -> None:
    """The worst case: one session, with a line in its log for every breath."""
    make_session(path, lung="infant", breaths=BREATHS)
    analysed.cache_clear()
    with reviewer.open_session(path) as session:
        session._file.database.query("PRAGMA synchronous = OFF")  # this is only the set-up
        review = session.review("AB")
        for number in review.numbers():
            if number % CORRECTED_ONE_IN:
                review.accept(number)
            else:
                nudge(review, number, "end_tidal", -0.01)


def write_rows(writer: str, path: Path, count: int) -> float:
    """Write the formatted numbers of the sheet Breaths, and return the processor time it took."""
    style, width = styles.decimals(2), 3 * len(MAIN_MEASURES)
    rows = ([row / 7 + column for column in range(width)] for row in range(count))
    start = time.process_time()
    if writer == "ours":
        with Book() as book:
            table = TableSheet(book, "Breaths", [Column("Value", style)] * width)
            for row in rows:
                table.append(row)
            table.finish()
            book.save(path)
    else:
        workbook = openpyxl.Workbook(write_only=True)
        sheet = workbook.create_sheet()
        # Styling one cell per column, and using it again in each row, is openpyxl at its quickest.
        cells = [WriteOnlyCell(sheet) for _ in range(width)]
        for cell in cells:
            style.apply_to(cell)
        for row in rows:
            for cell, value in zip(cells, row, strict=True):
                cell.value = value
            sheet.append(cells)
        workbook.save(path)
    return time.process_time() - start


def compare_writers(count: int = BREATHS) -> str:
    """Run each writer in a process of its own, three times in turn, and compare the medians."""
    with tempfile.TemporaryDirectory() as folder:

        def measure(writer: str) -> tuple[float, float]:
            path, note = Path(folder, "rows.xlsx"), Path(folder, "seconds.txt")
            _, peak_mb = timed("-m", "tests.benchmarks.export", writer, path, count, note)
            return float(note.read_text()), peak_mb

        ours, plain = np.median([[measure("ours"), measure("openpyxl")] for _ in range(3)], axis=0)
    time_ratio, memory_ratio = plain / ours
    return (
        f"{count:,} formatted rows: openpyxl's write-only mode takes {time_ratio:.1f} times our "
        f"{ours[0]:.2f} s, and {memory_ratio:.2f} times our {ours[1]:.0f} MB"
    )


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
    return [*lines, compare_writers()]


if __name__ == "__main__":
    writer, path, count, note = sys.argv[1:]
    Path(note).write_text(str(write_rows(writer, Path(path), int(count))))
