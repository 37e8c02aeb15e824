"""Text exported by ADInstruments LabChart, with its block headers.

A block starts with lines such as "Interval=" and "ChannelTitle=", whose values follow after tabs.
Its rows hold a date and a time if those were exported, then the channels, then any comments.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from reviewer.errors import InputError
from reviewer.recording import limits
from reviewer.recording.formats.blocks import Block, combine_blocks
from reviewer.recording.formats.format import Format
from reviewer.recording.formats.input_file import InputFile, InputText
from reviewer.recording.model import Comment, Note
from reviewer.recording.options import ImportOptions
from reviewer.recording.raw import FileContents
from reviewer.recording.tables.datetimes import is_date, is_time_stamp
from reviewer.recording.tables.numbers import NumberStyle, bare
from reviewer.recording.tables.separators import split_lines
from reviewer.recording.tables.table import Table
from reviewer.recording.tables.text_lines import add_lines
from reviewer.recording.timing.jitter_and_gaps import timing_of
from reviewer.recording.timing.sample_times import DAY_S, Timing, Values
from reviewer.recording.timing.time_column import across_midnight
from reviewer.recording.units import TIME_UNITS, known_unit

_NAME = "LabChart text"

_INTERVAL_LINE = re.compile(r'^[ "]*Interval ?=[ "]*([\t;,])', re.MULTILINE | re.IGNORECASE)
_HEADER_LINE = re.compile(r"^ *([A-Za-z]{3,30}) ?= *\t?(.*)\n?", re.MULTILINE)
_DATA_LINE = re.compile(r"^[\t ]*(?:[-+]?[.,]?\d|nan)", re.MULTILINE | re.IGNORECASE)
_COMMENT = re.compile(r"\t *(#(?:\*|-?\d+)(?:[^\S\n].*)?)$", re.MULTILINE)  # "#*": all channels
_QUANTITY = re.compile(r"([-+0-9.,]+(?:e[-+]?\d+)?)\s*(.*)", re.IGNORECASE)


def recognises(source: InputFile) -> bool:
    return _INTERVAL_LINE.search(source.text.head[:5000]) is not None


def read(source: InputFile, options: ImportOptions) -> FileContents:
    text = source.text
    style = NumberStyle(options.decimal)
    blocks: list[Block] = []
    header: dict[str, list[str]] = {}
    rows: _Rows | None = None
    size = header_lines = 0
    for keyword, lines in _parts(text):
        if keyword:
            if rows is not None:
                blocks.append(rows.block())
                size += rows.table.size
                header, rows = {}, None
            header[keyword.lower()] = [bare(cell) for cell in lines.split("\t")]
            header_lines += 1
            limits.check_block_count(max(len(blocks), header_lines // 12))
            continue
        if rows is None and header and (data := _DATA_LINE.search(lines)):
            lines = lines[data.start() :]
            rows = _Rows(header, lines, style)
        if rows is not None:
            rows.add(lines)
            limits.check_size(0, size + rows.table.size)
    if rows is not None:
        blocks.append(rows.block())
    contents = combine_blocks(_NAME, blocks, options.block)
    return replace(contents, notes=(*text.notes, *contents.notes))


def _parts(text: InputText) -> Iterator[tuple[str, str]]:
    """Yield header lines as a keyword and its values, and other lines with an empty keyword."""
    interval_line = _INTERVAL_LINE.search(text.head)
    separator = interval_line[1] if interval_line else "\t"
    for chunk in text.chunks():
        if separator != "\t" or '"' in chunk:  # it has been through a spreadsheet
            chunk = "\n".join(map("\t".join, split_lines(chunk.split("\n"), separator)))
        position = 0
        for match in _HEADER_LINE.finditer(chunk) if "=" in chunk else ():
            if match.start() > position:
                yield "", chunk[position : match.start()]
            yield match[1], match[2]
            position = match.end()
        if position < len(chunk):
            yield "", chunk[position:]


class _Rows:
    """Collects the data rows and the comments of one block."""

    def __init__(self, header: dict[str, list[str]], lines: str, style: NumberStyle) -> None:
        self.header = header
        self.comments: list[tuple[int, str]] = []
        self.interval_s = _interval_s(header)
        if not style.marks:  # the interval is written like the samples
            style.learn(re.findall(r"[0-9.,]+", " ".join(header.get("interval", []))))
        first = [
            _COMMENT.sub("", line).split("\t") for line in lines.strip("\n").split("\n", 20)[:20]
        ]
        first = [row for row in first if any(map(str.strip, row))] or first
        titles = list(header.get("channeltitle", []))
        while titles and not titles[-1]:
            titles.pop()
        width = max(len("\t".join(row).rstrip().split("\t")) for row in first)
        self.leading = self._leading_columns(first)
        if titles and width - self.leading != len(titles):
            self.leading = self._reconciled(width, len(titles))
        titles = titles or [f"Channel {number + 1}" for number in range(width - self.leading)]
        self.table = Table(
            ["Time"] * self.leading + titles,
            [""] * self.leading + _units(header, len(titles)),
            style,
            keep_empty_cells=not self.leading,
        )

    def _leading_columns(self, first: list[list[str]]) -> int:
        """How many of the first columns hold a date and a time."""
        dates = int(is_date(first[0][0]))
        cells = [row[dates] for row in first if len(row) > dates]
        numbers = [number for number in map(_number, cells) if number is not None]
        rises = len(numbers) > 1 and numbers == sorted(numbers)
        keeps_time = rises and 0 < numbers[-1] - numbers[0] < 2 * self.interval_s * len(numbers)
        return dates + (keeps_time or any(map(is_time_stamp, cells)))

    def _reconciled(self, width: int, channels: int) -> int:
        """Count the date and time columns where the first rows disagree with the channel titles."""
        if width == channels:
            return 0  # a channel happens to rise like a time
        if width < channels + self.leading:
            return self.leading  # the last channels are empty
        if width == channels + self.leading + 1 and self.leading < 2:
            # The extra column is a time too coarse to rise within a few rows. `_timing` checks it.
            return self.leading + 1
        raise InputError(
            f"A block names {channels} channels but has {width} columns, so it is unclear which is "
            "which. Export it from LabChart again, with only block header, time and comments."
        )

    def add(self, lines: str) -> None:
        position = 0
        for match in _COMMENT.finditer(lines) if "#" in lines else ():
            add_lines(self.table, lines[position : match.start()] + "\n", "\t")
            position = match.end() + 1
            remarks = re.split(r"(?:^|\s)#(?:\*|-?\d+)(?=\s|$)", match[1])
            self.comments += [(self.table.row_count - 1, each.strip()) for each in remarks[1:]]
            limits.check_comment_count(len(self.comments))
        add_lines(self.table, lines[position:], "\t")

    def block(self) -> Block:
        columns = self.table.columns
        channels = [
            column.channel(number)
            for number, column in enumerate(columns[self.leading :])
            if column.has_values
        ]
        times = [each.channel(0).values for each in columns[: self.leading] if each.has_values]
        rows = np.arange(self.table.row_count)
        if times and np.isnan(times[-1]).any():  # a row without a time is a remark, or damaged
            rows = rows[~np.isnan(times[-1])]
            times = [times[-1][rows]]
            for channel in channels:
                channel.values = channel.values[rows]
        if len(rows) < 2:
            return Block(None, [])
        timing, notes = self._timing(times[-1] if times else None, len(rows))
        for channel in channels:
            channel.timing, channel.notes = timing, (*channel.notes, *self.table.notes(), *notes)
        places = np.searchsorted(rows, [row for row, _ in self.comments])
        times_s = np.interp(places, timing.rows, timing.times_s).tolist()
        comments = [Comment(t, text) for t, (_, text) in zip(times_s, self.comments, strict=True)]
        days = _number(self.header.get("exceldatetime", [""])[0])
        return Block(days * DAY_S if days else None, channels, comments)

    def _timing(self, stamps: Values | None, count: int) -> tuple[Timing, list[Note]]:
        """Time a block by its stated interval, unless its time column shows missing rows."""
        regular = Timing.regular(float(f"{1 / self.interval_s:.9g}"), count)
        if stamps is None:
            return regular, []
        stamps = across_midnight(stamps.astype(float, copy=False), [])
        steps = np.diff(stamps)
        if (steps < 0).any() or not steps.any():
            raise InputError(
                "The first column of a block should be its time, but does not rise steadily. "
                "Export it from LabChart again, with the block header."
            )
        coarseness = float(np.median(steps[steps > 0])) if (steps == 0).mean() > 0.1 else 0.0
        if abs(stamps[-1] - stamps[0] - regular.end_s) < 0.6 * self.interval_s + coarseness:
            return regular, []
        timing = timing_of(stamps, 1.0)
        note = Note("The time column of a block departs from its interval, and was followed.")
        return timing.shifted(-timing.start_s), [note]


def _number(text: str) -> float | None:
    number = NumberStyle("point").read(text.replace(",", "."))
    return None if number is None or np.isnan(number) else number


def _interval_s(header: dict[str, list[str]]) -> float:
    match = _QUANTITY.fullmatch(" ".join(header.get("interval", [])).strip())
    unit_s = TIME_UNITS.get(known_unit(match[2] or "s") or "", 0.0) if match else 0.0
    interval_s = (_number(match[1]) or 0.0) * unit_s if match else 0.0
    if not 1e-7 < interval_s < 1e5:
        raise InputError(
            'A block has no readable line such as "Interval= 0.01 s". '
            "Export it from LabChart again, with the block header."
        )
    return interval_s


def _units(header: dict[str, list[str]], count: int) -> list[str]:
    """Return each channel's unit from the line UnitName or, where that says "*", from Range."""
    names = header.get("unitname", []) + ["*"] * count
    ranges = header.get("range", []) + [""] * count
    return [
        name if name != "*" else match[2] if (match := _QUANTITY.fullmatch(extent)) else ""
        for name, extent in zip(names[:count], ranges, strict=False)
    ]


FORMAT = Format(_NAME, (".txt",), recognises, read)
