"""Prints the figures of docs/validation.md."""

import numpy as np

from reviewer.analysis.settings import Settings
from reviewer.simulation.lung import LUNGS
from tests.conftest import SHARED
from tests.validation import experiments


def simulated():
    for label, settings in (("given", experiments.KNOWN_DELAY), ("estimated", Settings())):
        print(f"With the delay {label}")
        for key, errors in experiments.added_tubes(settings).items():
            print(f"  tubes of {experiments.TUBES_ML} mL, {key}: {np.round(errors, 2)} %")
        for rise_time_ms in (0, 60):
            errors = experiments.bench_series(settings, rise_time_ms)
            figures = f"bias {errors.mean():.2f} mL, SD {errors.std(ddof=1):.2f} mL"
            print(f"  bench series, rise time {rise_time_ms} ms: {figures}")
    delays = np.linspace(0, 3000, 25)
    worst = max(abs(experiments.delay_errors(lung, delays)).max() for lung in LUNGS.values())
    print(f"Delay and sign, {4 * len(delays)} recordings: largest error {worst:.1f} ms")
    caught, spoiled, wrong, good = experiments.flag_counts(range(100, 110))
    print(f"Flagged: {caught} of {spoiled} spoiled breaths, {wrong} of {good} good ones")


def third_party():
    for give_delay in (True, False):
        print(f"Reference lungs, delay {'given' if give_delay else 'estimated'}")
        for path in sorted((SHARED / "reference").glob("*-*.csv")):
            if "expected" not in path.name:
                errors = experiments.reference_errors(path, give_delay=give_delay)
                worst = max(errors, key=errors.get)
                print(f"  {path.stem}: at most {errors[worst]:.2f} of a tolerance ({worst})")
    print("Real recordings: breaths, flagged, median VT, end-tidal, Fowler (second opinion)")
    for name, second in experiments.SECOND_OPINION.items():
        breaths = experiments.spontaneous_breaths(SHARED, name)
        flagged, medians = sum(map(bool, breaths.flags)), np.round(experiments.medians(breaths), 1)
        print(f"  {name}: {len(breaths)}, {flagged}, {medians} {second}")
    for path in sorted((SHARED / "recordings" / "co2-only").glob("*_signal.csv")):
        print(f"  {path.name}: F1 {experiments.upstroke_f1(path):.3f}")


simulated()
if SHARED.is_dir():
    third_party()
else:
    print("../shared is absent, so the third-party recordings were left out.")
