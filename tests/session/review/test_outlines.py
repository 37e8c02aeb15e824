"""Planimeter outlines stay on their curve when the session is analysed afresh."""

from dataclasses import replace

import numpy as np
import pytest

import reviewer
from reviewer.analysis.pipeline import analyze
from reviewer.analysis.planimetry.effective_time import PLANIMETER_MEASURES, Construction
from reviewer.analysis.planimetry.outlines import Outline
from reviewer.recording.model import Gas
from reviewer.session.create import create_session
from tests.session.samples import SETTINGS, analysed, nudge


def trace(review, number):
    """The guided outlines, exactly on the curves."""
    breath = review.breath(number)
    curves, result = breath.curves, breath.result
    level, foot_s = result.measures["end_tidal_pco2_mmhg"], result.markers["phase2_start"]
    start_s, end_s = curves.time_s[[0, -1]].tolist()

    def along(values, first_s):
        time_s = np.linspace(first_s, end_s, 150)
        return zip(time_s.tolist(), np.interp(time_s, curves.time_s, values).tolist(), strict=True)

    gas, flow = list(along(curves.pco2_mmhg, foot_s)), along(curves.flow_ml_s, start_s)
    for name, outline in {
        "end_tidal_level": Outline("time", ((end_s, level),)),
        "area_a": Outline("time", (*gas, (end_s, level + 5), (foot_s, level + 5))),
        "area_u": Outline("time", ((foot_s, -1), *gas, (end_s, -1))),
        "area_vt": Outline("flow", ((start_s, -10), *flow, (end_s, -10))),
    }.items():
        review.set_outline(number, name, outline)


def assert_agrees(session, review, number):
    """Not teff: a shorter delay cuts the plateau, which lowers the automatic level alone."""
    by_hand, automatic = review.planimeter(number), session.automatic(number)
    for key in set(PLANIMETER_MEASURES) - {"teff_s"}:
        assert by_hand[key] == pytest.approx(automatic[key], rel=0.01), key
    assert Construction.of(review.outlines(number)).problems() == []


@pytest.mark.parametrize(
    "change",
    [
        {"barometric_mmhg": 700},
        {"atps_flow": True},
        {"wet_gas": True},
        {"delay_ms": SETTINGS.delay_ms + 60},
        {"delay_ms": SETTINGS.delay_ms - 100},
        {"delay_ms": SETTINGS.delay_ms - 40, "atps_flow": True, "barometric_mmhg": 650},
    ],
    ids=str,
)
def test_an_exact_trace_agrees_with_the_analysis_under_any_settings(session, review, change):
    trace(review, 3)
    drawn, teff_s = review.outlines(3), session.automatic(3)["teff_s"]
    assert_agrees(session, review, 3)
    session.reanalyze(replace(SETTINGS, **change))
    assert_agrees(session, review, 3)
    assert review.planimeter(3)["teff_s"] == pytest.approx(teff_s, rel=0.01)
    session.reanalyze(SETTINGS)
    assert review.outlines(3) == drawn


def test_points_on_the_curves_stay_on_them_when_the_zeros_are_corrected(tmp_path):
    recording, _ = analysed()
    co2 = Gas(recording.co2.samples + np.ptp(recording.co2.samples) / 10, recording.co2.unit)
    recording = replace(recording, co2=co2, flow_ml_s=recording.flow_ml_s + 25)
    create_session(tmp_path / "s.capno", recording, analyze(recording, SETTINGS))
    with reviewer.open_session(tmp_path / "s.capno") as session:
        review = session.review("AB")
        first = round(100 * review.state(3).start_s) + 80

        def on_curves():
            window = session.signals.samples(first, first + 3)
            return {
                "time": np.column_stack([window.time_s, window.pco2_mmhg]),
                "flow": np.column_stack([window.time_s, window.flow_ml_s]),
            }

        before = on_curves()
        for plot, points in before.items():
            review.set_outline(3, plot, Outline.from_array(plot, points))
        session.reanalyze(replace(SETTINGS, auto_co2_zero=True, auto_flow_zero=True))
        for plot, points in on_curves().items():
            assert abs(points - before[plot]).max() > 2
            assert review.outlines(3)[plot].vertices == pytest.approx(points)


def test_points_on_the_volume_capnogram_stay_on_it_under_another_delay(session, review):
    before = review.breath(3).curves
    volumes_ml = np.array([120.0, 150, 180, 400])
    levels = np.interp(volumes_ml, before.position, before.pco2_mmhg)
    points = (*zip(volumes_ml.tolist(), levels.tolist(), strict=True), (-5.0, 0.0))
    review.set_outline(3, "Area 1", Outline("volume", points))
    session.reanalyze(replace(SETTINGS, delay_ms=SETTINGS.delay_ms + 80))
    after, (x, y) = review.breath(3).curves, review.outlines(3)["Area 1"].vertices.T
    assert (volumes_ml - x[:4]).min() > 15  # 80 ms at over 200 mL/s
    assert y[:4] == pytest.approx(np.interp(x[:4], after.position, after.pco2_mmhg), abs=0.1)
    assert x[4] == -5


def test_a_volume_outline_grows_with_the_flow_and_the_pressure(session, review):
    review.set_outline(3, "Area 1", Outline("volume", ((100, 0), (300, 0), (300, 30))))
    before = session.automatic(3)
    session.reanalyze(replace(SETTINGS, atps_flow=True, barometric_mmhg=700))
    growth = session.automatic(3)["vt_ml"] / before["vt_ml"] * (700 - 47) / (760 - 47)
    assert review.outlines(3)["Area 1"].area == pytest.approx(3000 * growth)


@pytest.mark.parametrize("blind", [False, True])
def test_outlines_wait_for_a_look_until_they_are_confirmed_or_drawn_anew(session, blind):
    review = session.review("AB", blind=blind)
    for number in (2, 3):
        trace(review, number)
    session.reanalyze(replace(SETTINGS, delay_ms=200))
    assert [review.state(number).recheck for number in (1, 2, 3)] == [False, True, True]
    carried = review.outlines(2)
    review.confirm_outlines(2)
    assert (review.state(2).recheck, review.outlines(2)) == (False, carried)
    review.undo()
    assert review.outlines_to_check(2)
    for name in review.outlines(3):
        assert review.state(3).recheck
        review.set_outline(3, name, None)
    trace(review, 3)
    assert not review.state(3).recheck


def test_neither_bulk_acceptance_nor_a_marker_vouches_for_an_outline(session, review):
    trace(review, 3)
    session.reanalyze(replace(SETTINGS, delay_ms=200))
    review.accept_unflagged()
    nudge(review, 3)
    assert review.state(3).recheck
    review.accept(3)
    assert not review.state(3).recheck
