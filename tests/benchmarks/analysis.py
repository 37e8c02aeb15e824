"""`analyze` on long recordings, as a whole process, beside a plain script that uses SciPy."""

import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from reviewer.simulation.lung import LUNGS
from reviewer.simulation.recorder import LAB, simulate


def write_recording(path: Path, hours: int, rate: int = 100) -> None:
    """One simulated hour, repeated."""
    simulation = simulate(
        LUNGS["healthy"], breaths=880, instrument=replace(LAB, sampling_frequency=rate)
    )
    simulation.write_csv(path)
    header, *lines = path.read_text().splitlines(keepends=True)
    # Cut in the middle of an inspiration, where the end joins the start.
    lines = lines[round(0.8 * rate) : round((simulation.ends_s[-1] + 0.8) * rate)]
    values = [line.partition(",")[2] for line in lines]
    with path.open("w") as stream:
        stream.write(header)
        for hour in range(hours):
            first = hour * len(values)
            stream.writelines(f"{i / rate:.4f},{rest}" for i, rest in enumerate(values, first))


# A fresh parent, since a child's peak memory starts from that of the process that forks it.
_MEASURE = """
import subprocess, sys
subprocess.run([sys.executable, *sys.argv[1:]], check=True, stderr=subprocess.DEVNULL)
if sys.platform != "win32":
    import resource
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
    print(peak / (1e6 if sys.platform == "darwin" else 1e3))
"""


def timed(*arguments: object) -> tuple[float, float]:
    """Seconds, and peak memory in MB where the system reports it."""
    start = time.perf_counter()
    output = subprocess.check_output([sys.executable, "-c", _MEASURE, *map(str, arguments)])
    return time.perf_counter() - start, float(output or "nan")


def run() -> list[str]:
    lines = []
    with tempfile.TemporaryDirectory() as folder:
        recording, ours, plain = (Path(folder, f"{name}.csv") for name in ("in", "ours", "plain"))
        analyze = ("-m", "reviewer", "analyze", recording, "--arterial-pco2", 40, "--csv", ours)

        write_recording(recording, 8)
        rounds = [
            (
                timed("-m", "tests.plain_script", recording, LAB.delay_ms, plain)[0],
                timed(*analyze)[0],
            )
            for _ in range(3)
        ]
        plain_s, ours_s = np.median(rounds, axis=0)
        first, second = (np.genfromtxt(path, delimiter=",", names=True) for path in (ours, plain))
        lines.append(
            f"8 h at 100 Hz, {len(first)} breaths: {ours_s:.1f} s, plain script {plain_s:.1f} s, "
            f"ratio {plain_s / ours_s:.1f} (target at least 8)"
        )
        worst = max(
            second.dtype.names, key=lambda k: abs(np.nanmean(first[k]) / second[k].mean() - 1)
        )
        lines.append(
            f"  means of the {len(second.dtype.names)} shared measures differ by at most "
            f"{abs(np.nanmean(first[worst]) / second[worst].mean() - 1):.2%} ({worst})"
        )
        for hours, rate in ((1, 100), (5, 100), (10, 100), (24, 100), (24, 250), (1, 2000)):
            write_recording(recording, hours, rate)
            seconds, megabytes = timed(*analyze)
            lines.append(f"{hours} h at {rate} Hz: {seconds:.1f} s, {megabytes:.0f} MB")
    return lines
