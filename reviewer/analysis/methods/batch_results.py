"""Collects the measures of a batch of breaths, with the reason for each one that is missing."""

from collections.abc import Mapping, Sequence

import numpy as np

from reviewer.analysis.arrays import Floats
from reviewer.analysis.breath.marked import Requirement
from reviewer.analysis.measures import MEASURES, NET_DEAD_SPACES

_NO_SOLUTION = "The equation has no solution for this breath."
_ROW_OF = {key: row for row, key in enumerate(MEASURES)}


class BatchResults:
    """The methods compute every measure for every breath, and say here what each one requires.

    That keeps their equations free of special cases. `finish` then blanks what does not hold.
    """

    def __init__(self, breath_count: int, apparatus_dead_space_ml: float) -> None:
        self.values = np.full((len(MEASURES), breath_count), np.nan)  # a row for each measure
        self._apparatus_ml = apparatus_dead_space_ml
        self._requires: dict[str, Sequence[Requirement]] = {}

    def __getitem__(self, key: str) -> Floats:
        row: Floats = self.values[_ROW_OF[key]]
        return row

    def add(self, requires: Sequence[Requirement] = (), **measures: Floats) -> None:
        """Record measures by key. A dead space is also recorded net of the apparatus.

        The first requirement that a breath does not meet is given as its reason.
        """
        for key, values in measures.items():
            self.values[_ROW_OF[key]], self._requires[key] = values, requires
            if net_key := NET_DEAD_SPACES.get(key):
                self.add(requires, **{net_key: values - self._apparatus_ml})

    def required_for(self, *keys: str) -> list[Requirement]:
        """What these measures require, for a measure that is worked out from them."""
        return [each for key in keys for each in self._requires[key]]

    def leave_out(self, method: str, unmet: Requirement) -> None:
        """Give one reason for all the measures of a method that have not been added."""
        for key, measure in MEASURES.items():
            if measure.method == method:
                self._requires.setdefault(key, [unmet])

    def finish(self) -> list[Mapping[str, str]]:
        """Blank the values whose requirements are not met. Returns each breath's reasons by key.

        Most breaths lack the same things, so the reasons are worked out once for each such group.
        """
        requirements = {id(each): each for listed in self._requires.values() for each in listed}
        facts = np.vstack([*(each.met for each in requirements.values()), np.isfinite(self.values)])
        groups: dict[bytes, list[int]] = {}
        for breath, own_facts in enumerate(facts.T):
            groups.setdefault(own_facts.tobytes(), []).append(breath)
        reasons_by_breath: dict[int, Mapping[str, str]] = {}
        for breaths in groups.values():
            reasons = self._reasons(breaths[0])
            rows = np.array([_ROW_OF[key] for key in reasons], np.intp)
            self.values[rows[:, None], breaths] = np.nan
            reasons_by_breath |= dict.fromkeys(breaths, reasons)
        return [reasons_by_breath[breath] for breath in sorted(reasons_by_breath)]

    def _reasons(self, breath: int) -> dict[str, str]:
        reasons = {}
        for key, is_finite in zip(MEASURES, np.isfinite(self.values[:, breath]), strict=True):
            unmet = [each.reason for each in self._requires[key] if not each.met[breath]]
            if unmet or not is_finite:
                reasons[key] = unmet[0] if unmet else _NO_SOLUTION
        return reasons
