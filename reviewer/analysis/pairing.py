"""Finds the flow's sign and the rough gas delay together, by pairing gas swings with breaths.

With a sidestream delay of seconds, CO2 is high while the subject breathes in, so neither can be
found alone. Under the right pair, every fall of CO2 follows the end of an expiration by the same
time, and the rise before it lies inside that expiration.
"""

from dataclasses import dataclass

import numpy as np

from reviewer.analysis.gas_swings import Swings
from reviewer.analysis.results import Floats, Indices
from reviewer.analysis.traces import Spans

LAG_RANGE_S = (-0.3, 3.6)
_TOLERANCE_S = 0.06
_MOST_SWINGS = 400
_CONVINCING_SHARE = 0.3
# More than re-inspired apparatus gas explains.
_DISAGREEMENT_S = 0.2


@dataclass(frozen=True)
class Pairing:
    """One way to read the recording."""

    sign: int
    lag_s: float
    share: float  # of the gas swings that it explains
    scatter_s: float
    breaths: Spans
    swings: Indices  # the one that belongs to each of `breaths`

    @property
    def is_convincing(self) -> bool:
        """Whether it explains enough of the swings to be more than a guess."""
        return self.share >= _CONVINCING_SHARE

    def agrees_with(self, delay_ms: float) -> bool:
        return abs(self.lag_s - delay_ms / 1000) < _DISAGREEMENT_S

    def rivals(self, best: "Pairing") -> bool:
        """Whether this explains the data about as well as `best`."""
        return self.share > 0.8 * best.share and self.scatter_s < 2 * best.scatter_s + 0.003


def find_pairings(breaths: Spans, swings: Swings, sign: int) -> list[Pairing]:
    """The lags at which the swings fit these expirations."""
    chosen = np.unique(np.linspace(0, len(swings) - 1, min(len(swings), _MOST_SWINGS)).astype(int))
    fall_s = swings.fall_s[chosen]
    first = np.searchsorted(breaths.end_s, fall_s - LAG_RANGE_S[1])
    counts = np.searchsorted(breaths.end_s, fall_s - LAG_RANGE_S[0]) - first
    swing = np.repeat(chosen, counts)
    breath = np.repeat(first - np.cumsum(counts) + counts, counts) + np.arange(counts.sum())
    lag_s = swings.fall_s[swing] - breaths.end_s[breath]
    high_share = (swings.fall_s - swings.rise_s)[swing] / (breaths.end_s - breaths.start_s)[breath]
    possible = (high_share < 0.99) & (high_share > 0.15)
    swing, breath, lag_s = swing[possible], breath[possible], lag_s[possible]

    pairings: list[Pairing] = []
    while len(lag_s) and len(pairings) < 6:
        grid_s = np.arange(*LAG_RANGE_S, 0.01)
        density = _closeness(lag_s - grid_s[:, None]).sum(axis=1)
        off_s = lag_s - grid_s[np.argmax(density)]
        near = abs(off_s) < 3 * _TOLERANCE_S
        centre_s = float(np.median(lag_s[near]))
        pairings.append(
            Pairing(
                sign=sign,
                lag_s=centre_s,
                share=float(density.max()) / len(chosen),
                scatter_s=float(np.median(abs(lag_s[near] - centre_s))),
                breaths=breaths[breath[near]],
                swings=swing[near],
            )
        )
        rest = abs(off_s) > 5 * _TOLERANCE_S
        swing, breath, lag_s = swing[rest], breath[rest], lag_s[rest]
    return pairings


def _closeness(off_s: Floats) -> Floats:
    return np.exp(-((off_s / _TOLERANCE_S) ** 2) / 2)


def best_first(pairings: list[Pairing]) -> list[Pairing]:
    """The best pairing and those that are as good, shortest lag first."""
    if not pairings:
        return []
    top = max(pairing.share for pairing in pairings)
    best = min((p for p in pairings if p.share > 0.8 * top), key=lambda p: p.scatter_s)
    return sorted((p for p in pairings if p.rivals(best)), key=lambda p: abs(p.lag_s))
