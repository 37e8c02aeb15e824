"""Files for the tests of importing: simulated ones, and the options that the real ones need."""

import numpy as np

from reviewer.simulation.lung import LUNGS
from reviewer.simulation.recorder import LAB, simulate

_COUNTS = (
    "--flow raw_ch1 --flow-unit mL/s --flow-gain 19.56 --flow-zero auto "
    "--co2 raw_ch4 --co2-unit mmHg --co2-gain 0.231 --co2-zero auto --delay-ms 0"
)
# A pattern under shared/recordings, the options, and the breaths that its README counts.
REAL_RECORDINGS = [
    *(
        (f"spontaneous/pc{name}.csv", _COUNTS, breaths)
        for name, breaths in {
            "002_001": 17,
            "002_002": 16,
            "003_002": 23,
            "006_004": 12,
            "007_002": 15,
            "009_004": 12,
            "010_002": 15,
        }.items()
    ),
    ("sidestream/*", "", 10),
    ("ventilated-cpr/*", "", None),
    ("artefact/*", "--rate 300 --co2-unit kPa --flow-unit L/min", None),
    *(
        (f"co2-only/{name}_8min_signal.csv", "--rate 300 --co2-unit kPa", None)
        for name in ("0009", "0103", "0123")
    ),
]


def simulated(path, *, breaths=6, seed=0, instrument=LAB):
    """Write a plain recording with units in its header, and return its simulation."""
    simulation = simulate(LUNGS["healthy"], breaths=breaths, instrument=instrument, seed=seed)
    simulation.write_csv(path)
    return simulation


def rewritten(source, target, header, convert):
    """`convert` makes other columns from time (s), flow (L/s) and CO2 (%)."""
    columns = convert(*np.loadtxt(source, delimiter=",", skiprows=1).T[:3])
    np.savetxt(target, np.column_stack(columns), "%.6f", ",", header=header, comments="")
    return target


def in_volts(source, target):
    """Flow is (A - 2.5) x 400 mL/s, and CO2 is (B - 1) x 2 %."""
    return rewritten(
        source,
        target,
        "time (s),A (V),B (V)",
        lambda t, flow, co2: (t, 2.5 + flow / 0.4, 1 + co2 / 2),
    )
