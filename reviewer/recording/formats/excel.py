"""Reads Excel workbooks. Cells are turned into text, so that a sheet is read like a text file."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from itertools import chain, islice
from typing import IO, Any

from reviewer.errors import AmbiguousInputError, InputError, Option, ReviewerError
from reviewer.recording import limits
from reviewer.recording.channel_names import role_of, split_unit
from reviewer.recording.formats.format import Format
from reviewer.recording.formats.input_file import InputFile
from reviewer.recording.model import Note, warn
from reviewer.recording.options import ImportOptions
from reviewer.recording.raw import FileContents
from reviewer.recording.tables.header import HEAD_ROWS, Row, find_layout
from reviewer.recording.tables.numbers import NumberStyle, bare
from reviewer.recording.tables.separators import find_separator, split_lines
from reviewer.recording.tables.table import Table
from reviewer.recording.tables.transposed import channels_from_rows, holds_channel_per_row

_NAME = "Excel workbook"

_BATCH_ROWS = 2000
_EXAMINED_ROWS = 300
_FEWEST_SAMPLES = 50
_MOST_ROWS = 1_048_576
_MOST_BYTES_AT_ONCE = 40_000_000


def recognises(source: InputFile) -> bool:
    return source.head.startswith(b"PK\x03\x04")


def read(source: InputFile, options: ImportOptions) -> FileContents:
    with open_sheets(source) as sheets:
        notes: list[Note] = []
        expected_rows = {name: sheet.max_row or _MOST_ROWS for name, sheet in sheets.items()}
        name = named_sheet(sheets, options.sheet) or _likeliest_sheet(sheets, notes)
        rows = sheet_rows(sheets[name])
        head = list(islice(rows, HEAD_ROWS))
        style = NumberStyle(options.decimal)
        style.marks.add(".")  # as cells that hold true numbers are written here
        if holds_channel_per_row(head):
            channels = channels_from_rows(((row, True) for row in head), style)
            notes.append(Note("Each row was read as one channel."))
            return FileContents(_NAME, tuple(channels), notes=tuple(notes), sheets=tuple(sheets))
        layout = find_layout(head)
        table = Table(layout.headings, layout.units, style)
        rows = chain(head[layout.first_data_row :], rows)
        while batch := list(islice(rows, _BATCH_ROWS)):
            table.add_rows(batch)
            source.report(table.row_count / expected_rows[name])
        return FileContents(
            _NAME,
            tuple(table.channels()),
            notes=(*notes, *table.notes()),
            rate=layout.stated_rate,
            sheets=tuple(sheets),
        )


@contextmanager
def open_sheets(source: InputFile) -> Iterator[dict[str, Any]]:
    """Give the block the worksheets by name.

    openpyxl reads lazily, so damage can show anywhere in the block. It is raised as InputError.
    """
    import openpyxl

    with source.binary() as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # about styles and extensions
        try:
            _check_archive(file, source)
            workbook = openpyxl.load_workbook(
                file, read_only=True, data_only=True, keep_links=False
            )
            yield {sheet.title: sheet for sheet in workbook.worksheets}
        except ReviewerError:
            raise
        except Exception as error:  # zipfile, the XML parser and openpyxl each have their own
            raise InputError(
                f"It is a damaged workbook ({str(error)[:100]}). Repair it in Excel and save it."
            ) from error


def named_sheet(sheets: dict[str, Any], name: str | None) -> str | None:
    if name is None or name in sheets:
        return name
    for sheet in sheets:
        if sheet.strip().casefold() == name.strip().casefold():
            return sheet
    raise AmbiguousInputError(
        f'It has no sheet "{name}". Choose from {", ".join(sheets)}.',
        Option("sheet"),
        choices=tuple(sheets),
    )


def sheet_rows(sheet: Any) -> Iterator[Row]:
    """Yield every row as text. A text file that was pasted whole into one column is split."""
    sheet.reset_dimensions()  # some programs state them wrongly, which would cut the data short
    rows = (_texts(row) for row in islice(sheet.iter_rows(), _MOST_ROWS))
    head = list(islice(rows, _EXAMINED_ROWS))
    lines = [row[0] for row in head if row]
    separator = find_separator(lines) if all(len(row) < 2 for row in head) else " "
    if separator in "\t;|,":
        return (split_lines(row[:1] or [""], separator)[0] for row in chain(head, rows))
    return chain(head, rows)


def _check_archive(file: IO[bytes], source: InputFile) -> None:
    """Refuse a workbook that would fill the memory.

    openpyxl streams the rows of a sheet, but holds each whole row, and every other part, in memory.
    """
    size_bytes = file.seek(0, 2)
    with zipfile.ZipFile(file) as archive:
        parts = archive.infolist()
        if not any(part.filename.lower().endswith("workbook.xml") for part in parts):
            raise InputError(
                "It is a zip archive, but no .xlsx workbook. Unpack it, or save it as .xlsx or CSV."
            )
        limits.check_expansion(size_bytes, sum(part.file_size for part in parts))
        for part in parts:
            is_loaded = re.search(r"sheet|strings|styles|workbook|types|rels", part.filename, re.I)
            if is_loaded and part.file_size > _MOST_BYTES_AT_ONCE:
                with archive.open(part) as stream:
                    while len(piece := stream.read(_MOST_BYTES_AT_ONCE)) == _MOST_BYTES_AT_ONCE:
                        source.report(0)
                        if b"row>" not in piece:
                            raise InputError(
                                "It holds too much text to be read. Save the sheet as CSV."
                            )


def _texts(cells: Any) -> list[str]:
    texts = ["" if cell.value is None else _text(cell) for cell in cells]
    while texts and not texts[-1]:
        texts.pop()
    return texts


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float | int) and not isinstance(value, bool):
        is_percent = cell.has_style and cell.number_format.endswith("0%")
        return f"{100 * value:.15g}%" if is_percent else repr(value)
    if isinstance(value, datetime | time):
        return value.isoformat(timespec="milliseconds")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    return value.isoformat() if isinstance(value, date) else " ".join(str(value).split("\n"))


def _likeliest_sheet(sheets: dict[str, Any], notes: list[Note]) -> str:
    """Choose the sheet with a long table of numbers, preferring one that names CO2 and flow."""
    if len(sheets) == 1:
        return next(iter(sheets))
    scores = {name: _score(sheet) for name, sheet in sheets.items()}
    if not any(any(score) for score in scores.values()):
        raise InputError("None of its sheets holds a table of numbers. Choose another file.")
    best = [name for name, score in scores.items() if score == max(scores.values())]
    if len(best) > 1:
        raise AmbiguousInputError(
            f"Several sheets could hold the recording: {', '.join(best)}. Choose one.",
            Option("sheet"),
            choices=tuple(sheets),
        )
    others = [name for name, score in scores.items() if score[0] and name != best[0]]
    text = f'The sheet "{best[0]}" was read.'
    if others:
        text += f" {' or '.join(others)} can be chosen instead."
    notes.append(Note(text, options=(Option("sheet"),) if others else ()))
    if not scores[best[0]][2] and (apart := [name for name in others if scores[name][2]]):
        text = (
            f'Flow or volume on the sheet "{apart[0]}" is not read. To use it, put it on one sheet '
            "with CO2, or save each sheet as a file and import the two together."
        )
        notes.append(warn(text))
    return best[0]


def _score(sheet: Any) -> tuple[bool, bool, bool, bool]:
    """Say whether a sheet has many samples, names CO2, names flow or volume, and has numbers."""
    head = list(islice(sheet_rows(sheet), _EXAMINED_ROWS))
    if holds_channel_per_row(head):
        headings, is_long = [bare(row[0]) for row in head if row], True
    else:
        try:
            layout = find_layout(head)
        except InputError:
            return False, False, False, False
        headings, is_long = layout.headings, len(head) - layout.first_data_row >= _FEWEST_SAMPLES
    roles = {role[0] for each in headings if (role := role_of(split_unit(each)[0])) and role[1] > 1}
    return is_long, "co2" in roles, not roles.isdisjoint({"flow", "volume"}), True


FORMAT = Format(_NAME, (".xlsx", ".xlsm"), recognises, read)
