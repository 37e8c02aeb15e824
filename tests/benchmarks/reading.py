"""Reading a night's recording beside NumPy's own reader, and refusing hostile files."""

import bz2
import gzip
import tempfile
from pathlib import Path

import numpy as np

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
_HEADER = b"Time (s),Flow (L/s),CO2 (%)\n0,0,0\n0.01,0,1\n0.02,0,2\n"
_HOSTILE = {
    "a line of 300 MB": lambda: _HEADER + b"1" * 300_000_000,
    "a time stamp 30 years away": lambda: _HEADER + b"1e9,0,0\n",
    "gzip that expands to 100 GB": lambda: gzip.compress(_HEADER) + _packed(gzip) * 10_000,
    "bzip2 that expands to 100 GB": lambda: bz2.compress(_HEADER) + _packed(bz2) * 10_000,
}


def _packed(module) -> bytes:
    return module.compress(b"0.03,0,33\n" * 1_000_000)


def run() -> list[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "recording.csv")
        write_recording(path, 8)
        rounds = [
            (*timed("-c", _LOAD, path, "read"), timed("-c", _LOADTXT, path)[0]) for _ in range(3)
        ]
        seconds, megabytes, plain_s = np.median(rounds, axis=0)
        lines = [
            f"8 h at 100 Hz ({path.stat().st_size / 1e6:.0f} MB), whole process: {seconds:.1f} s "
            f"and {megabytes:.0f} MB; numpy.loadtxt {plain_s:.1f} s, ratio {plain_s / seconds:.1f}"
        ]
        for name, content in _HOSTILE.items():
            path.write_bytes(content())
            seconds, megabytes = timed("-c", _LOAD, path, "refused")
            lines.append(f"{name}: refused in {seconds:.1f} s, {megabytes:.0f} MB (target 2,000)")
    return lines
