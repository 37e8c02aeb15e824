"""Reads a small table that is no recording, such as paired results for the command `agreement`."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from pathlib import Path

from reviewer.errors import AmbiguousInputError, InputError, Option
from reviewer.recording.formats import excel
from reviewer.recording.formats.input_file import InputFile, InputText
from reviewer.recording.formats.readers import format_of
from reviewer.recording.load import opened
from reviewer.recording.options import ImportOptions
from reviewer.recording.tables.header import HEAD_ROWS, Row, find_layout
from reviewer.recording.tables.numbers import NumberStyle, bare
from reviewer.recording.tables.separators import split_head, split_lines

_MOST_CELLS = 10_000_000
_INFER_ALL = ImportOptions()


@dataclass(frozen=True)
class SmallTable:
    """The cells of a table as text, under their headings."""

    headings: list[str]
    rows: list[list[str]]  # each as long as the headings; blank rows are left out
    row_numbers: list[int]  # the line or sheet row of each, from 1
    style: NumberStyle  # `style.read(cell)` gives a cell's number


def read_small_table(path: Path, options: ImportOptions = _INFER_ALL) -> SmallTable:
    """Read delimited text or a sheet. Of the options, only sheet, decimal and encoding apply."""
    style = NumberStyle(options.decimal)
    with opened(path, options.encoding) as source:
        if format_of(source) is excel.FORMAT:
            style.marks.add(".")
            rows = _sheet(source, options)
        elif source.text.head:
            rows = _text_rows(source.text)
        else:
            raise InputError("It is neither text nor a workbook. Save the table as CSV or .xlsx.")
        layout = find_layout(rows[:HEAD_ROWS])
        first, width = layout.header_end, len(layout.headings)
        numbers = [number for number in range(first, len(rows)) if any(map(bare, rows[number]))]
        for number in numbers:
            if any(map(bare, rows[number][width:])):
                raise InputError(
                    f"Row {number + 1} has more cells than the header has names. "
                    "Give every column a name, and put text that holds the separator in quotes."
                )
    data = [([bare(cell) for cell in rows[number]] + [""] * width)[:width] for number in numbers]
    style.learn({cell for row in data for cell in row})
    return SmallTable(layout.headings, data, [number + 1 for number in numbers], style)


def _text_rows(text: InputText) -> list[Row]:
    chunks = (chunk.removesuffix("\n").split("\n") for chunk in text.chunks())
    lines = list(chain.from_iterable(_limited(chunks)))
    separator, head = split_head(lines[:HEAD_ROWS])
    rest = (
        split_lines(lines[at : at + HEAD_ROWS], separator)
        for at in range(HEAD_ROWS, len(lines), HEAD_ROWS)
    )
    return _limited(chain(head, chain.from_iterable(rest)))


def _sheet(source: InputFile, options: ImportOptions) -> list[Row]:
    with excel.open_sheets(source) as sheets:
        name = excel.named_sheet(sheets, options.sheet)
        filled = [name] if name else [n for n, s in sheets.items() if any(excel.sheet_rows(s))]
        if len(filled) > 1:
            raise AmbiguousInputError(
                f"It has several sheets: {', '.join(filled)}. Choose one.",
                Option("sheet"),
                choices=tuple(filled),
            )
        return _limited(excel.sheet_rows(sheets[filled[0]])) if filled else []


def _limited(rows: Iterable[Row]) -> list[Row]:
    kept, count = [], 0
    for row in rows:
        count += len(row) + 1
        if count > _MOST_CELLS:
            raise InputError(
                f"It has more than {_MOST_CELLS:,} cells. Keep only the columns needed."
            )
        kept.append(row)
    return kept
