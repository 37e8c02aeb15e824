"""A breath that can be checked by hand.

Flow is 250 mL/s for 2 s. CO2 is 0 up to 100 mL, rises straight to 4 % at 200 mL, and then straight
to 5 % at 500 mL. So the plateau line is (10 + V/100)/3 %, and the area under the curve 15.5 mL.
"""

from dataclasses import replace

import numpy as np
import pytest

from reviewer.analysis.alignment import Alignment
from reviewer.analysis.methods.calculate import measure_breath
from reviewer.analysis.settings import BloodGas, Settings
from reviewer.analysis.signals import Signals
from reviewer.analysis.spans import Span
from reviewer.recording.model import Gas, Recording

RATE = 500
SPAN = Span(1.0, 3.0, inspiration_start_s=0.0)
ARTERIAL = Settings(blood_gases=(BloodGas(pco2_mmhg=40, po2_mmhg=90),))


def worked(settings=ARTERIAL, pins=None, inspired=0.0, o2=None, level_from_ml=500):
    time_s = np.arange(4 * RATE) / RATE
    volume_ml = 250 * (time_s - 1)
    co2 = np.interp(np.minimum(volume_ml, level_from_ml), [100, 200, 500], [0, 0.04, 0.05])
    flow = np.where((time_s >= 1) & (time_s <= 3), 250, -500).astype(np.float32)
    oxygen = None if o2 is None else Gas(o2(co2, volume_ml).astype(np.float32), "fraction")
    recording = Recording(RATE, Gas((co2 + inspired).astype(np.float32), "fraction"), flow, oxygen)
    return measure_breath(Signals(recording, settings, Alignment()), SPAN, pins or {})


def at_ml(volume_ml):
    return 1 + volume_ml / 250


@pytest.mark.parametrize(
    ("key", "expected", "last_digit"),
    [
        ("vt_ml", 500, 0.01),
        ("vco2_ml", 15.5, 0.01),
        ("mixed_pco2_mmhg", 22.10, 0.01),
        ("phase2_start_ml", 102.5, 0.1),
        ("slope3_mmhg_per_l", 23.77, 0.01),
        ("vd_fowler_ml", 148.9, 0.1),
        ("alveolar_pco2_bohr_mmhg", 31.48, 0.01),
        ("vd_vt_enghoff", 0.4474, 0.0001),
        ("vd_alveolar_ml", 74.8, 0.1),
        ("t0_s", 0.41, 0.001),
        ("rate_per_min", 20, 0.001),
        ("vco2_ml_per_min", 310, 0.1),
        ("minute_ventilation_l_per_min", 10, 0.001),
        ("alveolar_ventilation_l_per_min", 7.02, 0.01),
        ("slope3_normalised_per_l", 23.767 / 22.103, 0.001),
    ],
)
def test_measures_that_do_not_depend_on_end_tidal(key, expected, last_digit):
    assert worked().result.measures[key] == pytest.approx(expected, abs=last_digit / 2 + 1e-5)


def test_end_tidal_is_the_mean_of_the_last_67_ms():
    expected = 713 * (0.05 - 0.01 / 300 * 250 * 0.067 / 2)
    assert worked().result.measures["end_tidal_pco2_mmhg"] == pytest.approx(expected, abs=1e-3)


def test_measures_from_an_end_tidal_level_of_exactly_five_percent(monkeypatch):
    monkeypatch.setattr("reviewer.analysis.breath.capnograms.END_TIDAL_MEAN_S", 1e-6)
    measures = worked().result.measures
    assert measures["teff_s"] == pytest.approx(0.350, abs=5e-4)
    assert measures["vd_effective_ml"] == pytest.approx(190.0, abs=0.05)
    assert measures["alveolar_pco2_effective_mmhg"] == pytest.approx(35.65, abs=0.005)
    assert measures["vd_orthogonal_ml"] == pytest.approx(190.0, abs=0.05)
    assert measures["vd_bohr_curve_ml"] == pytest.approx(215.4, abs=0.05)
    assert measures["alveolar_pco2_curve_mmhg"] == pytest.approx(38.83, abs=0.005)
    assert measures["vtr_ml"] == pytest.approx(215.4 - 102.5, abs=0.05)
    assert measures["vd_vt_end_tidal"] == pytest.approx(1 - 3.1 / 5, abs=1e-4)


def test_phase_three_starts_at_the_corner():
    measures = worked().result.measures
    assert measures["phase3_start_ml"] == pytest.approx(200, rel=0.01)
    assert measures["slope2_mmhg_per_l"] == pytest.approx(713 * 0.4, rel=0.03)


def test_the_midpoint_is_the_plateau_line_halfway_from_inflection_to_the_end():
    measures = worked(pins={"inflection": at_ml(150)}).result.measures
    alveolar = 713 * (10 + 3.25) / 300
    assert measures["alveolar_pco2_midpoint_mmhg"] == pytest.approx(alveolar, abs=1e-3)
    assert measures["vd_vt_bohr_midpoint"] == pytest.approx(1 - 22.103 / alveolar, abs=1e-4)
    assert measures["arterial_alveolar_pco2_midpoint_mmhg"] == pytest.approx(
        40 - alveolar, abs=1e-3
    )


def test_dead_spaces_ignore_inspired_co2_and_gas_levels_include_it():
    plain, rebreathing = worked().result.measures, worked(inspired=0.01).result.measures
    for key in ("vd_fowler_ml", "vd_effective_ml", "vd_bohr_curve_ml", "vd_vt_bohr_midpoint"):
        assert rebreathing[key] == pytest.approx(plain[key], rel=1e-4)
    for key in ("end_tidal", "mixed", "inspired"):
        assert rebreathing[f"{key}_pco2_mmhg"] == pytest.approx(
            plain[f"{key}_pco2_mmhg"] + 7.13, abs=1e-3
        )
    assert rebreathing["vd_vt_enghoff"] == pytest.approx((40 - 29.233) / (40 - 7.13), abs=1e-4)


@pytest.mark.parametrize(
    ("changes", "window_ml"),
    [
        # 7.75 and 10.85 mL of CO2 have left where 2 + 0.04 w + w^2 / 60000 reaches them.
        ({}, (336.04, 403.92)),
        ({"fit_window": "giannella"}, (350, 500)),
        ({"fit_window": "washout"}, (325, 475)),
        ({"fit_window": "custom", "custom_fit_percent": (50, 80)}, (250, 400)),
    ],
)
def test_the_fit_window_follows_its_preset(changes, window_ml):
    markers = worked(replace(ARTERIAL, **changes)).result.markers
    assert (markers["fit_from"], markers["fit_to"]) == pytest.approx(
        at_ml(np.array(window_ml)), abs=2e-4
    )


def test_apparatus_height_and_gas_conditions():
    settings = Settings(apparatus_dead_space_ml=30, height_cm=178, stpd_output=True)
    measures = worked(settings).result.measures
    assert measures["vd_fowler_net_ml"] == pytest.approx(118.9, abs=0.05)
    assert measures["vd_predicted_ml"] == pytest.approx(158, abs=0.5)  # Giannella-Neto's tallest
    assert measures["vco2_ml"] == pytest.approx(15.5 * 0.826, rel=1e-3)  # the usual STPD factor

    # Tables give 1.091 from ATPS at 22 C to BTPS.
    assert worked(Settings(atps_flow=True)).result.measures["vt_ml"] == pytest.approx(
        545.5, abs=0.5
    )
    for settings, pressure in ((Settings(wet_gas=True), 760), (Settings(barometric_mmhg=647), 600)):
        assert worked(settings).result.measures["mixed_pco2_mmhg"] == pytest.approx(
            0.031 * pressure
        )


def o2_with_ratio(ratio):
    return lambda co2, volume_ml: 0.21 - co2 * (0.21 + 0.79 / ratio(volume_ml))


def test_the_alveolar_gas_equation_with_a_constant_exchange_ratio():
    result = worked(o2=o2_with_ratio(lambda volume_ml: 0.8)).result
    factor = 0.21 + 0.79 / 0.8
    assert result.measures["exchange_ratio"] == pytest.approx(0.8, abs=1e-4)
    assert result.measures["vo2_ml"] == pytest.approx(15.5 / 0.8, abs=0.01)
    assert result.measures["alveolar_po2_ideal_mmhg"] == pytest.approx(
        149.73 - 40 * factor, abs=0.01
    )
    assert result.measures["alveolar_arterial_po2_bohr_mmhg"] == pytest.approx(
        149.73 - 31.48 * factor - 90, abs=0.02
    )
    assert result.missing["rahn_volume_ml"].startswith("R(t) does not cross R in phase III")


def test_the_rahn_point_is_where_the_falling_ratio_meets_the_breaths_own():
    # With 1/R straight in V, the crossing is the centroid of the area under the capnogram:
    # (2 x 166.67 + 12 x 350 + 1.5 x 400) / 15.5.
    measures = worked(
        o2=o2_with_ratio(lambda volume_ml: 1 / (1 + volume_ml / 1500))
    ).result.measures
    assert measures["rahn_volume_ml"] == pytest.approx(331.2, abs=1)
    assert measures["alveolar_pco2_rahn_mmhg"] == pytest.approx(713 * (10 + 3.312) / 300, abs=0.03)


def test_on_pure_oxygen_the_exchange_ratio_is_missing_with_its_reason():
    result = worked(o2=lambda co2, volume_ml: 1 - co2).result
    assert result.measures["exchange_ratio"] is None
    assert "pure oxygen" in result.missing["exchange_ratio"]
    assert result.measures["end_tidal_po2_mmhg"] == pytest.approx(713 * 0.9503, abs=0.1)


def test_a_pinned_front_and_a_pinned_end_tidal_point_give_their_own_numbers():
    measures = worked(pins={"fowler": at_ml(190), "end_tidal": at_ml(400)}).result.measures
    level = (10 + (400 - 8.375) / 100) / 300
    vco2_ml = 2 + 200 * (0.04 + 14 / 300) / 2 + 100 * level
    assert measures["end_tidal_pco2_mmhg"] == pytest.approx(713 * level, abs=1e-3)
    assert measures["vco2_ml"] == pytest.approx(vco2_ml, abs=1e-3)
    assert measures["alveolar_pco2_bohr_mmhg"] == pytest.approx(713 * vco2_ml / 310, abs=1e-2)


def test_a_pinned_window_takes_the_slope_of_its_own_stretch():
    pins = {"fit_from": at_ml(410), "fit_to": at_ml(490)}
    measures = worked(pins=pins, level_from_ml=400).result.measures
    assert measures["slope3_mmhg_per_l"] == pytest.approx(0, abs=1e-6)


def test_moving_the_start_and_end_changes_the_volume_by_flow_times_time():
    measures = worked(pins={"start": 1.1, "end": 2.8}).result.measures
    assert measures["vt_ml"] == pytest.approx(425)
    assert measures["vd_fowler_ml"] == pytest.approx(148.9 - 25, abs=0.05)
