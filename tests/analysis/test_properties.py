"""What must not change a result, and agreement with an independent implementation."""

from dataclasses import replace

import numpy as np
import pytest

from reviewer.analysis.measures import MEASURES
from reviewer.analysis.pipeline import analyze
from reviewer.analysis.settings import BloodGas, Settings
from reviewer.recording.model import Gas
from reviewer.simulation.lung import LUNGS
from reviewer.simulation.recorder import LAB, Instrument, simulate
from tests import plain_script

SETTINGS = Settings(
    delay_ms=0,
    height_cm=170,
    weight_kg=70,
    sex="male",
    blood_gases=(BloodGas(pco2_mmhg=45, po2_mmhg=80),),
)
# Small differences, each with one of its two terms, whose error it carries.
DIFFERENCES = {
    "vd_alveolar_midpoint_ml": "vd_bohr_midpoint_ml",
    "vd_alveolar_ratio_midpoint": "vd_vt_bohr_midpoint",
    "alveolar_end_tidal_pco2_effective_mmhg": "end_tidal_pco2_mmhg",
}


def measures(recording, settings=SETTINGS):
    return analyze(recording, settings).breaths.measures


@pytest.mark.parametrize("rate", [50, 75, 256, 1000])
@pytest.mark.parametrize("lung", ["healthy", "copd"])
def test_the_sampling_rate_does_not_matter(lung, rate):
    fine, other = (
        measures(
            simulate(LUNGS[lung], breaths=4, instrument=Instrument(sampling_frequency=hz)).recording
        )
        for hz in (2000, rate)
    )
    # Timing is only as fine as the sampling, and a fit's error is a property of the sampling.
    for key in MEASURES.keys() - {"fit_error_percent"}:
        margin = 2 / rate if MEASURES[key].unit == "s" else 10.0 ** -MEASURES[key].precision
        assert other[key] == pytest.approx(fine[key], rel=0.01, abs=margin), key


@pytest.mark.parametrize("rate", [50, 1000])
@pytest.mark.parametrize("lung", ["ventilated", "infant"])
def test_the_sampling_rate_does_not_matter_to_dead_spaces_even_with_a_quick_front(lung, rate):
    fine, other = (
        measures(simulate(LUNGS[lung], instrument=Instrument(sampling_frequency=hz)).recording)
        for hz in (2000, rate)
    )
    for key in MEASURES:
        if key.startswith(("vd_", "vt_", "alveolar_", "end_tidal_", "mixed_")):
            margin = 0.01 * abs(fine[DIFFERENCES.get(key, key)].mean())
            assert other[key].mean() == pytest.approx(fine[key].mean(), abs=margin), key
    assert other["slope2_mmhg_per_l"].mean() == pytest.approx(
        fine["slope2_mmhg_per_l"].mean(), rel=0.04
    )


@pytest.mark.parametrize("lung", LUNGS)
def test_the_sign_of_flow_and_the_unit_of_gas_do_not_matter(lung):
    recording = simulate(LUNGS[lung], instrument=LAB).recording
    other = replace(
        recording,
        flow_ml_s=-recording.flow_ml_s,
        co2=Gas(recording.co2.samples * 713, "mmHg"),
        o2=Gas(recording.o2.samples * 713, "mmHg"),
    )
    settings = replace(SETTINGS, delay_ms=None)
    expected, found = measures(recording, settings), measures(other, settings)
    for key in MEASURES:
        assert found[key] == pytest.approx(expected[key], rel=1e-3, abs=1e-3, nan_ok=True), key


@pytest.mark.parametrize("factor", [0.01, 5])
def test_results_scale_with_volume(factor):
    recording = simulate(LUNGS["healthy"], instrument=replace(LAB, delay_ms=0)).recording
    expected = measures(recording)
    found = measures(replace(recording, flow_ml_s=recording.flow_ml_s * factor))
    powers = {"mL": 1, "L/min": 1, "mL/min": 1, "mmHg/L": -1, "1/L": -1}
    powers |= {"mL/kg": 1, "mL/min/kg": 1, "ventilatory_ratio": 1}
    # An angle depends on the scales of its axes, and so on the size of the breath.
    for key in MEASURES.keys() - {"vd_predicted_ml", "alpha_angle_deg"}:
        scaled = found[key] / factor ** powers.get(MEASURES[key].unit or key, 0)
        assert scaled == pytest.approx(expected[key], rel=1e-4, abs=1e-4), key


def test_recorded_nitrogen_is_used_in_place_of_the_remainder():
    recording = simulate(replace(LUNGS["healthy"], exchange_fall=0), breaths=3).recording
    remainder = 1 - recording.o2.samples - recording.co2.samples
    balanced = measures(replace(recording, n2=Gas(remainder, "fraction")))
    assert balanced["exchange_ratio"] == pytest.approx(0.85, rel=1e-3)
    # With N2 unchanged, uptake is the plain fall in O2: CO2 x (FIO2 + (1 - FIO2) / R).
    steady = measures(replace(recording, n2=Gas(np.full_like(remainder, 0.7907), "fraction")))
    assert steady["exchange_ratio"] == pytest.approx(1 / (0.2093 + 0.7907 / 0.85), rel=1e-3)


def test_a_pressure_channel_is_reported_as_recorded_at_any_altitude():
    recording = simulate(LUNGS["healthy"]).recording
    in_mmhg = replace(recording, co2=Gas(recording.co2.samples * 713, "mmHg"))
    high, low = (measures(in_mmhg, Settings(barometric_mmhg=p)) for p in (547, 760))
    assert high["end_tidal_pco2_mmhg"] == pytest.approx(low["end_tidal_pco2_mmhg"])
    assert high["vco2_ml"] == pytest.approx(low["vco2_ml"] * 713 / 500)


@pytest.mark.parametrize("lung", LUNGS)
def test_a_plain_script_with_scipys_fit_gives_the_same_results(lung, tmp_path):
    simulation = simulate(LUNGS[lung], breaths=4)
    simulation.write_csv(tmp_path / "breaths.csv")
    rows = plain_script.analyse(tmp_path / "breaths.csv", delay_ms=0)
    found = measures(
        simulation.recording, Settings(delay_ms=0, blood_gases=(BloodGas(pco2_mmhg=40),))
    )
    for key in rows[0]:
        assert found[key] == pytest.approx([row[key] for row in rows], rel=0.01, abs=0.005), key


@pytest.mark.parametrize("spread", [0.15, 0.3, 0.45])
@pytest.mark.parametrize("tidal_volume_ml", [540, 2500])
def test_the_inflection_is_the_steepest_point_of_the_true_curve(spread, tidal_volume_ml):
    lung = replace(LUNGS["copd"], spread=spread, tidal_volume_ml=tidal_volume_ml, variability=0)
    volume_ml = np.arange(0, 400.0, 2)
    slopes = np.gradient(lung.gases(volume_ml)[0], volume_ml)
    found = measures(simulate(lung, breaths=2).recording)
    assert found["vd_inflection_ml"] == pytest.approx(volume_ml[slopes.argmax()], rel=0.015)
    assert found["slope2_mmhg_per_l"] == pytest.approx(713_000 * slopes.max(), rel=0.03)


def test_each_breath_takes_the_blood_gas_of_its_window():
    simulation = simulate(LUNGS["healthy"], breaths=15)
    gases = (
        BloodGas(pco2_mmhg=50, time_s=10, window_s=20),
        BloodGas(pco2_mmhg=60, time_s=24, window_s=20),
        BloodGas(po2_mmhg=70),
    )
    found = measures(simulation.recording, Settings(blood_gases=gases))
    expected = np.select([simulation.starts_s < 17, simulation.starts_s < 34], [50, 60], np.nan)
    assert found["arterial_pco2_mmhg"] == pytest.approx(expected, nan_ok=True)
    assert (found["arterial_po2_mmhg"] == 70).all()
    assert (np.isnan(found["vd_vt_enghoff"]) == np.isnan(expected)).all()
