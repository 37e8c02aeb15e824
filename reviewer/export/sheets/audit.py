"""The sheet Audit trail, which lists every entry of each session's log: who did what, and when."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

from reviewer.analysis.breath.markers import MARKERS
from reviewer.export.sheets import shared_columns
from reviewer.export.sheets.shared_columns import breath_cell, yes
from reviewer.export.xlsx import styles
from reviewer.export.xlsx.book import Book
from reviewer.export.xlsx.styles import Style
from reviewer.export.xlsx.table_sheet import Column, TableSheet
from reviewer.progress import Progress
from reviewer.session.review.records import SECOND_PASS, LogEntry

_ENTRIES_PER_REPORT = 2000
_BEFORE_OR_AFTER = replace(styles.WRAPPED, number_format="0.000")
_COLUMNS = (
    shared_columns.SESSION,
    Column("Entry", styles.COUNT, "In the order in which the entries reached the session."),
    Column("Time", styles.MOMENT, "By the clock of the computer on which it was done."),
    Column("Hours from UTC", Style(number_format="+0.00;-0.00;0"), "That clock's time zone."),
    shared_columns.OPERATOR,
    Column(
        "Breath",
        shared_columns.BREATH.style,
        "Its label at the time. A new analysis can change it.",
    ),
    Column("Action", meaning="The kind of entry. An undo is an entry too: nothing is erased."),
    Column("What was done", styles.WRAPPED, "The entry in words."),
    Column("Marker", meaning="The marker that was moved or reset."),
    Column("From", _BEFORE_OR_AFTER, "A marker's time in seconds, a status or a note, before.", 20),
    Column("To", _BEFORE_OR_AFTER, "The same afterwards.", 20),
    Column("Blind", meaning="Done in blind marking."),
    Column("In bulk", meaning="Done to many breaths at once."),
    Column("Merged", meaning="Done in another copy of the session, and merged into this one."),
)


class AuditSheet:
    def __init__(self, book: Book) -> None:
        self.table = TableSheet(book, "Audit trail", _COLUMNS, frozen=2)

    def add(self, name: str, entries: Sequence[LogEntry], progress: Progress) -> None:
        for index, entry in enumerate(entries):
            if index % _ENTRIES_PER_REPORT == 0:
                progress(index / len(entries), f"Writing the audit trail of {name}")
            self.table.append(
                [
                    name,
                    index + 1,
                    entry.time.replace(tzinfo=None, microsecond=0),
                    (entry.time.utcoffset() or timedelta()) / timedelta(hours=1),
                    entry.operator or None,
                    breath_cell(entry.label),
                    entry.action,
                    entry.description,
                    MARKERS[entry.marker].label if entry.marker in MARKERS else entry.marker,
                    entry.before,
                    entry.after,
                    "second pass" if entry.blind == SECOND_PASS else yes(entry.blind),
                    yes(entry.bulk),
                    yes(entry.merged),
                ]
            )
