"""The options of the command `export`."""

import argparse

from reviewer.cli.recording_options import number


def add_export_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sessions", nargs="+", metavar="SESSION_OR_FOLDER")
    add(
        "-o",
        "--output",
        metavar="OUT",
        help="a workbook (.xlsx), tidy table (.csv) or report (.pdf)",
    )
    add("--figures", metavar="FOLDER", help="write publication figures there")
    add("--figure-format", default="png", metavar="FORMAT", help="png (the default), svg or pdf")
    add("--figure-columns", type=int, default=2, metavar="N", help="1 (85 mm wide) or 2 (180 mm)")
    add("--measures", metavar="KEYS", help='keys joined by commas, or "all"; default: main ones')
    add("--pressure-unit", default="mmHg", metavar="UNIT", help="mmHg (the default) or kPa")
    add("--span", default="all", help="of the summaries: all, blood_gas, last_minute or last_ten")
    add("--operator", metavar="NAME", help="take the results from this review, and not the mean")
    add("--consensus", action="store_true", help="or from the consensus of the operators")
    add(
        "--tolerance",
        type=number,
        metavar="PERCENT",
        help="within which readings are a consensus without being settled (default 10)",
    )
    add(
        "--breaths",
        default="not_rejected",
        help="which count: not_rejected (the default), no_unseen_flags or reviewed",
    )
    add_multiplier(parser)
    add(
        "--exact-text",
        action="store_true",
        help="in CSV, put no apostrophe before text that a spreadsheet would alter",
    )


def add_multiplier(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--multiplier",
        type=number,
        default=1.96,
        metavar="N",
        help="the limits lie N SD from the bias (default 1.96)",
    )
