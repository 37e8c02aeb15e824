"""The papers' experiments and our own, repeated on the simulator, and the third-party checks."""

import csv
from dataclasses import replace

import numpy as np

from reviewer.analysis.pipeline import analyze
from reviewer.analysis.settings import BloodGas, Settings
from reviewer.recording.load import load_recording
from reviewer.recording.options import ChannelOptions, ImportOptions
from reviewer.simulation.faults import FAULTS
from reviewer.simulation.lung import LUNGS
from reviewer.simulation.recorder import LAB, simulate

TUBES_ML = (180, 337, 504)
KNOWN_DELAY = Settings(delay_ms=LAB.delay_ms)


def added_tubes(settings):
    """Koulouris' tubes: the error in % of each recovered volume, by measure."""

    def dead_spaces(tube_ml, seed):
        lung = replace(LUNGS["healthy"], tube_ml=tube_ml)
        recording = simulate(lung, breaths=60, instrument=LAB, seed=seed).recording
        return analyze(recording, settings).breaths.measures

    without = dead_spaces(0, seed=0)
    with_tubes = {tube: dead_spaces(tube, seed=tube) for tube in TUBES_ML}
    return {
        key: [
            100 * ((measures[key].mean() - without[key].mean()) / tube - 1)
            for tube, measures in with_tubes.items()
        ]
        for key in ("vd_fowler_ml", "vd_bohr_curve_ml")
    }


def bench_series(settings, rise_time_ms=0):
    """Arnold's bench: ten-breath means of Fowler's dead space less the true volume, in mL."""
    errors = []
    for seed, volume_ml in enumerate(np.linspace(152, 252, 11)):
        # His lung was one chamber of water, which gives a level plateau, behind a length of tube.
        lung = replace(
            LUNGS["ventilated"], tidal_volume_ml=500, co2_rise=0, tube_ml=volume_ml - 130
        )
        recording = simulate(
            lung,
            breaths=10,
            instrument=replace(LAB, heartbeat=0, rise_time_ms=rise_time_ms),
            seed=seed,
        ).recording
        errors.append(
            analyze(recording, settings).breaths.measures["vd_fowler_ml"].mean() - volume_ml
        )
    return np.array(errors)


def delay_errors(lung, delays_ms):
    """The error in ms of each estimate, or infinity where the sign came out wrong."""
    errors = []
    for seed, delay_ms in enumerate(delays_ms):
        sign = (-1) ** seed
        instrument = replace(LAB, delay_ms=delay_ms, flow_sign=sign)
        found = analyze(
            simulate(lung, breaths=20, instrument=instrument, seed=seed).recording
        ).alignment
        errors.append(found.delay_ms - delay_ms if found.flow_sign == sign else np.inf)
    return np.array(errors)


def flag_counts(seeds):
    """Spoiled breaths flagged, spoiled in all, good ones flagged, good in all."""
    counts = np.zeros(4, dtype=int)
    for lung in LUNGS.values():
        for seed in seeds:
            numbers = np.random.default_rng(seed).permutation(100)[: 2 * len(FAULTS)] + 1
            faults = dict(zip(numbers.tolist(), 2 * list(FAULTS), strict=True))
            simulation = simulate(lung, breaths=100, instrument=LAB, seed=seed, faults=faults)
            breaths = analyze(simulation.recording).breaths
            found = np.searchsorted(simulation.ends_s, breaths.markers["start"] + 0.05) + 1
            flagged = {number for number, flags in zip(found, breaths.flags, strict=True) if flags}
            counts += (
                len(flagged & set(faults)),
                len(faults),
                len(flagged - set(faults)),
                100 - len(faults),
            )
    return counts


def reference_errors(path, *, give_delay=True):
    """For one reference recording, each measure's error as a share of its tolerance."""
    kind = path.stem.rsplit("-", 1)[1]
    delay_ms = {"clean": 0, "lab": 180}[kind] if give_delay else None
    settings = Settings(delay_ms=delay_ms, blood_gases=(BloodGas(pco2_mmhg=70),))
    measures = analyze(load_recording([path], ImportOptions()), settings).breaths.measures
    expected = np.genfromtxt(path.with_suffix(".expected.csv"), delimiter=",", names=True)
    assert len(measures["vt_ml"]) == len(expected)
    errors = {}
    for row in csv.DictReader((path.parent / "tolerances.csv").read_text().splitlines()):
        if row[kind]:
            truth = expected[row["measure"]].mean()
            error = measures[row["measure"]].mean() - truth
            errors[row["measure"]] = abs(
                error if row["unit"] == "s" else 100 * error / truth
            ) / float(row[kind])
    return errors


# Breaths, and median VT, end-tidal PCO2 and Fowler dead space, by a separate implementation.
SECOND_OPINION = {
    "pc002_002": (16, 519, 34.6, 174),
    "pc002_001": (17, 413, 35.5, 163),
    "pc003_002": (23, 898, 23.4, 230),
    "pc006_004": (12, 582, 32.0, 200),
    "pc007_002": (15, 445, 39.0, 176),
    "pc009_004": (12, 1486, 20.6, 207),
    "pc010_002": (15, 319, 32.2, 140),
}


def spontaneous_recording(shared, name):
    options = ImportOptions(
        flow=ChannelOptions(name="raw_ch1", unit="mL/s", gain=19.56, zero="auto"),
        co2=ChannelOptions(name="raw_ch4", unit="mmHg", gain=0.231, zero="auto"),
    )
    return load_recording([shared / "recordings" / "spontaneous" / f"{name}.csv"], options)


def spontaneous_breaths(shared, name, delay_ms=0):
    recording = spontaneous_recording(shared, name)
    settings = Settings(delay_ms=delay_ms, auto_flow_zero=True, auto_co2_zero=True)
    return analyze(recording, settings).breaths


def unaided_fowler_error(shared, name):
    """Of the median with the delay estimated, against that with the true delay of 0, as a share."""
    unaided, given = (medians(spontaneous_breaths(shared, name, ms))[2] for ms in (None, 0))
    return unaided / given - 1


def medians(breaths, rows=slice(None)):
    keys = ("vt_ml", "end_tidal_pco2_mmhg", "vd_fowler_ml")
    return [float(np.nanmedian(breaths.measures[key][rows])) for key in keys]


def upstroke_f1(signal_path, tolerance_s=0.25):
    """Agreement with the upstrokes that CapnoBase's rater labelled, outside labelled artefacts.

    An upstroke after the last labelled fall is of a breath that the recording cuts off.
    """
    options = ImportOptions(rate=300, co2=ChannelOptions(name="co2_y", unit="kPa"))
    found = analyze(load_recording([signal_path], options)).breaths.markers["start"]
    text = signal_path.with_name(signal_path.name.replace("signal", "labels")).read_text()
    labels = next(csv.DictReader(text.splitlines()))
    labelled, artefacts, downstrokes = (
        np.array(labels[key].split(), dtype=float) / 300
        for key in ("co2_startexp_x", "co2_artif_x", "co2_startinsp_x")
    )
    labelled = labelled[labelled < downstrokes[-1]]
    found, labelled = (t[np.searchsorted(artefacts, t) % 2 == 0] for t in (found, labelled))
    hits = np.count_nonzero(abs(found[:, None] - labelled).min(axis=0) <= tolerance_s)
    return 2 * hits / (len(found) + len(labelled))
