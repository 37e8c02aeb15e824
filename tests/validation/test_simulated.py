import numpy as np
import pytest

from reviewer.simulation.lung import LUNGS
from tests.validation import experiments, rigs


def test_added_tubes_are_recovered_as_well_as_koulouris_did():
    errors = experiments.added_tubes(experiments.KNOWN_DELAY)
    assert np.abs(errors["vd_fowler_ml"]).max() < 1
    assert np.abs(errors["vd_bohr_curve_ml"]).max() < 2.3


def test_arnolds_bench_series_has_no_bias_and_little_scatter():
    errors = experiments.bench_series(experiments.KNOWN_DELAY)
    assert abs(errors.mean()) < 0.2
    assert errors.std(ddof=1) < 1


@pytest.mark.parametrize("lung", LUNGS)
def test_sign_and_delay_are_found_up_to_three_seconds(lung):
    errors = experiments.delay_errors(LUNGS[lung], [0, 35, 410, 900, 1350, 2200, 3000])
    assert abs(errors).max() < 10


def test_spoiled_breaths_are_flagged_and_good_ones_are_not():
    caught, spoiled, wrong, good = experiments.flag_counts(seeds=[11, 12])
    assert caught >= 0.96 * spoiled
    assert wrong <= 0.05 * good


def test_the_interval_of_the_delay_holds_the_truth_and_a_quiet_estimate_is_close():
    errors_ms, covered, warned = rigs.interval_trials(range(80))
    assert covered.mean() >= 0.95
    assert warned.mean() < 0.35
    assert np.percentile(abs(errors_ms[warned == 0]), 90) < 15
