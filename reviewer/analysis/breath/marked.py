"""What the methods work on: breaths with their markers placed, in the papers' own quantities."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reviewer.analysis.arrays import Floats, Mask
from reviewer.analysis.breath.capnograms import Capnograms
from reviewer.analysis.curve import Lines
from reviewer.analysis.settings import BloodGas
from reviewer.analysis.signals import btps_to_stpd


class Requirement(NamedTuple):
    """What a measure cannot do without: which breaths have it, and why others lack it."""

    met: Mask
    reason: str


def known(values: Floats, reason: str) -> Requirement:
    """The requirement that these values could be found."""
    return Requirement(np.isfinite(values), reason)


class Requirements(NamedTuple):
    """The requirements that several methods share."""

    flow: Requirement
    inspiration: Requirement
    inspiratory_flow: Requirement
    upstroke: Requirement
    inflection: Requirement
    plateau_line: Requirement
    phase3_start: Requirement
    fowler_front: Requirement
    arterial_pco2: Requirement
    arterial_po2: Requirement


@dataclass(frozen=True)
class MarkedBreaths(Capnograms):
    """Capnograms with their markers and their two straight lines. Arrays have one entry per breath.

    Volumes are mL BTPS. Fractions are of dry gas, and count only CO2 above the inspired level.
    """

    marker_s: dict[str, Floats]  # the time of each marker
    marker_ml: dict[str, Floats]  # the volume expired by then
    plateau_line: Lines  # mmHg above the inspired level, against mL
    phase2_line: Lines

    @property
    def te(self) -> Floats:
        """The expiratory time, in s."""
        return self.marker_s["end"] - self.marker_s["start"]

    @property
    def rate_per_min(self) -> Floats:
        """A breath's cycle is its expiration and the inspiration before it."""
        return 60 / (self.traces.inspiratory_time_s + self.te)

    @property
    def vco2(self) -> Floats:
        """The CO2 expired, which is the area under the volume capnogram."""
        return self.volume_capnogram.area / self.settings.dry_pressure_mmhg

    @property
    def area_under_cumulative_co2(self) -> Floats:
        """The area under the curve of CO2 expired so far against volume, in mL x mL."""
        return self.volume_capnogram.second_areas[:, -1] / self.settings.dry_pressure_mmhg

    @property
    def mixed_fraction(self) -> Floats:
        """FE, the CO2 fraction that a bag would hold after this breath."""
        return self.vco2 / self.vt

    @property
    def end_tidal_fraction(self) -> Floats:
        return self.fraction_of(self.co2.end_tidal_mmhg)

    @property
    def arterial_fraction(self) -> Floats:
        """Arterial CO2 as a fraction. It is NaN unless it lies above the inspired level."""
        fraction = self.fraction_of(self.arterial_pco2_mmhg)
        return np.where(fraction > 0, fraction, np.nan)

    def fraction_of(self, pco2_mmhg: Floats) -> Floats:
        """The fraction by which a PCO2 lies above the inspired level."""
        return (pco2_mmhg - self.co2.inspired_mmhg) / self.settings.dry_pressure_mmhg

    def pco2_of(self, fraction: Floats) -> Floats:
        """The PCO2, in mmHg, that lies this fraction above the inspired level."""
        return self.co2.inspired_mmhg + fraction * self.settings.dry_pressure_mmhg

    def as_reported(self, gas_ml: Floats) -> Floats:
        """A volume of CO2 or O2 in the conditions that the user chose, BTPS or STPD."""
        settings = self.settings
        return gas_ml * btps_to_stpd(settings.barometric_mmhg) if settings.stpd_output else gas_ml

    @cached_property
    def arterial_pco2_mmhg(self) -> Floats:
        return self._from_blood_gases([(gas, gas.pco2_mmhg) for gas in self.settings.blood_gases])

    @cached_property
    def arterial_po2_mmhg(self) -> Floats:
        return self._from_blood_gases([(gas, gas.po2_mmhg) for gas in self.settings.blood_gases])

    def _from_blood_gases(self, samples: list[tuple[BloodGas, float | None]]) -> Floats:
        """Each breath takes the value of the nearest sample whose window holds its start.

        A sample without a time counts as farther away than any that has one.
        """
        start_s = self.marker_s["start"]
        values, nearest_s = np.full(len(self), np.nan), np.full(len(self), np.inf)
        for gas, value in samples:
            if value is None:
                continue
            distance_s = np.inf if gas.time_s is None else abs(start_s - gas.time_s)
            in_window = (start_s >= gas.span_s[0]) & (start_s <= gas.span_s[1])
            applies = in_window & (distance_s <= nearest_s)
            values[applies] = value
            nearest_s = np.where(applies, distance_s, nearest_s)
        return values

    def for_all(self, met: bool, reason: str) -> Requirement:
        """A requirement that every breath of a recording meets, or none."""
        return Requirement(np.full(len(self), met), reason)

    @cached_property
    def has(self) -> Requirements:
        traces, marker_ml = self.traces, self.marker_ml
        return Requirements(
            flow=self.for_all(traces.flow_ml_s is not None, "The recording has no flow."),
            inspiration=known(
                traces.inspiratory_time_s,
                "The inspiration before this breath is not in the recording.",
            ),
            inspiratory_flow=self.for_all(
                not traces.expiratory_flow_only, "Flow was recorded in expiration only."
            ),
            upstroke=Requirement(self.has_upstroke, "CO2 does not rise in this breath."),
            inflection=known(marker_ml["inflection"], "The upstroke has no steepest point."),
            plateau_line=known(self.plateau_line.slope, "The fit window holds no expired gas."),
            phase3_start=known(
                marker_ml["phase3_start"], "The phase II line does not meet the plateau line."
            ),
            fowler_front=known(
                marker_ml["fowler"], "No front gives equal areas under this plateau."
            ),
            arterial_pco2=known(
                self.arterial_pco2_mmhg, "No arterial PCO2 applies to this breath."
            ),
            arterial_po2=known(self.arterial_po2_mmhg, "No arterial PO2 applies to this breath."),
        )
