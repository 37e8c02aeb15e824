"""Reads delimited text, such as CSV, with a column or a row for each channel."""

from collections.abc import Iterator
from itertools import chain

from reviewer.errors import InputError
from reviewer.recording import limits
from reviewer.recording.formats.format import Format
from reviewer.recording.formats.input_file import InputFile, InputText
from reviewer.recording.model import Note
from reviewer.recording.options import ImportOptions
from reviewer.recording.raw import FileContents
from reviewer.recording.tables.header import HEAD_ROWS, Row, find_layout
from reviewer.recording.tables.numbers import NumberStyle
from reviewer.recording.tables.separators import SPACES, find_separator, split_head, split_lines
from reviewer.recording.tables.table import Table
from reviewer.recording.tables.text_lines import add_lines
from reviewer.recording.tables.transposed import channels_from_rows, holds_channel_per_row

_NAME = "Delimited text"


def recognises(source: InputFile) -> bool:
    """Any text may hold a table, so this format is tried last."""
    return bool(source.text.head)


def read(source: InputFile, options: ImportOptions) -> FileContents:
    text = source.text
    lines = text.head.split("\n", HEAD_ROWS)[:HEAD_ROWS]
    long_lines = [line for line in lines if len(line) > 200]
    separator = find_separator(long_lines) if long_lines else SPACES
    if holds_channel_per_row(split_lines(long_lines, separator)):
        style = NumberStyle(options.decimal)
        channels = channels_from_rows(_row_pieces(text, separator), style)
        notes = (*text.notes, Note("Each row was read as one channel."))
        return FileContents(_NAME, tuple(channels), notes=notes)
    return read_columns(text, options)


def read_columns(
    text: InputText, options: ImportOptions, *, format_name: str = _NAME, skipped_lines: int = 0
) -> FileContents:
    """Read a table with a column for each channel, which starts after `skipped_lines` lines."""
    chunks = text.chunks()
    head = next(chunks, "")
    if len(head) < limits.MAX_LINE_CHARACTERS and head.count("\n") < HEAD_ROWS:
        head += next(chunks, "")
    lines = head.split("\n", skipped_lines + HEAD_ROWS)[skipped_lines:]
    separator, rows = split_head(lines[:HEAD_ROWS])
    layout = find_layout(rows)
    if separator == SPACES and len(layout.headings) > max(map(len, rows[layout.first_data_row :])):
        raise InputError(
            "Its header has more words than its rows have cells, so it is unclear which is which. "
            "Put names that hold spaces in quotes, or export it with tabs or commas."
        )
    style = NumberStyle(options.decimal)
    for column in layout.value_columns:
        data = rows[layout.first_data_row :]
        style.learn({row[column] for row in data[:100] + data[100::10] if column < len(row)})
    if separator == "," and not style.marks and '"' not in head:
        style.marks.add(".")
    table = Table(layout.headings, layout.units, style)
    for chunk in chain(["\n".join(lines[layout.first_data_row :])], chunks):
        add_lines(table, chunk, separator)
    notes = [*text.notes, *table.notes()]
    if "," in style.marks and not options.decimal:
        notes.append(Note("Commas in numbers were read as decimal marks."))
    return FileContents(
        format_name, tuple(table.channels()), notes=tuple(notes), rate=layout.stated_rate
    )


def _row_pieces(text: InputText, separator: str) -> Iterator[tuple[Row, bool]]:
    """Yield the cells of each row in pieces, each with whether it starts its row.

    A row that holds a whole channel may be too long to keep in memory as text.
    """
    rest, starts_row, row_count = "", True, 0
    for piece in chain(text.pieces(), ["\n"]):
        *lines, unfinished = (rest + piece).split("\n")
        row_count += len(lines)
        limits.check_channel_count(row_count // 2)
        for row in split_lines(lines, separator):
            yield row, starts_row
            starts_row = True
        cut = unfinished.rfind(separator)
        if unfinished.count('"', 0, max(cut, 0)) % 2:  # that separator is within quotes
            cut = unfinished.rfind(separator, 0, unfinished.rfind('"', 0, cut))
        if cut > 1000:
            yield split_lines([unfinished[:cut]], separator)[0], starts_row
            unfinished, starts_row = unfinished[cut + 1 :], False
        rest = unfinished
        if len(rest) > limits.MAX_LINE_CHARACTERS:
            raise InputError("It has a cell without an end, so it is no table. Export it again.")


FORMAT = Format(_NAME, (".csv", ".tsv", ".txt", ".dat", ".asc"), recognises, read)
