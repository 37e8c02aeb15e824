"""A lung as smooth functions of time and volume, so that its true values can be worked out."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from reviewer.analysis.arrays import Floats

_PATHS = 4001


def _lognormal_share(volume_ml: Floats, median_ml: float, spread: float) -> Floats:
    """The share of a log-normal distribution that lies below each volume."""
    scores = np.linspace(-6, 6, _PATHS)
    density = np.exp(-(scores**2) / 2)
    shares = (np.cumsum(density) - density / 2) / density.sum()
    volumes_ml = median_ml * np.exp(spread * scores)
    return np.asarray(np.interp(volume_ml, volumes_ml, shares, left=0.0, right=1.0))


@dataclass(frozen=True, kw_only=True)
class Lung:
    """A lung whose alveolar gas arrives through parallel paths of log-normally spread volumes.

    That spread gives the skewed upstroke of real capnograms, and its mean is the true dead space.
    """

    tidal_volume_ml: float
    inspiration_s: float
    expiration_s: float
    dead_space_ml: float  # the mean volume of the paths
    spread: float  # the SD of their logarithm
    alveolar_co2: float  # the fraction at the mean dead space
    co2_rise: float  # the fraction that a typical breath adds by its end
    flow: Literal["quiet", "obstructed", "ventilator"] = "quiet"
    pause_s: float = 0.0  # after inspiration
    exchange_ratio: float = 0.85  # in the middle of phase III
    exchange_fall: float = 0.2  # across phase III
    inspired_o2: float = 0.2093
    variability: float = 0.08  # the SD of volumes and times, as a share
    tube_ml: float = 0.0  # added at the mouth; each breath grows by as much
    reinspired_ml: float = 0.0  # expired gas beyond the sensor, which comes back first
    reinspired_spread: float = 0.0  # how it mixes with fresh gas: as `spread`, and 0 for not at all
    pressure_control: bool = False  # inspiratory flow starts at its peak, and dies away
    later_o2: float | None = None  # the inspired O2 in the second half of a recording

    def inspired_share(self, time_share: Floats) -> tuple[Floats, Floats]:
        """The share of the volume that is in after a share of the time, and its derivative."""
        if not self.pressure_control:
            return (1 - np.cos(np.pi * time_share)) / 2, np.pi / 2 * np.sin(np.pi * time_share)
        slow, fast = 0.2, 0.02
        filled = fast * np.expm1(-time_share / fast) - slow * np.expm1(-time_share / slow)
        whole = filled[-1]
        return filled / whole, (np.exp(-time_share / slow) - np.exp(-time_share / fast)) / whole

    def returning_share(self, inspired_ml: Floats) -> Floats:
        """The share of the gas at the sensor that was expired before."""
        if not (self.reinspired_ml and self.reinspired_spread):
            return (inspired_ml < self.reinspired_ml).astype(float)
        return 1 - _lognormal_share(inspired_ml, self.reinspired_ml, self.reinspired_spread)

    def expired_share(self, time_share: Floats) -> Floats:
        """The share of the tidal volume that has left after a share of the expiratory time."""
        if self.flow == "ventilator":
            # A valve that opens quickly on a lung that empties passively.
            def emptied(share: Floats | float) -> Floats:
                slow, fast = 0.22, 0.012
                return np.asarray(fast * np.expm1(-share / fast) - slow * np.expm1(-share / slow))

            return np.asarray(emptied(time_share) / emptied(1.0))
        # Beta-shaped flow, which peaks at 2/5 of the time, or at 1/4 with obstruction.
        if self.flow == "obstructed":
            return 1 - (1 - time_share) ** 2.5 * (1 + 2.5 * time_share)
        return 1 - (1 - time_share) ** 2.2 * (1 + 2.2 * time_share)

    def arrived_share(self, volume_ml: Floats) -> Floats:
        """The share of the paths that have been washed out."""
        median_ml = self.dead_space_ml * np.exp(-(self.spread**2) / 2)
        return _lognormal_share(volume_ml - self.tube_ml, median_ml, self.spread)

    def gases(self, volume_ml: Floats, level: Floats | float = 1.0) -> tuple[Floats, Floats]:
        """The CO2 and O2 fractions at a volume, in a breath with `level` times the usual CO2."""
        depth = (volume_ml - self.tube_ml - self.dead_space_ml) / (
            self.tidal_volume_ml - self.dead_space_ml
        )
        co2 = level * (self.alveolar_co2 + self.co2_rise * depth) * self.arrived_share(volume_ml)
        ratio = self.exchange_ratio * np.exp(self.exchange_fall * (0.5 - depth))
        return co2, self.inspired_o2 - co2 * (self.inspired_o2 + (1 - self.inspired_o2) / ratio)


LUNGS = {
    "healthy": Lung(
        tidal_volume_ml=560,
        inspiration_s=1.7,
        expiration_s=2.4,
        dead_space_ml=150,
        spread=0.25,
        alveolar_co2=0.047,
        co2_rise=0.006,
    ),
    "copd": Lung(
        tidal_volume_ml=540,
        inspiration_s=1.2,
        expiration_s=2.7,
        dead_space_ml=160,
        spread=0.36,
        alveolar_co2=0.038,
        co2_rise=0.02,
        flow="obstructed",
        exchange_fall=0.3,
    ),
    "ventilated": Lung(
        tidal_volume_ml=460,
        inspiration_s=1.0,
        expiration_s=2.6,
        pause_s=0.4,
        dead_space_ml=130,
        spread=0.22,
        alveolar_co2=0.048,
        co2_rise=0.005,
        flow="ventilator",
        inspired_o2=0.35,
        variability=0.02,
    ),
    "infant": Lung(
        tidal_volume_ml=26,
        inspiration_s=0.55,
        expiration_s=0.8,
        dead_space_ml=8,
        spread=0.22,
        alveolar_co2=0.045,
        co2_rise=0.005,
    ),
}
