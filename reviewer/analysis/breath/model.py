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
from reviewer.analysis.curve import Curve

_CELLS = 64
_HALF_EDGES = np.linspace(0, 1, _CELLS // 2 + 1)
_TANGENT_REACH = 0.15  # to each side: as far as the tangent takes to rise this share of the height
_MOST_STEPS = 60
_LEAST_SKEW = -0.5
_SETTLED = 1e-5  # a relative gain in the sum of squares below this ends a fit
# A weak pull on c and v keeps them finite where the data leave them open, as in a breath
# without a plateau. It is well below the noise of any recording.
PRIOR_WEIGHTS = np.array([0.0, 0.0, 0.004, 0.0, 0.0, 0.001])
PRIOR_CENTRE = np.array([0.0, 0.0, 0.0, 0.0, 0.0, -0.3])
LOWEST = np.array([-50.0, -50.0, -50.0, -0.5, 0.0, -3.0])
HIGHEST = np.array([50.0, 50.0, 50.0, 1.5, 7.5, 4.0])
_PRIOR_CURVATURE, _IDENTITY = np.diag(PRIOR_WEIGHTS**2), np.eye(6)


def _skew(parameters: Floats) -> Floats:
    skew = np.exp(parameters[:, 5:6]) + _LEAST_SKEW
    return np.where(abs(skew) < 1e-6, 1e-6, skew)  # the formula divides by it


class _Front(NamedTuple):
    values: Floats  # of the logistic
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


def model_values(parameters: Floats, x: Floats) -> Floats:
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
    pull = (PRIOR_CENTRE - parameters) * PRIOR_WEIGHTS
    return (
        products[:, 6, 6] + (pull**2).sum(axis=1),
        products[:, :6, :6] + _PRIOR_CURVATURE,
        products[:, :6, 6] + pull * PRIOR_WEIGHTS,
    )


def least_squares(x: Floats, y: Floats, guess: Floats) -> Floats:
    """The best parameters for each row. Rows converge on their own and then drop out."""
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
        trial = np.minimum(np.maximum(parameters + step[:, :, 0], LOWEST), HIGHEST)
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
    """Fitted curves, in the units of the data."""

    parameters: Floats
    length: Floats
    height: Floats
    error: Floats  # root mean square, as a share of the height

    def at(self, position: Floats) -> Floats:
        """Values at a row of positions per breath."""
        return self.height[:, None] * model_values(self.parameters, position / self.length[:, None])

    def tangent(self, position: Floats, curve: Curve) -> tuple[Floats, Floats]:
        """Intercept and slope of the tangent, laid on the data by the line through the residuals.

        A front with a straight middle is less steep there than any smooth model of it.
        """
        centre = np.hstack([self.parameters[:, 3:4], (position / self.length)[:, None]])
        front_slope, slope = _model_slopes(self.parameters, centre).T * self.height / self.length
        reach = np.minimum(
            _TANGENT_REACH * self.height / np.maximum(front_slope, slope),
            np.minimum(position, self.length - position),
        )
        # Gauss' three points give the model's own least-squares line over the same stretch.
        offset = np.sqrt(0.6) * reach
        left, middle, right = self.at(position[:, None] + offset[:, None] * [-1, 0, 1]).T
        data_intercept, data_slope = curve.line(position - reach, position + reach)
        level = (
            data_intercept + data_slope * position + middle - (5 * (left + right) + 8 * middle) / 18
        )
        slope = data_slope + slope - (right - left) / (2 * offset)
        return level - slope * position, slope

    @cached_property
    def steepest(self) -> Floats:
        """The position of the steepest point of the front; NaN where it has none."""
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
        return centre * self.length


def fit_model(curve: Curve, height: Floats, foot: Floats, half_way: Floats) -> Model:
    """Fit each row of `curve`, whose upstroke starts at `foot` and is half up at `half_way`.

    The curve is first averaged into cells, so the sampling rate and the flow pattern do not weight
    the fit. Half of the cells cover the front, which in a sigh is a small part of the breath.
    """
    length = curve.x[:, -1]
    middle = half_way / length
    knee = np.clip(2 * middle, 0.02, 0.5)[:, None]
    edges = np.concatenate([knee * _HALF_EDGES, knee + (1 - knee) * _HALF_EDGES[1:]], axis=1)
    widths = np.diff(edges)
    x = edges[:, :-1] + widths / 2
    y = np.diff(curve.area_to(edges * length[:, None])) / (widths * (length * height)[:, None])

    guess = np.zeros((len(length), 6))
    guess[:, 0], guess[:, 1], guess[:, 5] = 0.8, 0.2, PRIOR_CENTRE[5]
    rise = np.maximum((half_way - foot) / length, 0.004)
    guess[:, 3], guess[:, 4] = middle - 0.15 * rise, np.log(2.5 / rise)
    parameters = least_squares(x, y, np.clip(guess, LOWEST, HIGHEST))
    error = np.sqrt(((y - model_values(parameters, x)) ** 2 * widths).sum(axis=1))
    return Model(parameters, length, height, error)
