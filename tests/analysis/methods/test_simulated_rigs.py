"""Measures that gas breathed back, or the heartbeat, could spoil."""

from dataclasses import replace

import numpy as np
import pytest

from reviewer.analysis.pipeline import analyze
from reviewer.analysis.settings import Settings
from reviewer.recording.model import Gas
from reviewer.simulation.recorder import Instrument, simulate
from tests.analysis.simulated import HEALTHY


def test_net_volumes_take_off_the_gas_that_is_breathed_back():
    lung = replace(HEALTHY, reinspired_ml=25, variability=0)
    recording = simulate(lung, breaths=4, instrument=Instrument()).recording
    measures = {
        key: values[2]
        for key, values in analyze(recording, Settings(delay_ms=0)).breaths.measures.items()
    }
    (co2,), (o2,) = lung.gases(np.array([lung.tidal_volume_ml], dtype=float))
    assert measures["vco2_ml"] - measures["vco2_net_ml"] == pytest.approx(25 * co2, rel=0.03)
    volumes_ml = np.linspace(0, lung.tidal_volume_ml, 2000)
    taken_ml = np.trapezoid(lung.inspired_o2 - lung.gases(volumes_ml)[1], volumes_ml)
    assert measures["vo2_net_ml"] == pytest.approx(
        taken_ml - 25 * (lung.inspired_o2 - o2), rel=0.01
    )


def test_the_rahn_point_keeps_its_place_when_the_heartbeat_makes_the_ratio_wave():
    lung = replace(HEALTHY, exchange_fall=0.08, variability=0, tidal_volume_ml=1100)
    recording = simulate(lung, breaths=20, instrument=Instrument(sampling_frequency=100)).recording
    wave = 1 + 0.012 * np.sin(2 * np.pi * 1.3 * np.arange(recording.sample_count) / 100)
    waving = replace(recording, co2=Gas(recording.co2.samples * wave, "fraction"))
    found_ml = analyze(waving, Settings(delay_ms=0)).breaths.measures["rahn_volume_ml"]
    volumes_ml = np.linspace(0, 1100, 4000)
    co2, _ = lung.gases(volumes_ml)
    # R(t) is nearly straight, so it equals R at the volume about which the CO2 balances.
    assert found_ml == pytest.approx(np.average(volumes_ml, weights=co2), abs=0.06 * 1100)
