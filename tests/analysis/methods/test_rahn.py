"""The Rahn point where R(t) is not a straight line, against plain fits of the breath's formulas."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq

from reviewer.analysis.methods.calculate import measure_breath
from reviewer.recording.model import Gas
from tests.analysis.methods import smooth_breath as smooth
from tests.analysis.methods.smooth_breath import (
    DRY,
    FICO2,
    FIN2,
    FIO2,
    SETTINGS,
    SPAN,
    VT,
    at_ml,
    integral,
    line_through,
    rise,
    signals,
)

PHASE3_ML = 210.0
VERSION_1 = replace(SETTINGS, method_version=1)
# The end-tidal marker is put on the end, so that no gas is held.
PINS = {"phase3_start": at_ml(PHASE3_ML), "end_tidal": SPAN.end_s}


def measured(ratio, settings=SETTINGS, pins=PINS, **changes):
    return measure_breath(signals(settings, ratio=ratio, **changes), SPAN, pins).result


def nitrogen_balance(ratio):
    """The paper's b as a function of volume, and the breath's R."""

    def uptake(v):
        fo2 = smooth.o2_with(FICO2 + rise(v), ratio(v))
        return FIO2 / FIN2 * (1 - FICO2 - rise(v) - fo2) - fo2

    return uptake, integral(lambda v: ratio(v) * uptake(v)) / integral(uptake)


def bent(v):
    return 0.7 + 0.5 * np.exp(-v / 200)


def bent_and_waving(v):
    return bent(v) + 0.008 * np.sin(v / 14)


def test_a_bent_ratio_without_waves_is_crossed_where_it_really_is():
    def parabola(v):
        return 0.75 + 1.2e-6 * (v - 700) ** 2

    _, r = nitrogen_balance(parabola)
    crossing = brentq(lambda v: parabola(v) - r, PHASE3_ML, VT)
    assert measured(parabola).measures["rahn_volume_ml"] == pytest.approx(crossing, abs=0.5)


def test_among_waves_a_bend_counts_in_part():
    uptake, r = nitrogen_balance(bent_and_waving)
    edges = np.linspace(PHASE3_ML + 0.1 * (VT - PHASE3_ML), VT, 19)
    cells = [
        integral(lambda v: bent_and_waving(v) * uptake(v), *ends) / integral(uptake, *ends) - r
        for ends in pairwise(edges)
    ]
    middles = (edges[:-1] + edges[1:]) / 2
    line, parabola = (Polynomial.fit(middles, cells, degree) for degree in (1, 2))
    bend = parabola.coef[2]  # on a scale of -1 to 1
    weight = bend**2 / (bend**2 + 50 * np.var(cells - parabola(middles)))
    assert 0.2 < weight < 0.8
    trend, (first_guess,) = line + weight * (parabola - line), line.roots()
    crossing = first_guess - trend(first_guess) / trend.deriv()(first_guess)
    assert measured(bent_and_waving).measures["rahn_volume_ml"] == pytest.approx(
        crossing, abs=0.002
    )


@pytest.mark.parametrize("ratio", [bent, lambda v: 1.9 - bent(v)], ids=["falling", "rising"])
def test_version_1_lays_two_short_lines_through_the_crossing(ratio):
    uptake, r = nitrogen_balance(ratio)
    crossing, reach = brentq(lambda v: ratio(v) - r, PHASE3_ML, VT), 0.12 * (VT - PHASE3_ML)
    for _ in range(2):
        line = line_through(
            lambda v: (ratio(v) - r) * uptake(v), crossing - reach, crossing + reach
        )
        (crossing,) = line.roots()
    found = measured(ratio, VERSION_1).measures["rahn_volume_ml"]
    assert found == pytest.approx(crossing, abs=0.002)


@pytest.mark.parametrize("wave_ml", [7, 9, 11, 14])
def test_version_1_starts_where_the_running_area_turns_and_keeps_near_it(wave_ml):
    def ratio(v):
        return bent(v) + 0.06 * np.sin(v / wave_ml)

    uptake, r = nitrogen_balance(ratio)

    def surplus(v):
        return (ratio(v) - r) * uptake(v)

    samples = smooth.volume(np.arange(round(smooth.TE * smooth.RATE) + 1) / smooth.RATE)
    running = abs(cumulative_trapezoid(surplus(samples), samples, initial=0))
    crossing = samples[np.argmax(running * (samples >= PHASE3_ML))]
    reach = 0.12 * (VT - PHASE3_ML)
    for _ in range(2):
        (zero,) = line_through(surplus, crossing - reach, crossing + reach).roots()
        crossing = zero if abs(zero - crossing) < reach else crossing
    assert measured(ratio, VERSION_1).measures["rahn_volume_ml"] == pytest.approx(
        crossing, abs=0.05
    )


@pytest.mark.parametrize("settings", [SETTINGS, VERSION_1], ids=["now", "version 1"])
def test_a_crossing_before_phase_three_is_no_rahn_point(settings):
    result = measured(smooth.falling_ratio, settings, {"phase3_start": at_ml(470)})
    assert result.missing["rahn_volume_ml"].startswith("R(t) does not cross R in phase III")


@pytest.mark.parametrize(("share", "found"), [(0.8e-4, False), (1.2e-4, True)])
def test_a_ratio_that_hardly_changes_has_no_rahn_point(share, found):
    def sloping(slope):
        return lambda v: 0.8 - slope * (v - 400)

    # a - R b is proportional to the slope of R(t), and is largest at the end of the breath.
    uptake, r = nitrogen_balance(sloping(1e-7))
    largest = abs(sloping(1e-7)(VT) - r) * uptake(VT) / rise(VT)
    result = measured(sloping(1e-7 * share / largest))
    assert (result.measures["rahn_volume_ml"] is not None) == found


@pytest.mark.parametrize("rahn_ml", [10, 200, VT - 5])
def test_the_gases_at_a_pinned_point_come_from_a_short_line_inside_the_breath(rahn_ml):
    def co2(v):
        return 0.05 * (1 - np.exp(-v / 150))

    measures = measured(bent, pins={"rahn": at_ml(rahn_ml)}, co2=co2).measures
    phase2_ml = -150 * np.log(1 - 0.001 / 0.05)
    reach = 0.05 * (VT - phase2_ml)
    line = line_through(co2, max(rahn_ml - reach, 0), min(rahn_ml + reach, VT))
    expected = DRY * (FICO2 + line(rahn_ml))
    assert measures["alveolar_pco2_rahn_mmhg"] == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize(("fraction", "found"), [(0.049, False), (0.051, True)])
def test_the_exchange_ratio_needs_five_percent_of_nitrogen(fraction, found):
    n2 = Gas(np.full(signals().recording.sample_count, fraction), "fraction")
    result = measured(smooth.falling_ratio, n2=n2)
    assert (result.measures["exchange_ratio"] is not None) == found
    assert (result.markers["rahn"] is not None) == found


@pytest.mark.parametrize(("uptake_fraction", "found"), [(0.0009, False), (0.0011, True)])
def test_the_exchange_ratio_needs_an_uptake_of_a_thousandth_of_vt(uptake_fraction, found):
    scale = smooth.expected()["vo2_ml"] / smooth.STPD / (uptake_fraction * VT)
    result = measured(lambda v: scale * smooth.falling_ratio(v))
    assert result.missing.get("vo2_ml") == (None if found else "O2 does not fall in this breath.")
    assert (result.markers["rahn"] is not None) == found


def test_without_flow_there_is_no_rahn_marker():
    assert measured(smooth.falling_ratio, pins={}, flow_ml_s=None).markers["rahn"] is None
