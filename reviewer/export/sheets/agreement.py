"""The agreement statistics, a row per comparison."""

from reviewer.agreement.limits import Limits
from reviewer.agreement.paired import agreement
from reviewer.agreement.report import Statistic, report
from reviewer.analysis.measures import MEASURES
from reviewer.export.sheets import common
from reviewer.export.xlsx import styles
from reviewer.export.xlsx.book import Book, Value
from reviewer.export.xlsx.styles import Style
from reviewer.export.xlsx.table import Column, Table
from reviewer.session.comparison import Compared
from reviewer.session.comparison_kinds import KINDS

TITLE = "Agreement"

_WITH_INTERVAL = (
    *("bias", "lower_limit", "upper_limit"),
    *("slope", "proportional_bias", "constant_error", "icc_2_1"),
)
_BEFORE = (
    common.MEASURE,
    Column("Comparison", meaning="One of the comparisons in this dictionary."),
    Column("Difference", meaning="What is taken from what."),
    Column("Scope", meaning="Whether a pair is a breath or a session's mean, and any restriction."),
    common.UNIT,
    Column("Chart", styles.COUNT, "The number of its charts on the sheet Agreement charts."),
    Column("Subjects", styles.COUNT, "The subjects that gave a pair."),
    Column("Share corrected (%)", styles.decimals(0), "Of the reviewed breaths."),
)
_AFTER = (
    Column("Limits at (SD)", styles.decimals(2), "How far the limits lie from the bias."),
    Column("Formula", styles.LONG_TEXT, "For independent pairs, or for repeated measurements."),
    common.WHY_NO_NUMBER,
    common.NOTES,
)
# Reasons for cells that are empty in most rows would bury the ones that matter.
_OFTEN_EMPTY = ("within_subject_sd", "between_subject_sd")


def _style(statistic: Statistic, decimals: int) -> Style:
    if statistic.quantity == "p":
        return styles.P_VALUE
    return styles.decimals(statistic.decimals(decimals))


class AgreementSheet:
    def __init__(self, book: Book) -> None:
        columns = [*_BEFORE]
        for lines in report(agreement([], [])).values():
            for line in lines:
                percent = " (%)" if line.quantity == "percent" and "%" not in line.label else ""
                column = Column(line.label + percent, _style(line, 3), line.meaning)
                columns.append(column.starting_group() if line is lines[0] else column)
                if line.key in _WITH_INTERVAL:
                    columns += [
                        Column(f"{line.label}, 95 % CI {end}", column.style)
                        for end in ("from", "to")
                    ]
        columns += [_AFTER[0].starting_group(), *_AFTER[1:]]
        self.table = Table(book, TITLE, columns, frozen=2)

    def add(self, compared: Compared, chart_number: int | None) -> None:
        comparison, limits = compared.comparison, compared.agreement.limits
        share = compared.share_corrected
        row: list[Value] = [
            MEASURES[comparison.measure].label,
            KINDS[comparison.kind].label,
            " \N{MINUS SIGN} ".join(comparison.names),
            comparison.scope,
            comparison.unit,
            chart_number,
            compared.subject_count,
            None if share is None else 100 * share,
        ]
        restyled, reasons = {}, []
        for lines in report(compared.agreement).values():
            for line in lines:
                cells = [line.value]
                if line.key in _WITH_INTERVAL:
                    cells += line.ci or (None, None)
                if line.quantity == "measured":
                    style = _style(line, comparison.decimals)
                    restyled |= dict.fromkeys(range(len(row), len(row) + len(cells)), style)
                row += cells
                if None in cells and line.key not in _OFTEN_EMPTY:
                    reasons.append(line.reason)
        row += [limits.multiplier, limits.method] if isinstance(limits, Limits) else [None, None]
        row += [" ".join(dict.fromkeys(reasons)), " ".join(compared.notes)]
        self.table.append(row, restyled)
