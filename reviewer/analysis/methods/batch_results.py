"""Where the methods write their measures, with the reason for each one that is missing."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reviewer.analysis.arrays import Floats, Mask
from reviewer.analysis.breath.placement import Geometry
from reviewer.analysis.measures import MEASURES
from reviewer.analysis.settings import Settings
from reviewer.analysis.signals import btps_to_stpd

NO_ARTERIAL_PCO2 = "No arterial PCO2 applies to this breath."
_UNDEFINED = "The equation has no solution for this breath."
_ROW_OF = {key: row for row, key in enumerate(MEASURES)}
# Each dead space that is also given net of the apparatus.
_NET_OF = {
    key.replace("_net_", "_"): key for key in MEASURES if key.startswith("vd_") and "_net_" in key
}


class Need(NamedTuple):
    """Something that a measure cannot do without: where it is met, and what to say where not."""

    met: Mask
    reason: str


def known(values: Floats, reason: str) -> Need:
    return Need(np.isfinite(values), reason)


class Sheet:
    """The measures of one batch, and the needs that several methods share."""

    def __init__(self, geometry: Geometry, settings: Settings) -> None:
        traces, positions = geometry.traces, geometry.positions
        self.count = len(geometry.length)
        self.settings = settings
        self.values = np.full((len(MEASURES), self.count), np.nan)
        self._needs: dict[int, Need] = {}  # each once, by its identity
        self._needs_of: dict[str, tuple[Need, ...]] = {}  # by measure

        self.flow = self.given(traces.flow_ml_s is not None, "The recording has no flow.")
        self.upstroke = Need(geometry.has_upstroke, "CO2 does not rise in this breath.")
        self.inspiration = known(
            traces.inspiratory_time_s, "The inspiration before this breath is not in the recording."
        )
        self.inspiratory_flow = self.given(
            not traces.expiratory_flow_only, "Flow was recorded in expiration only."
        )
        self.inflection = known(positions["inflection"], "The upstroke has no steepest point.")
        self.plateau = known(geometry.plateau_line[1], "The fit window holds no expired gas.")
        self.phase3 = known(
            positions["phase3_start"], "The phase II line does not meet the plateau line."
        )
        self.front = known(positions["fowler"], "No front gives equal areas under this plateau.")

    def __getitem__(self, key: str) -> Floats:
        row: Floats = self.values[_ROW_OF[key]]
        return row

    def given(self, present: bool, reason: str) -> Need:
        return Need(np.full(self.count, present), reason)

    @cached_property
    def arterial(self) -> Need:
        return known(self["arterial_pco2_mmhg"], NO_ARTERIAL_PCO2)

    def gas_volume_ml(self, area_mmhg_ml: Floats) -> Floats:
        """An area of pressure times volume as mL of that gas, in the conditions asked for."""
        settings = self.settings
        conditions = btps_to_stpd(settings.barometric_mmhg) if settings.stpd_output else 1.0
        return area_mmhg_ml * (conditions / settings.dry_pressure_mmhg)

    def write(self, *needs: Need, **measures: Floats) -> None:
        """Where a need is not met the measures go missing, and the first such gives the reason."""
        for need in needs:
            self._needs[id(need)] = need
        for key, values in measures.items():
            self.values[_ROW_OF[key]], self._needs_of[key] = values, needs
            if net_key := _NET_OF.get(key):
                self.values[_ROW_OF[net_key]] = values - self.settings.apparatus_dead_space_ml
                self._needs_of[net_key] = needs

    def leave_out(self, method: str, reason: str) -> None:
        """Explain all of a method's measures that have not been written."""
        need = self.given(False, reason)
        self._needs[id(need)] = need
        for key, measure in MEASURES.items():
            if measure.method == method:
                self._needs_of.setdefault(key, (need,))

    def close(self) -> list[Mapping[str, str]]:
        """Blank the measures whose needs are not met, and give each breath's reasons by measure."""
        facts = np.concatenate([[n.met for n in self._needs.values()], np.isfinite(self.values)])
        alike: dict[bytes, list[int]] = {}
        for breath, pattern in enumerate(np.ascontiguousarray(facts.T)):
            alike.setdefault(pattern.tobytes(), []).append(breath)
        missing: list[Mapping[str, str]] = [{}] * self.count
        for facts_of_one, breaths in alike.items():
            reasons = self._reasons(facts_of_one)
            rows = np.array([_ROW_OF[key] for key in reasons], np.intp)
            self.values[rows[:, None], breaths] = np.nan
            for breath in breaths:
                missing[breath] = reasons
        return missing

    def _reasons(self, facts: bytes) -> dict[str, str]:
        """`facts` says whether each need is met, and then whether each value is finite."""
        unmet = {identity for identity, met in zip(self._needs, facts, strict=False) if not met}
        reasons = {}
        for key, is_finite in zip(MEASURES, facts[len(self._needs) :], strict=True):
            for need in self._needs_of[key]:
                if id(need) in unmet:
                    reasons[key] = need.reason
                    break
            else:
                if not is_finite:
                    reasons[key] = _UNDEFINED
        return reasons
