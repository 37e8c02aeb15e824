"""The smooth model of a capnogram, fitted to many breaths at once by Levenberg-Marquardt.

    F(x) = (a + b x + c x^2) (1 + v exp(-k (x - m)))^(-1/v)

is a quadratic plateau times a Richards logistic, which can be as skewed as a real front. x is the
share of the breath and F the share of the end-tidal level, so a neonate fits like an adult. The
parameters are held as (a, b, c, m, ln k, ln(v + 0.5)): v may fall below zero, where the front is
more skewed than Gompertz's curve, as it is in obstructed lungs.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reviewer.analysis.arrays import Floats, pick
from reviewer.analysis.curve import Curve, Lines

_CELLS = 64
_HALF_EDGES = np.linspace(0, 1, _CELLS // 2 + 1)
_TANGENT_REACH = 0.15  # to each side: as far as the tangent takes to rise this share of the height
_MOST_STEPS = 60
_LEAST_SKEW = -0.5
_SETTLED = 1e-5  # a relative gain in the sum of squares below this ends a fit
# A weak pull on c and v keeps them finite where the data leave them open, as in a breath
# without a plateau. It is well below the noise of any recording.
_PRIOR_WEIGHTS = np.array([0.0, 0.0, 0.004, 0.0, 0.0, 0.001])
_PRIOR_CENTRE = np.array([0.0, 0.0, 0.0, 0.0, 0.0, -0.3])
_LOWEST = np.array([-50.0, -50.0, -50.0, -0.5, 0.0, -3.0])
_HIGHEST = np.array([50.0, 50.0, 50.0, 1.5, 7.5, 4.0])
_PRIOR_CURVATURE, _IDENTITY = np.diag(_PRIOR_WEIGHTS**2), np.eye(6)


def _skew(parameters: Floats) -> Floats:
    skew = np.exp(parameters[:, 5:6]) + _LEAST_SKEW
    return np.where(abs(skew) < 1e-6, 1e-6, skew)  # the formula divides by it


class _Front(NamedTuple):
    """The Richards logistic at some x, with the terms that its derivatives are made of."""

    values: Floats
    depth: Floats  # minus its logarithm
    growth: Floats  # its logarithmic derivative by k (x - m)
    steepness: Floats  # k
    skew: Floats  # v


def _front(parameters: Floats, x: Floats) -> _Front:
    skew, steepness = _skew(parameters), np.exp(parameters[:, 4:5])
    decay = np.exp(np.minimum(steepness * (parameters[:, 3:4] - x), 100.0))
    base = np.maximum(1 + skew * decay, 1e-12)  # with v < 0 the curve starts from zero here
    depth = np.log(base) / skew
    growth = (base - 1) / (base * skew)
    return _Front(np.exp(-np.minimum(depth, 100.0)), depth, growth, steepness, skew)


def _plateau(parameters: Floats, x: Floats) -> Floats:
    return parameters[:, 0:1] + x * (parameters[:, 1:2] + x * parameters[:, 2:3])


def _model_values(parameters: Floats, x: Floats) -> Floats:
    return _plateau(parameters, x) * _front(parameters, x).values


def _model_slopes(parameters: Floats, x: Floats) -> Floats:
    front, _, growth, steepness, _ = _front(parameters, x)
    plateau_slope = parameters[:, 1:2] + 2 * x * parameters[:, 2:3]
    slopes: Floats = front * (plateau_slope + _plateau(parameters, x) * growth * steepness)
    return slopes


def _normal_equations(parameters: Floats, x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    """The sum of squares, J'J and J'r at `parameters`."""
    front, depth, growth, steepness, skew = _front(parameters, x)
    value = _plateau(parameters, x) * front
    columns = np.empty((len(x), 7, x.shape[1]))
    columns[:, 0] = front
    columns[:, 1] = front * x
    columns[:, 2] = columns[:, 1] * x
    columns[:, 3] = -value * growth * steepness
    columns[:, 4] = columns[:, 3] * (parameters[:, 3:4] - x)
    columns[:, 5] = value * (depth - growth) * (1 - _LEAST_SKEW / skew)
    columns[:, 6] = y - value
    products = columns @ columns.transpose(0, 2, 1)
    pull = (_PRIOR_CENTRE - parameters) * _PRIOR_WEIGHTS
    return (
        products[:, 6, 6] + (pull**2).sum(axis=1),
        products[:, :6, :6] + _PRIOR_CURVATURE,
        products[:, :6, 6] + pull * _PRIOR_WEIGHTS,
    )


def _least_squares(x: Floats, y: Floats, guess: Floats) -> Floats:
    """The best parameters for each breath. A breath whose fit has converged takes no more steps.

    SciPy would fit the breaths one at a time, which takes many times longer on a night's recording.
    """
    parameters = guess.copy()
    active = np.flatnonzero(np.isfinite(y).all(axis=1) & np.isfinite(guess).all(axis=1))
    fitted = np.full_like(guess, np.nan)
    parameters, x, y = parameters[active], x[active], y[active]
    cost, curvature, gradient = _normal_equations(parameters, x, y)
    damping = np.full(len(active), 1e-3)
    for _ in range(_MOST_STEPS):
        if not len(active):
            break
        scale = curvature.diagonal(0, 1, 2) * damping[:, None] + 1e-12
        step = np.linalg.solve(curvature + scale[:, :, None] * _IDENTITY, gradient[:, :, None])
        trial = np.minimum(np.maximum(parameters + step[:, :, 0], _LOWEST), _HIGHEST)
        trial_cost, trial_curvature, trial_gradient = _normal_equations(trial, x, y)
        better = trial_cost <= cost
        settled = (better & (cost - trial_cost <= _SETTLED * cost)) | (damping > 1e6)
        parameters[better], cost[better] = trial[better], trial_cost[better]
        curvature[better], gradient[better] = trial_curvature[better], trial_gradient[better]
        damping = np.where(better, np.maximum(damping / 8, 1e-9), damping * 10)
        fitted[active] = parameters
        if settled.any():
            going = ~settled
            active, parameters, x, y = active[going], parameters[going], x[going], y[going]
            cost, damping = cost[going], damping[going]
            curvature, gradient = curvature[going], gradient[going]
    return fitted


@dataclass(frozen=True)
class Model:
    """The fitted curve of each breath, in mmHg above the inspired level against mL."""

    parameters: Floats
    vt: Floats
    height: Floats
    error: Floats  # root mean square, as a share of the height

    def at(self, volume_ml: Floats) -> Floats:
        """The model's values at a row of volumes for each breath."""
        return self.height[:, None] * _model_values(self.parameters, volume_ml / self.vt[:, None])

    def tangent(self, volume_ml: Floats, curve: Curve) -> Lines:
        """The model's tangent at a volume, corrected by the line through the residuals around it.

        A front with a straight middle is less steep there than any smooth model of it, so the
        model's own tangent would not lie on the data.
        """
        centre = np.hstack([self.parameters[:, 3:4], (volume_ml / self.vt)[:, None]])
        front_slope, slope = _model_slopes(self.parameters, centre).T * self.height / self.vt
        reach = np.minimum(
            _TANGENT_REACH * self.height / np.maximum(front_slope, slope),
            np.minimum(volume_ml, self.vt - volume_ml),
        )
        # Gauss' three points give the model's own least-squares line over the same stretch.
        offset = np.sqrt(0.6) * reach
        left, middle, right = self.at(volume_ml[:, None] + offset[:, None] * [-1, 0, 1]).T
        data = curve.line(volume_ml - reach, volume_ml + reach)
        level = data.at(volume_ml) + middle - (5 * (left + right) + 8 * middle) / 18
        slope = data.slope + slope - (right - left) / (2 * offset)
        return Lines(level - slope * volume_ml, slope)

    @cached_property
    def steepest(self) -> Floats:
        """The volume at the steepest point of the front, or NaN where it has none.

        A parabola is laid through the three steepest points of a grid, and again on a finer grid.
        """
        centre = self.parameters[:, 3]
        spacing = 0.25 / np.exp(self.parameters[:, 4])
        offsets = np.arange(-12, 13)
        for _ in range(2):
            slopes = _model_slopes(self.parameters, centre[:, None] + spacing[:, None] * offsets)
            best = np.minimum(np.maximum(slopes.argmax(axis=1), 1), len(offsets) - 2)
            left, middle, right = (pick(slopes, best + side) for side in (-1, 0, 1))
            vertex = (left - right) / (2 * (left - 2 * middle + right))
            centre = centre + spacing * (offsets[best] + np.where(abs(vertex) <= 1, vertex, np.nan))
            spacing = spacing / 12
        return centre * self.vt


def fit_model(curve: Curve, height: Floats, foot: Floats, half_way: Floats) -> Model:
    """Fit each row of `curve`, whose upstroke starts at `foot` and is half up at `half_way`.

    The curve is first averaged into cells, so the sampling rate and the flow pattern do not weight
    the fit. Half of the cells cover the front, which in a sigh is a small part of the breath.
    """
    vt = curve.x[:, -1]
    middle = half_way / vt
    knee = np.clip(2 * middle, 0.02, 0.5)[:, None]
    edges = np.concatenate([knee * _HALF_EDGES, knee + (1 - knee) * _HALF_EDGES[1:]], axis=1)
    widths = np.diff(edges)
    x = edges[:, :-1] + widths / 2
    y = np.diff(curve.area_to(edges * vt[:, None])) / (widths * (vt * height)[:, None])

    guess = np.zeros((len(vt), 6))
    guess[:, 0], guess[:, 1], guess[:, 5] = 0.8, 0.2, _PRIOR_CENTRE[5]
    rise = np.maximum((half_way - foot) / vt, 0.004)
    guess[:, 3], guess[:, 4] = middle - 0.15 * rise, np.log(2.5 / rise)
    parameters = _least_squares(x, y, np.clip(guess, _LOWEST, _HIGHEST))
    error = np.sqrt(((y - _model_values(parameters, x)) ** 2 * widths).sum(axis=1))
    return Model(parameters, vt, height, error)
