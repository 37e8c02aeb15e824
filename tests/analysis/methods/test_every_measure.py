"""Every key in the table of measures, against a value that was worked out independently."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from reviewer.analysis.measures import MEASURES
from reviewer.analysis.methods.calculate import measure_breath, measure_spans
from reviewer.analysis.settings import BloodGas
from reviewer.analysis.spans import Span
from reviewer.recording.model import Gas
from tests.analysis.methods import smooth_breath as smooth
from tests.analysis.methods.smooth_breath import (
    DRY,
    SETTINGS,
    SPAN,
    START_S,
    VT,
    at_ml,
    expected,
    signals,
)

# These come from the fitted model, which is exact only to the width of its 64 cells.
FROM_THE_MODEL = ("slope2_", "phase2_duration", "phase3_", "vd_inflection", "kpiv")
# These are small differences of two dead spaces, so they get the error of one.
DIFFERENCES = {"vd_alveolar_midpoint_ml": 0.02, "vd_alveolar_ratio_midpoint": 0.02 / 440}


@pytest.fixture(scope="module")
def breath():
    return measure_breath(signals(), SPAN)


@pytest.mark.parametrize("key", MEASURES)
def test_a_measure_has_its_independent_value(breath, key):
    assert key in expected(), f"Work out {key} in smooth_breath.py, without the product's code."
    if key == "fit_error_percent":  # zero here; the next test gives it a size
        assert breath.result.measures[key] < 0.01
    elif key in DIFFERENCES:
        assert breath.result.measures[key] == pytest.approx(expected()[key], abs=DIFFERENCES[key])
    else:
        share = 5e-4 if key.startswith(FROM_THE_MODEL) else 1e-4
        assert breath.result.measures[key] == pytest.approx(expected()[key], rel=share)


def test_the_fit_error_is_the_root_mean_square_of_what_the_model_leaves_over():
    def rippled(v):
        return smooth.rise(v) + 0.001 * np.sin(8 * np.pi * np.maximum(2 * v / VT - 1, 0))

    breath = measure_breath(signals(co2=rippled), SPAN, {"end_tidal": SPAN.end_s})
    curves, measures = breath.curves, breath.result.measures
    # The fit sees the means of 64 cells, which are of one width where the front is this late.
    edges = np.linspace(0, VT, 65)
    means = np.array([smooth.integral(rippled, *ends) for ends in pairwise(edges)]) / np.diff(edges)
    model = np.interp((edges[:-1] + edges[1:]) / 2, curves.position, curves.model_pco2_mmhg)
    error_mmhg = np.sqrt(np.mean((DRY * (smooth.FICO2 + means) - model) ** 2))
    height_mmhg = measures["end_tidal_pco2_mmhg"] - measures["inspired_pco2_mmhg"]
    assert measures["fit_error_percent"] == pytest.approx(100 * error_mmhg / height_mmhg, rel=1e-4)
    # A sine of 0.1 vol% over half of the breath has a root mean square of 0.05 vol% in the whole.
    assert error_mmhg == pytest.approx(DRY * 0.0005, rel=0.1)


def test_an_early_inflection_leaves_an_alveolar_dead_space_by_the_midpoint():
    measures = measure_breath(signals(), SPAN, {"inflection": at_ml(120)}).result.measures
    under_the_plateau = smooth.integral(lambda v: 0.038 + 0.00002 * v, 120, VT)
    share = 1 - smooth.integral(smooth.rise) / under_the_plateau
    assert measures["vd_alveolar_ratio_midpoint"] == pytest.approx(share, rel=1e-4)
    assert measures["vd_alveolar_midpoint_ml"] == pytest.approx(share * (VT - 120), rel=1e-4)


@pytest.mark.parametrize(
    ("sex", "height_cm", "predicted_kg"),
    [
        ("male", 182.4, 77.3),
        ("female", 140, 34.216),
        ("male", 139, None),
        (None, 170, None),
        ("male", None, None),
    ],
)
def test_the_ventilatory_ratio_takes_an_adults_predicted_weight(sex, height_cm, predicted_kg):
    result = measure_breath(signals(replace(SETTINGS, sex=sex, height_cm=height_cm)), SPAN).result
    if predicted_kg is None:
        assert "needs the sex, and a height of 140 cm" in result.missing["ventilatory_ratio"]
    else:
        ve = 1000 * expected()["minute_ventilation_l_per_min"]
        ratio = ve * smooth.ARTERIAL_PCO2 / (3750 * predicted_kg)
        assert result.measures["ventilatory_ratio"] == pytest.approx(ratio)


def test_the_curves_that_are_drawn_are_those_of_the_formulas(breath):
    curves, values = breath.curves, expected()
    v = curves.position
    pco2 = DRY * (smooth.FICO2 + smooth.rise(v))
    assert v == pytest.approx(smooth.volume(curves.time_s - START_S), abs=1e-6)
    assert curves.model_pco2_mmhg == pytest.approx(pco2, abs=0.05)  # half of a digit shown
    assert curves.cumulative_co2_ml[-1] == pytest.approx(smooth.integral(smooth.rise), rel=1e-5)
    inflection, corner = values["vd_inflection_ml"], values["phase3_start_ml"]
    assert curves.phase2_line.at(inflection) == pytest.approx(np.interp(inflection, v, pco2), 1e-3)
    assert curves.plateau_line.at(corner) == pytest.approx(curves.phase2_line.at(corner), 1e-3)

    # R(t) is shown from where the uptake, which is CO2 over R(t), has a tenth of its last value.
    uptake = smooth.rise(v) / smooth.falling_ratio(v)
    shown = ~np.isnan(curves.exchange_ratio)
    assert v[shown][0] == pytest.approx(v[uptake > 0.1 * uptake[-1]][0], abs=0.5)
    assert curves.exchange_ratio[shown] == pytest.approx(smooth.falling_ratio(v[shown]))


def test_recorded_nitrogen_is_used_in_place_of_the_remainder():
    # With the same N2 in and out, the volumes are equal, and R is a plain ratio of differences.
    steady = Gas(np.full(signals().recording.sample_count, 0.7), "fraction")
    measures = measure_breath(signals(n2=steady), SPAN).result.measures
    o2_fall = smooth.FIO2 - expected()["mixed_po2_mmhg"] / DRY
    co2_rise = smooth.integral(smooth.rise) / VT
    assert measures["exchange_ratio"] == pytest.approx(co2_rise / o2_fall, rel=1e-5)


def test_without_flow_the_slopes_in_time_are_those_of_the_time_capnogram():
    def in_time(v):
        t = smooth.time_at(v)
        return (0.04 + 0.002 * t) / (1 + np.exp(-(t - 0.5) / 0.05))

    measures = measure_breath(signals(co2=in_time, flow_ml_s=None), SPAN).result.measures
    assert measures["slope3_mmhg_per_s"] == pytest.approx(DRY * 0.002, rel=1e-3)
    # A logistic is steepest at a quarter of its height over its time constant.
    steepest = 0.041 / 4 / 0.05 + 0.002 / 2
    assert measures["slope2_mmhg_per_s"] == pytest.approx(DRY * steepest, rel=1e-3)


def test_each_breath_takes_the_nearest_blood_gas_whose_window_holds_it():
    gases = (
        BloodGas(pco2_mmhg=30, time_s=2.5, window_s=1.5),
        BloodGas(pco2_mmhg=50, po2_mmhg=70),
        BloodGas(pco2_mmhg=35, time_s=2.375, window_s=1),
    )
    spans = [Span(start_s, 3.8) for start_s in (1.75, 2.125, 2.75, 3.25, 3.375)]
    table = measure_spans(signals(replace(SETTINGS, blood_gases=gases)), spans)
    assert table.measures["arterial_pco2_mmhg"].tolist() == [30, 35, 30, 30, 50]
    assert table.measures["arterial_po2_mmhg"].tolist() == [70] * 5


def test_a_breath_a_thousand_times_smaller_has_volumes_a_thousand_times_smaller():
    tiny = signals(flow_ml_s=signals().recording.flow_ml_s / 1000)
    measures = measure_breath(tiny, SPAN).result.measures
    for key in ("vd_fowler_ml", "vd_effective_ml", "va_curve_ml", "rahn_volume_ml", "vo2_ml"):
        assert measures[key] == pytest.approx(expected()[key] / 1000, rel=1e-4)


def test_a_drag_through_any_markers_gives_what_measuring_afresh_gives():
    steps = [
        {},
        {"fit_to": at_ml(560)},
        {"end_tidal": at_ml(500)},
        {"end_tidal": at_ml(550)},
        {"start": START_S + 0.1},
        {"end": SPAN.end_s - 0.2},
    ]
    dragged = signals()
    afresh = measure_spans(dragged, [SPAN] * len(steps), steps)
    for row, pins in enumerate(steps):
        assert measure_breath(dragged, SPAN, pins).result.measures == afresh.result(row).measures
