"""Each fast way of reading text beside the plain way, a night's recording, and hostile files."""

import bz2
import gzip
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path
from unittest.mock import patch

import numpy as np

from reviewer.recording.load import read_files
from reviewer.recording.tables import plain_numbers, text_lines
from reviewer.recording.tables.datetimes import TimeStampReader
from reviewer.recording.tables.table import Column
from tests.benchmarks.analysis import timed, write_recording

_LOAD = """
import sys
from reviewer.errors import InputError
from reviewer.recording.load import load_recording
try:
    load_recording(sys.argv[1:2])
except InputError:
    sys.exit(sys.argv[2] != "refused")
sys.exit(sys.argv[2] != "read")
"""
_LOADTXT = "import sys, numpy; numpy.loadtxt(sys.argv[1], delimiter=',', skiprows=1)"
_STAMP = "%d/%m/%Y %H:%M:%S.%f"
_HEADER = b"Time (s),Flow (L/s),CO2 (%)\n0,0,0\n0.01,0,1\n0.02,0,2\n"
_HOSTILE = {
    "a line of 300 MB": lambda: _HEADER + b"1" * 300_000_000,
    "a time stamp 30 years away": lambda: _HEADER + b"1e9,0,0\n",
    "gzip that expands to 100 GB": lambda: gzip.compress(_HEADER) + _packed(gzip) * 10_000,
    "bzip2 that expands to 100 GB": lambda: bz2.compress(_HEADER) + _packed(bz2) * 10_000,
}


def _packed(module) -> bytes:
    return module.compress(b"0.03,0,33\n" * 1_000_000)


def _declines(*_):
    return None


def _cell_by_cell(column, cells):
    return np.array([column.style.read(cell) for cell in cells], float)


def _by_strptime(_, cells):
    return np.array([datetime.strptime(cell, _STAMP).timestamp() for cell in cells])


def _reading_s(path: Path) -> float:
    start = time.process_time()
    read_files([path])
    return time.process_time() - start


def fast_paths(folder: Path, count: int = 100_000) -> list[str]:
    """Read a file with each fast path, and with the plain way put in its place."""
    samples = list(enumerate(np.random.default_rng(0).uniform(-1, 6, (count, 2)).tolist()))
    start = datetime(2024, 1, 1)
    rows = {
        "decimals": lambda i, flow, co2: f"{i / 100:.2f},{flow:.4f},{co2:.3f}",
        "exponents": lambda i, flow, co2: f"{i / 100:.6e},{flow:.4e},{co2:.3e}",
        "padded decimals": lambda i, flow, co2: f"{i / 100:12.2f}{flow:12.4f}{co2:12.3f}",
        "date-times": lambda i, flow, co2: (
            f"{start + timedelta(seconds=i / 100):{_STAMP}},{flow:.4f},{co2:.3f}"
        ),
    }
    for kind, row in rows.items():
        text = "".join(f"{row(i, *pair)}\n" for i, pair in samples)
        header = "Time,Flow,CO2" if "," in text else "Time Flow CO2"
        (folder / kind).write_text(f"{header}\n{text}")
    lines = []
    for kind, owner, name, plain, plain_name in (
        ("decimals", plain_numbers, "_read_plain_decimals", _declines, "numpy.loadtxt"),
        ("exponents", text_lines, "read_numbers", _declines, "float() on each cell"),
        ("padded decimals", text_lines, "read_numbers", _declines, "splitting row by row"),
        ("date-times", text_lines, "_as_columns", _declines, "splitting row by row"),
        ("date-times", Column, "_numbers", _cell_by_cell, "NumberStyle on each cell"),
        ("date-times", TimeStampReader, "read", _by_strptime, "datetime.strptime"),
    ):
        rounds = []
        for _ in range(3):
            with patch.object(owner, name, plain):
                plain_s = _reading_s(folder / kind)
            rounds.append((_reading_s(folder / kind), plain_s))
        fast_s, plain_s = np.min(rounds, axis=0)
        lines.append(
            f"{count:,} rows of {kind}: {fast_s:.3f} s; with {plain_name} in place of "
            f"{owner.__name__.rpartition('.')[2]}.{name} {plain_s:.3f} s, "
            f"ratio {plain_s / fast_s:.1f}"
        )
    return lines


def run() -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "recording.csv")
        write_recording(path, 8)
        rounds = [
            (*timed("-c", _LOAD, path, "read"), timed("-c", _LOADTXT, path)[0]) for _ in range(3)
        ]
        seconds, megabytes, plain_s = np.median(rounds, axis=0)
        lines = fast_paths(Path(folder))
        lines += [
            f"8 h at 100 Hz ({path.stat().st_size / 1e6:.0f} MB), whole process: {seconds:.1f} s "
            f"and {megabytes:.0f} MB; numpy.loadtxt {plain_s:.1f} s, ratio {plain_s / seconds:.1f}"
        ]
        for name, content in _HOSTILE.items():
            path.write_bytes(content())
            seconds, megabytes = timed("-c", _LOAD, path, "refused")
            lines.append(f"{name}: refused in {seconds:.1f} s, {megabytes:.0f} MB (target 2,000)")
    return lines
