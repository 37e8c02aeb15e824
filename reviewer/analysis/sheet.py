"""Where the methods write their measures, with the reason for each one that is missing."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reviewer.analysis.measures import MEASURES
from reviewer.analysis.placement import Geometry
from reviewer.analysis.results import Floats, Mask
from reviewer.analysis.settings import Settings
from reviewer.analysis.signals import btps_to_stpd

_UNDEFINED = "The equation has no solution for this breath."
_ROW_OF = {key: row for row, key in enumerate(MEASURES)}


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
        self._reasons = {"": 0, _UNDEFINED: 1}
        self._codes = np.ones(self.values.shape, dtype=np.uint8)
        self._unwritten = set(MEASURES)

        self.flow = self.given(traces.flow_ml_s is not None, "The recording has no flow.")
        self.upstroke = Need(geometry.has_upstroke, "CO2 does not rise in this breath.")
        self.inspiration = known(
            traces.inspiratory_time_s, "The inspiration before this breath is not in the recording."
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

    @property
    def arterial(self) -> Need:
        return known(self["arterial_pco2_mmhg"], "No arterial PCO2 applies to this breath.")

    def gas_volume_ml(self, area_mmhg_ml: Floats) -> Floats:
        """An area of pressure times volume as mL of that gas, in the conditions asked for."""
        settings = self.settings
        conditions = btps_to_stpd(settings.barometric_mmhg) if settings.stpd_output else 1.0
        return area_mmhg_ml * (conditions / settings.dry_pressure_mmhg)

    def write(self, *needs: Need, **measures: Floats) -> None:
        """Where a need is not met the measures are missing, and the first such gives the reason."""
        code = np.zeros(self.count, dtype=np.uint8)
        for need in reversed(needs):
            code[~need.met] = self._reasons.setdefault(need.reason, len(self._reasons))
        for key, values in measures.items():
            net_key = key.removesuffix("_ml") + "_net_ml"
            self._store(key, values, code)
            if net_key in MEASURES:
                self._store(net_key, values - self.settings.apparatus_dead_space_ml, code)

    def leave_out(self, method: str, reason: str) -> None:
        """Explain all of a method's measures that have not been written."""
        rest = [m.key for m in MEASURES.values() if m.method == method and m.key in self._unwritten]
        self.write(self.given(False, reason), **dict.fromkeys(rest, np.zeros(self.count)))

    def _store(self, key: str, values: Floats, code: NDArray[np.uint8]) -> None:
        self._unwritten.discard(key)
        row = _ROW_OF[key]
        self._codes[row] = np.where(code, code, ~np.isfinite(values))
        self.values[row] = np.where(self._codes[row], np.nan, values)

    def missing(self) -> list[Mapping[str, str]]:
        """For each breath, the reason by measure."""
        reasons = list(self._reasons)
        patterns = [column.tobytes() for column in np.ascontiguousarray(self._codes.T)]
        explained = {
            pattern: {
                key: reasons[code] for key, code in zip(MEASURES, pattern, strict=True) if code
            }
            for pattern in set(patterns)
        }
        return [explained[pattern] for pattern in patterns]
