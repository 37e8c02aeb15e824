"""Zooms and pans one matplotlib axes with the mouse, for the Methods and planimeter windows."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from reviewer.analysis.arrays import Floats
from reviewer.ui.widgets.mouse import ZOOM_PER_NOTCH

_NOTCHES = (-5, 20)  # the furthest out and in


class ZoomState(NamedTuple):
    """How far the wheel has been turned across and up, and the corners of the part in view."""

    notches: Floats
    corners: Floats


class AxesZoom:
    """Zooms and pans an axes. Points are in the figure's pixels.

    Make it while the axes show their whole curve, since that is the view which `reset` returns to.
    Pass another's `zoomed` to carry its view over.
    """

    def __init__(self, axes: Axes, zoom: ZoomState | None = None) -> None:
        self._axes, self._whole = axes, axes.viewLim.get_points().copy()
        self._notches = np.zeros(2)
        if zoom is not None:
            self._notches = zoom.notches
            self._show(zoom.corners)

    @property
    def zoomed(self) -> ZoomState | None:
        """The present view, or None if it is the whole curve."""
        corners = self._axes.viewLim.get_points().copy()
        return None if np.array_equal(corners, self._whole) else ZoomState(self._notches, corners)

    def zoom(self, notches: tuple[float, float], about: Floats) -> None:
        """Zoom by turns of the wheel, across and up, keeping the point `about` where it is."""
        before, self._notches = self._notches, np.clip(self._notches + notches, *_NOTCHES)
        self._move(ZOOM_PER_NOTCH ** (self._notches - before), about, about)

    def pan(self, source: Floats, target: Floats) -> None:
        """Move the view so that what is at `source` comes to `target`."""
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
