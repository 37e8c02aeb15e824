"""Piecewise-linear curves, one per breath, integrated exactly.

Breaths are the rows of one array, padded by repeating their last point, which adds no area.
Sums run from left to right, so a row's result does not depend on its padding or its batch.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from reviewer.analysis.arrays import Floats, running_sum


class Lines(NamedTuple):
    """A straight line for each breath."""

    intercept: Floats
    slope: Floats

    def at(self, x: Floats) -> Floats:
        return self.intercept + self.slope * x


class Curve:
    """y against x for each breath, with straight lines between the points.

    x never falls along a row. The x that a method is given holds one value for each breath, or a
    row of values for each.
    """

    def __init__(self, x: Floats, y: Floats) -> None:
        self.x, self.y = np.ascontiguousarray(x), np.ascontiguousarray(y)

    @cached_property
    def areas(self) -> Floats:
        """The area from the first point to each point."""
        return running_sum((self.x[:, 1:] - self.x[:, :-1]) * (self.y[:, :-1] + self.y[:, 1:]) / 2)

    @cached_property
    def second_areas(self) -> Floats:
        """The area under the curve of `areas`, from the first point to each point."""
        step = self.x[:, 1:] - self.x[:, :-1]
        bend = step * (2 * self.y[:, :-1] + self.y[:, 1:]) / 6
        return running_sum(step * (self.areas[:, :-1] + bend))

    @property
    def area(self) -> Floats:
        return self.areas[:, -1]

    def at(self, x: Floats) -> Floats:
        """The value of y where x is first reached."""
        return np.array(self._locate(x)[3], ndmin=1, copy=None)

    def area_to(self, x: Floats) -> Floats:
        before, step, y_before, y = self._locate(x)
        area = self.areas.ravel()[before] + step * (y_before + y) / 2
        return np.array(area, ndmin=1, copy=None)

    def mean(self, low: Floats, high: Floats) -> Floats:
        return (self.area_to(high) - self.area_to(low)) / (high - low)

    def line(self, low: Floats, high: Floats) -> Lines:
        """The least-squares line between two places, weighted evenly in x and not by sample."""
        area_low, second_low = self._areas_to(low)
        area_high, second_high = self._areas_to(high)
        width = np.where(high > low, high - low, np.nan)
        level = (area_high - area_low) / width
        # The slope is 12 / width^3 times the moment about the middle, integrated by parts.
        slope = (6 * (area_high + area_low) - 12 * (second_high - second_low) / width) / width**2
        return Lines(level - slope * (low + high) / 2, slope)

    def _areas_to(self, x: Floats) -> tuple[Any, Any]:
        """`areas` and `second_areas` at x, which may lie between two points."""
        before, step, y_before, y = self._locate(x)
        area = self.areas.ravel()[before]
        second = self.second_areas.ravel()[before] + step * (area + step * (2 * y_before + y) / 6)
        return area + step * (y_before + y) / 2, second

    def _locate(self, x: Floats) -> tuple[Any, Any, Any, Any]:
        """The flat index of the point before x, the distance from it, its y, and y at x.

        A single query gives scalars. They are ten times quicker, and a drag asks forty a frame.
        """
        rows, columns = self.x.shape
        all_x, all_y = self.x.ravel(), self.y.ravel()
        if x.shape == (1,):
            x = min(max(x[0], all_x[0]), all_x[-1])
            before = all_x[1:-1].searchsorted(x)
        elif x.ndim == 1:
            x = np.clip(x, self.x[:, 0], self.x[:, -1])
            before = np.arange(rows) * columns + (self.x[:, 1:-1] < x[:, None]).sum(axis=1)
        else:
            x = np.minimum(np.maximum(x, self.x[:, :1]), self.x[:, -1:])
            inner = [row.searchsorted(q) for row, q in zip(self.x[:, 1:-1], x, strict=True)]
            before = np.arange(rows)[:, None] * columns + np.array(inner)
        x_before, y_before = all_x[before], all_y[before]
        step, width = x - x_before, all_x[before + 1] - x_before
        share = step / (width + (width == 0))
        return before, step, y_before, y_before + share * (all_y[before + 1] - y_before)
