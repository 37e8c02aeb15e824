"""A measure that a breath cannot give is missing, with the reason that is true of it."""

from dataclasses import replace

import numpy as np
import pytest

from reviewer.analysis.methods.calculate import measure_breath
from reviewer.analysis.settings import BloodGas
from reviewer.recording.model import Gas
from tests.analysis.methods.smooth_breath import RATE, SETTINGS, SPAN, VT, at_ml, signals

ABOVE_END_TIDAL = "The curve lies mostly above its end-tidal level."
NO_SOLUTION = "The equation has no solution for this breath."


def through(shares_of_vt, percents, pins=None):
    """A breath whose CO2 runs straight between these points. Its end-tidal marker is its end."""

    def co2(v):
        return np.interp(v / VT, shares_of_vt, percents) / 100

    pins = {"end_tidal": SPAN.end_s, **(pins or {})}
    return measure_breath(signals(co2=co2), SPAN, pins).result


@pytest.mark.parametrize(
    ("shares_of_vt", "percents", "vde", "va"),
    [
        ([0, 0.02, 0.3, 0.32, 0.8, 0.82], [0, 10, 10, 1, 1, 4], "over VT", "under VT"),
        ([0, 0.6, 0.62, 0.88, 0.9], [0, 0, 11, 11, 4], "under VT", "over VT"),
        ([0, 0.02, 0.6, 0.62, 0.7], [0, -1.5, -1.5, 0, 4], "under VT", "negative"),
    ],
)
def test_koulouris_needs_both_of_his_volumes_inside_the_breath(shares_of_vt, percents, vde, va):
    result = through(shares_of_vt, percents)
    vde_ml, vbe_ml = result.measures["vde_ml"], result.measures["vbe_ml"]
    sizes = [
        "negative" if v < 0 else "under VT" if v < VT else "over VT"
        for v in (vde_ml, vde_ml**2 / vbe_ml)
    ]
    assert sizes == [vde, va]
    assert result.missing["vd_bohr_curve_ml"] == ABOVE_END_TIDAL


def test_the_effective_time_cannot_be_negative():
    assert through([0, 0.02, 0.3, 0.32], [0, 8, 8, 4]).missing["teff_s"] == ABOVE_END_TIDAL


def test_a_plateau_line_that_runs_below_zero_gives_no_midpoint():
    pins = {"inflection": at_ml(60), "fit_from": at_ml(0.22 * VT), "fit_to": at_ml(0.28 * VT)}
    result = through([0, 0.2, 0.3, 1], [0, 5, 1, 4], pins)
    assert result.missing["alveolar_pco2_midpoint_mmhg"] == NO_SOLUTION


def test_an_arterial_pco2_below_the_inspired_gives_no_areas():
    rebreathing = Gas(signals().recording.co2.samples + 0.03, "fraction")
    plain = signals(replace(SETTINGS, blood_gases=(BloodGas(pco2_mmhg=15),)))
    both = replace(plain, recording=replace(plain.recording, co2=rebreathing))
    assert measure_breath(both, SPAN).result.missing["vd_vt_enghoff"] == NO_SOLUTION


@pytest.mark.parametrize(
    ("gap_s", "key", "reason"),
    [
        ((2.5, 2.6), "end_tidal_po2_mmhg", "O2 is missing during this breath."),
        ((0.5, 0.6), "vo2_net_ml", "O2 is missing during the inspiration."),
    ],
)
def test_a_gap_in_o2_is_named(gap_s, key, reason):
    o2 = signals().recording.o2.samples.copy()
    o2[round(gap_s[0] * RATE) : round(gap_s[1] * RATE)] = np.nan
    assert measure_breath(signals(o2=Gas(o2, "fraction")), SPAN).result.missing[key] == reason


def test_without_o2_only_the_measures_that_need_it_are_missing():
    missing = measure_breath(signals(o2=None), SPAN).result.missing
    assert set(missing.values()) == {"The recording has no O2."}
    assert "alveolar_pco2_bohr_mmhg" not in missing


def test_a_breath_that_pins_have_emptied_has_no_co2_and_no_mixed_pressure():
    result = measure_breath(signals(), SPAN, {"start": 0.8, "end": 1.2}).result
    assert (result.measures["vt_ml"], result.measures["vco2_ml"]) == (0, 0)
    assert result.missing["mixed_pco2_mmhg"] == NO_SOLUTION
