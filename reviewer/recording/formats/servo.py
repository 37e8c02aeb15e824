"""Recordings exported by Servo ventilators.

Settings follow "[REC]" and a table follows "[DATA]". All else is in the ventilator's language,
so time and flow are known by their form and their unit.
"""

import re
from dataclasses import replace

import numpy as np

from reviewer.errors import InputError
from reviewer.recording.formats import delimited
from reviewer.recording.formats.format import Format
from reviewer.recording.formats.input_file import InputFile
from reviewer.recording.options import ImportOptions
from reviewer.recording.raw import FileContents, RawChannel
from reviewer.recording.units import FLOW_UNITS

_NAME = "Servo ventilator"


def recognises(source: InputFile) -> bool:
    return source.text.head.lstrip().startswith("[REC]")


def read(source: InputFile, options: ImportOptions) -> FileContents:
    text = source.text
    settings, marker, _ = text.head.partition("\n[DATA]")
    if not marker:
        raise InputError(
            "It has no [DATA] section. Export the recording from the ventilator again."
        )
    if stated := re.search(r"^Decimal separator\t(POINT|COMMA)", settings, re.MULTILINE):
        options = replace(options, decimal=options.decimal or stated[1].lower())
    skipped_lines = settings.count("\n") + 2
    contents = delimited.read_columns(text, options, format_name=_NAME, skipped_lines=skipped_lines)
    flows = [channel for channel in contents.channels if channel.unit in FLOW_UNITS]
    if flows:
        flows[0].role = "flow"
    for channel in contents.channels:
        if channel.epoch:
            _even_out(channel)
    return contents


def _even_out(time: RawChannel) -> None:
    """Replace the time stamps by evenly spaced ones, if they only scatter around those.

    The ventilator samples evenly but stamps a few milliseconds off. Its volume shows this, since it
    grows by flow times 10 ms whatever the stamps say. Resampling by the stamps would only add
    noise.
    """
    stamps = time.values
    if len(stamps) < 100 or np.isnan(stamps).any():
        return
    step_s = round(float(stamps[-1] - stamps[0]) / (len(stamps) - 1), 3)
    even = np.arange(len(stamps)) * step_s
    offsets = stamps - even
    middle = len(stamps) // 10
    drift_s = abs(np.median(offsets[:middle]) - np.median(offsets[-middle:]))
    if np.ptp(offsets) < 3 * step_s and drift_s < 0.7 * step_s:
        time.values = round(float(np.median(offsets)), 3) + even


FORMAT = Format(_NAME, (".txt",), recognises, read)
