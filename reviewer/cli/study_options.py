"""The options of the commands `subjects` and `stages`."""

import argparse

from reviewer.cli.recording_options import number, pressure_unit


def add_subjects_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("study", metavar="STUDY", help="a folder of sessions, or one session")
    add("table", metavar="TABLE", nargs="?", help=".xlsx or delimited text, with headings")
    add("--apply", action="store_true", help="make the changes, which are otherwise only shown")
    add("--template", metavar="OUT", help='write the present data to fill in: .xlsx, .csv or "-"')
    _add_shared(parser, "of the table to fill in")
    add_table_options(parser)


def add_stages_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("sessions", nargs="+", metavar="SESSION_OR_FOLDER")
    add = parser.add_mutually_exclusive_group().add_argument
    add("--add", nargs=3, metavar=("NAME", "START", "END"), help="in seconds, or such as 1:30")
    add("--change", metavar="NAME", help="give that stage the values below")
    add("--remove", metavar="NAME")
    add("--from-comments", action="store_true", help="a stage from each comment to the next")
    _add_shared(parser, "of the blood gases given and listed")
    add = parser.add_argument_group("values of a stage").add_argument
    add("--skip", type=number, metavar="SECONDS", help="leave out its first seconds")
    add("--tube-volume", type=number, metavar="ML", help="of a tube that was added")
    add("--arterial-pco2", type=number, metavar="PRESSURE", help="for the stage's breaths")
    add("--arterial-po2", type=number, metavar="PRESSURE")
    add(
        "--reference",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="a value known from elsewhere, such as mixed_pco2_mmhg=27.5; repeatable",
    )


def add_table_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    parser.add_argument("--decimal", metavar="MARK", help="point or comma")
    parser.add_argument("--encoding", metavar="NAME", help="such as utf-8 or cp1252")


def _add_shared(parser: argparse.ArgumentParser, about_unit: str) -> None:
    parser.add_argument("--operator", default="", metavar="NAME", help="who did it, for the log")
    parser.add_argument(
        "--pressure-unit",
        type=pressure_unit,
        default="mmHg",
        metavar="UNIT",
        help=f"{about_unit}: mmHg (the default) or kPa",
    )
