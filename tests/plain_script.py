"""The methods as a plain script: one breath at a time with SciPy, and none of the product's code.

The tests use it as a second opinion, and the benchmark as the pace to beat.

    python -m tests.plain_script RECORDING.csv DELAY_MS OUT.csv
"""

import csv
import sys
from itertools import pairwise

import numpy as np
from scipy.integrate import cumulative_trapezoid, trapezoid
from scipy.optimize import brentq, least_squares

DRY = 713.0


def model(p, x):
    a, b, c, middle, steepness, skew = p
    decay = np.exp(np.clip(-steepness * (x - middle), -50, 50))
    return (a + b * x + c * x * x) * np.maximum(1 + skew * decay, 1e-12) ** (-1 / skew)


def expirations(time, flow):
    """Zero crossings, confirmed by flow passing a tenth of its peak."""
    limit = 0.1 * np.percentile(abs(flow), 98)
    firm = np.flatnonzero(abs(flow) > limit)
    onsets = []
    for index in firm[1:][np.diff(np.sign(flow[firm])) != 0]:
        sign = np.sign(flow[index])
        while flow[index] * sign > 0:
            index -= 1
        share = flow[index] / (flow[index] - flow[index + 1])
        onsets.append((time[index] + share * (time[index + 1] - time[index]), sign))
    return [(a, b) for (a, sign), (b, _) in pairwise(onsets) if sign > 0]


def held(t, gas, end_tidal_s):
    level = np.interp(np.linspace(end_tidal_s - 0.067, end_tidal_s, 20), t, gas).mean()
    return np.where(t > end_tidal_s, level, gas), level


def measure(t, flow, co2, o2, inspired_o2, arterial=40.0):
    """`co2` and `o2` are fractions; CO2 is already above its inspired level."""
    v = np.maximum.accumulate(cumulative_trapezoid(flow, t, initial=0))
    vt, te = v[-1], t[-1] - t[0]
    width = max(1, round(0.067 / np.median(np.diff(t))))
    recent = np.convolve(co2, np.ones(width) / width)[: len(co2)]
    end_tidal_s = t[(recent > 0.93 * recent.max()) & (co2 >= recent - 0.003 * recent.max())][-1]
    (co2, fet), (o2, _) = held(t, co2, end_tidal_s), held(t, o2, end_tidal_s)
    cumulative = cumulative_trapezoid(co2, v, initial=0)
    vco2 = cumulative[-1]

    half = np.argmax(co2 > fet / 2)
    foot = np.flatnonzero(co2[:half] < 0.001)[-1]
    t2 = np.interp(0.001, co2[foot : foot + 2], t[foot : foot + 2])
    v2 = np.interp(t2, t, v)
    v50, v70 = np.interp([0.5 * vco2, 0.7 * vco2], np.maximum.accumulate(cumulative), v)
    window = np.linspace(v50, v70, 200)
    slope3, intercept = np.polyfit(window, np.interp(window, v, co2), 1)
    area = np.diff(np.interp([v2, v70], v, cumulative))[0]
    fowler = brentq(lambda x: (v70 - x) * (intercept + slope3 * (x + v70) / 2) - area, 0, v70)

    x = np.linspace(0, 1, 200)
    y = np.interp(x * vt, v, co2) / fet
    guess = [0.8, 0.2, 0, v[half] / vt, 2.5 * vt / (v[half] - v2), 0.3]
    fit = least_squares(lambda p: model(p, x) - y, guess, method="lm").x
    fine = np.linspace(v2 / vt, min(1, 2 * v[half] / vt), 1000)
    slopes = np.gradient(model(fit, fine), fine)
    steepest = np.argmax(slopes)
    inflection = fine[steepest] * vt
    near = np.linspace(-0.2, 0.2, 50) * vt / slopes[steepest]
    slope2, level = np.polyfit(near, np.interp(inflection + near, v, co2), 3)[2:]
    tangent = level - slope2 * inflection
    phase3 = (intercept - tangent) / (slope2 - slope3)

    in_time = cumulative_trapezoid(co2, t, initial=0)
    under = in_time[-1] - np.interp(t2, t, in_time)
    teff = t[-1] - t2 - under / fet
    effective = np.interp(t2 + teff, t, v)
    vbe, vde = 2 * trapezoid(cumulative, v) / vco2, vco2 / fet
    va = (vco2 - vco2 / vbe * (vbe - vde)) / fet
    midpoint = intercept + slope3 * (inflection + vt) / 2

    uptake = inspired_o2 / (1 - inspired_o2) * (1 - o2 - co2) - o2
    ratio = vco2 / trapezoid(uptake, v)
    grid = np.linspace(phase3, vt, 200)
    surplus = np.polyfit(grid, np.interp(grid, v, co2 - ratio * uptake), 3)
    rahn = grid[np.argmin(abs(np.polyval(surplus, grid)))]
    bohr = vco2 / (vt - fowler) * DRY
    return {
        "te_s": te,
        "vt_ml": vt,
        "vco2_ml": vco2,
        "end_tidal_pco2_mmhg": fet * DRY,
        "mixed_pco2_mmhg": vco2 / vt * DRY,
        "phase2_start_ml": v2,
        "phase3_start_ml": phase3,
        "slope2_mmhg_per_l": slope2 * DRY * 1000,
        "slope3_mmhg_per_l": slope3 * DRY * 1000,
        "vd_fowler_ml": fowler,
        "vd_vt_enghoff": 1 - vco2 / vt * DRY / arterial,
        "vd_alveolar_ml": vt - fowler - vco2 * DRY / arterial,
        "t0_s": t2 - t[0],
        "teff_s": teff,
        "vd_effective_ml": effective,
        "alveolar_pco2_effective_mmhg": under / te / (1 - effective / vt) * DRY,
        "vd_orthogonal_ml": vt - vde,
        "vd_bohr_curve_ml": vt - va,
        "alveolar_pco2_curve_mmhg": vco2 / va * DRY,
        "vd_inflection_ml": inflection,
        "alveolar_pco2_midpoint_mmhg": midpoint * DRY,
        "vd_vt_bohr_midpoint": 1 - vco2 / vt / midpoint,
        "alveolar_pco2_bohr_mmhg": bohr,
        "exchange_ratio": ratio,
        "rahn_volume_ml": rahn,
        "alveolar_pco2_rahn_mmhg": np.interp(rahn, v, co2) * DRY,
        "alveolar_po2_rahn_mmhg": np.interp(rahn, v, o2) * DRY,
        "alveolar_po2_bohr_mmhg": inspired_o2 * DRY
        - bohr * (inspired_o2 + (1 - inspired_o2) / ratio),
    }


def analyse(path, delay_ms):
    time, flow, co2, o2 = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    co2, o2 = (np.interp(time + delay_ms / 1000, time, gas / 100) for gas in (co2, o2))
    rows = []
    for start, end in expirations(time, flow):
        first, stop = np.searchsorted(time, [start, end])
        near, before = slice(first - 1, stop + 1), slice(first - 15, first)
        t = np.concatenate([[start], time[first:stop], [end]])
        f, c, o = (np.interp(t, time[near], signal[near]) for signal in (flow, co2, o2))
        rows.append(measure(t, 1000 * f, c - np.median(co2[before]), o, np.median(o2[before])))
    return rows


if __name__ == "__main__":
    results = analyse(sys.argv[1], float(sys.argv[2]))
    with open(sys.argv[3], "w", newline="") as stream:  # noqa: PTH123
        writer = csv.DictWriter(stream, results[0])
        writer.writeheader()
        writer.writerows(results)
