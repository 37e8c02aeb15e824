"""Zooming and panning one matplotlib axes with the mouse."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from reviewer.analysis.arrays import Floats
from reviewer.ui.widgets.basic import ZOOM_PER_NOTCH

_NOTCHES = (-5, 20)  # the furthest out and in


class Zoom(NamedTuple):
    notches: Floats
    corners: Floats


class Lens:
    """Made when the axes show the whole of their curve. Points are in the figure's pixels."""

    def __init__(self, axes: Axes, zoom: Zoom | None = None) -> None:
        self._axes, self._whole = axes, axes.viewLim.get_points().copy()
        self._notches = np.zeros(2)
        if zoom is not None:
            self._notches = zoom.notches
            self._show(zoom.corners)

    @property
    def zoomed(self) -> Zoom | None:
        corners = self._axes.viewLim.get_points().copy()
        return None if np.array_equal(corners, self._whole) else Zoom(self._notches, corners)

    def zoom(self, notches: tuple[float, float], about: Floats) -> None:
        """Turns of the wheel across and up."""
        before, self._notches = self._notches, np.clip(self._notches + notches, *_NOTCHES)
        self._move(ZOOM_PER_NOTCH ** (self._notches - before), about, about)

    def pan(self, source: Floats, target: Floats) -> None:
        """Bring what is at one point to another."""
        self._move(np.ones(2), source, target)

    def reset(self) -> None:
        self._notches = np.zeros(2)
        self._show(self._whole)

    def _move(self, factors: Floats, source: Floats, target: Floats) -> None:
        corners = source + (self._axes.bbox.get_points() - target) * factors
        self._show(self._axes.transData.inverted().transform(corners))

    def _show(self, corners: Floats) -> None:
        (left, bottom), (right, top) = corners.tolist()
        self._axes.set(xlim=(left, right), ylim=(bottom, top))
