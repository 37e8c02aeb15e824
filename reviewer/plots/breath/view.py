"""Keeps the axis limits of the plots of a breath: fitted to the breath, or zoomed."""

import math
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

import numpy as np

from reviewer.plots.breath.shown import ShownBreath

Scale: TypeAlias = Literal["time", "volume", "time_pco2", "volume_pco2", "flow"]
Limits: TypeAlias = tuple[float, float]

_ROUND_STEPS = (1, 1.2, 1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5, 6, 7, 8, 9, 10)
_HEADROOM = 1.08
_LEAST_FILL = 0.55
# Each scale's limits, as shares of the round number that holds the breath.
_SHARES: dict[Scale, Limits] = {
    "time": (-0.14, 1.1),
    "volume": (-0.02, 1.0),
    "time_pco2": (-0.04, 1.04),
    "volume_pco2": (-0.04, 1.04),
    "flow": (-0.55, 1.05),
}
_ZOOM_RANGE = (1 / 200, 12.0)  # the furthest in and out, as shares of that same number


def round_up(value: float, steps: tuple[float, ...] = _ROUND_STEPS) -> float:
    """Return the next round number at or above `value`, such as 600 for 520."""
    decade: float = 10.0 ** math.floor(math.log10(value))
    return decade * next((step for step in steps if step * decade >= value), 10)


@dataclass
class View:
    """The limits of each scale, in seconds from the scene's origin, mL, mL/s and mmHg.

    They hold still from breath to breath for as long as the breath fits well. That keeps breaths
    comparable by eye, and spares drawing the ticks again. What the operator zoomed stays until it
    is reset.
    """

    zoomed: dict[Scale, Limits] = field(default_factory=dict)
    _extents: dict[Scale, float] = field(default_factory=dict)

    def fit(self, scene: ShownBreath, *, at_least_mmhg: float = 0.0) -> None:
        """Change each scale that the breath overflows, or of which it fills too little."""
        curves = scene.breath.curves
        signal = scene.signals.window(*scene.extent_s)
        pco2 = max(float(np.nanmax(signal.pco2_mmhg, initial=1.0)), at_least_mmhg)
        flow = curves.flow_ml_s
        needed: dict[Scale, float] = {
            "time": scene.extent_s[1] - scene.origin_s,
            "volume": float(curves.position[-1]),
            "time_pco2": pco2,
            "volume_pco2": pco2,
            "flow": 1.0 if flow is None else float(np.nanmax(flow, initial=0)),
        }
        for scale, extent in needed.items():
            extent = max(extent, 0.01)
            if not _LEAST_FILL <= extent / self._extents.get(scale, math.inf) <= 1:
                self._extents[scale] = round_up(extent * _HEADROOM)

    def limits(self, scale: Scale) -> Limits:
        low, high = _SHARES[scale]
        return self.zoomed.get(scale, (low * self._extents[scale], high * self._extents[scale]))

    def zoom(self, scale: Scale, factor: float, about: float) -> None:
        """Show `factor` times as much, with the value `about` staying where it is."""
        low, high = self.limits(scale)
        least, most = (self._extents[scale] * share / (high - low) for share in _ZOOM_RANGE)
        factor = min(max(factor, least), most)
        self.zoomed[scale] = (about + (low - about) * factor, about + (high - about) * factor)

    def pan(self, scale: Scale, shift: float) -> None:
        low, high = self.limits(scale)
        self.zoomed[scale] = (low + shift, high + shift)
