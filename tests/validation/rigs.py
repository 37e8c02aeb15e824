"""Instruments that misbehave: on our own simulator, and in the third-party files."""

import csv
import io
import shlex
from contextlib import redirect_stderr, redirect_stdout
from dataclasses import replace

import numpy as np

from reviewer.analysis.pipeline import align, analyze
from reviewer.analysis.settings import Settings
from reviewer.cli.main import main
from reviewer.recording.load import load_recording
from reviewer.recording.options import ChannelOptions, ImportOptions
from reviewer.simulation.lung import LUNGS
from reviewer.simulation.recorder import LAB, simulate

# The washout device's own means over breaths 2, 3, 5 and 6. Gases are in vol% of dry gas.
WASHOUT_DEVICE = {
    "vt_ml": 1072,
    "te_s": 2.564,
    "end_tidal_pco2_mmhg": 4.81,
    "end_tidal_po2_mmhg": 16.14,
    "vco2_net_ml": 38.6,
    "vo2_net_ml": 44.5,
    "exchange_ratio": 0.952,
}
WASHOUT_SETTINGS = Settings(barometric_mmhg=959 * 0.750062)


def random_rig(seed):
    """A simulation of any lung behind any rig, with 8 to 40 breaths."""
    random = np.random.default_rng(seed)
    lung = list(LUNGS.values())[seed % len(LUNGS)]
    reinspired_share = random.choice([0, random.uniform(0.005, 0.12)], p=[0.3, 0.7])
    lung = replace(
        lung,
        reinspired_ml=reinspired_share * lung.tidal_volume_ml,
        reinspired_spread=random.uniform(0.25, 0.8),
    )
    instrument = replace(
        LAB,
        delay_ms=random.choice([0, random.uniform(100, 1000) * lung.inspiration_s], p=[0.4, 0.6]),
        rise_time_ms=random.uniform(20, 100),
        first_order=random.random() < 0.5,
        flow_noise=random.uniform(0.005, 0.04),
        records_o2=False,
    )
    return simulate(lung, breaths=int(random.integers(8, 41)), instrument=instrument, seed=seed)


def interval_trials(seeds):
    """For each random rig: the error in ms, whether the interval holds the truth, and a warning."""
    trials = []
    for simulation in map(random_rig, seeds):
        found, notes = align(simulation.recording, Settings(expiration="positive"))
        true_ms, (low_ms, high_ms) = simulation.delays_ms[0], found.delay_interval_ms
        warned = any(note.warning and "gas delay" in note.text for note in notes)
        trials.append((found.delay_ms - true_ms, low_ms <= true_ms <= high_ms, warned))
    return np.array(trials).T


def shared_rig_cases(shared):
    return list(csv.DictReader((shared / "rigs" / "cases.csv").read_text().splitlines()))


def judge_shared_rig(shared, case):
    """The shares of the breaths that are right and quiet, and wrong and quiet; the warnings."""
    results, messages = io.StringIO(), io.StringIO()
    arguments = [str(shared / "rigs" / case["file"]), *shlex.split(case["options"])]
    with redirect_stdout(results), redirect_stderr(messages):
        assert main(["analyze", *arguments, "--csv", "-"]) == 0
    found = list(csv.DictReader(results.getvalue().splitlines()))
    expected = csv.DictReader((shared / "rigs" / "expected.csv").read_text().splitlines())
    tolerances = {"vt_ml": 0.03, "vd_fowler_ml": 0.1, "slope3_mmhg_per_l": 0.6}
    verdicts = []
    for true in (row for row in expected if row["file"] == case["file"]):
        row = min(found, key=lambda row: abs(float(row["start_s"]) - float(true["start_s"])))
        quiet = abs(float(row["start_s"]) - float(true["start_s"])) < 0.5 and not row["flags"]
        right = all(
            abs(float(row[key] or "nan") / float(true[key]) - 1) <= tolerance
            for key, tolerance in tolerances.items()
        )
        verdicts.append((quiet and right, quiet and not right))
    warnings = [line for line in messages.getvalue().splitlines() if line.startswith("Warning")]
    return (*np.mean(verdicts, axis=0), " ".join(warnings))


def washout(shared, settings=WASHOUT_SETTINGS):
    percent = ChannelOptions(unit="%")
    options = ImportOptions(
        time_unit="ms", flow=ChannelOptions(unit="L/s"), co2=percent, o2=percent, n2=percent
    )
    path = shared / "recordings" / "washout" / "spiroware-b-file.txt"
    return analyze(load_recording([path], options), settings)


def as_the_device_reports(analysis):
    means = {key: analysis.breaths.measures[key][[1, 2, 4, 5]].mean() for key in WASHOUT_DEVICE}
    per_cent = analysis.settings.dry_pressure_mmhg / 100
    return {key: mean / per_cent if "mmhg" in key else mean for key, mean in means.items()}
