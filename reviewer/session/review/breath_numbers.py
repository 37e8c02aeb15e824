"""Translates the breaths and times in the log into those of the analysis in force.

The log names a breath by a key: "ANALYSIS:NUMBER" for one that an analysis found, and "own:ID" for
one that an operator made. A new analysis may find other breaths and another gas delay, and the log
is never rewritten, so keys and times are translated whenever it is read.
"""

import secrets
from collections.abc import Callable
from dataclasses import replace

from reviewer.analysis.arrays import Floats
from reviewer.analysis.planimetry.outlines import Outline
from reviewer.analysis.planimetry.realignment import carry_outline
from reviewer.analysis.signals import Signals
from reviewer.analysis.spans import Span
from reviewer.errors import InputError
from reviewer.session.storage.analysis import StoredAnalysis

_OWN = "own"
# Two breaths that share less than this much of the shorter one merely touch.
_TOUCHING_SHARE = 0.1


def new_own_key() -> str:
    """Return a key for an operator's own breath. It is random, so that copies never clash."""
    return f"{_OWN}:{secrets.token_hex(6)}"


def overlapping(starts_s: Floats, ends_s: Floats, start_s: float, end_s: float) -> list[int]:
    """Return the indices of the breaths that overlap a span. The breaths must be in time order."""
    near = range(int(ends_s.searchsorted(start_s, "right")), int(starts_s.searchsorted(end_s)))
    return [i for i in near if overlap((starts_s[i], ends_s[i]), (start_s, end_s))]


def overlap(one: tuple[float, float], other: tuple[float, float]) -> bool:
    """Say whether two spans share more than a tenth of the shorter one."""
    shared_s = min(one[1], other[1]) - max(one[0], other[0])
    return shared_s > _TOUCHING_SHARE * min(one[1] - one[0], other[1] - other[0])


class Numbering:
    """Gives each breath of the log a number, the same for every operator.

    A breath from an earlier analysis takes the number of the matching breath in the analysis in
    force. All other breaths are numbered on from the last automatic one, in the order of the log.
    """

    def __init__(
        self, current: StoredAnalysis, analysis: Callable[[str], StoredAnalysis], signals: Signals
    ) -> None:
        self.current = current
        self.automatic_count = current.record.breath_count
        self._analysis, self._signals = analysis, signals
        self._numbers: dict[str, int] = {}
        self._keys: dict[int, str] = {}
        self._last_number = self.automatic_count
        self._needs_recheck: dict[str, bool] = {}

    def number(self, key: str) -> int:
        if key not in self._numbers:
            number = self._automatic_number(key)
            if number is None:
                number = self._last_number = self._last_number + 1
            self._numbers[key] = number
            self._keys.setdefault(number, key)
        return self._numbers[key]

    def key(self, number: int) -> str:
        """Return the key under which a breath's edits are logged.

        A breath keeps the key of its first edit, so that all its edits stay together in any
        analysis.
        """
        return self._keys.get(number) or f"{self.current.record.id}:{number}"

    def automatic_span(self, number: int) -> Span | None:
        """Return where an analysis found a breath, or None if an operator made it."""
        if number <= self.automatic_count:
            return self.current.span(number - 1)
        identifier, _, old_number = self._keys[number].partition(":")
        if identifier == _OWN:
            return None
        return self._analysis(identifier).span(int(old_number) - 1)

    def carried_gas_time_s(self, time_s: float, identifier: str) -> float:
        """Move a time on the gas signal by the change in delay since the analysis `identifier`."""
        then = self._analysis(identifier).record.alignment
        return time_s - self.current.record.alignment.later_than_s(then, time_s)

    def carried_outline(
        self, name: str, outline: Outline, identifier: str, extent_s: tuple[float, float]
    ) -> Outline:
        """Move an outline traced under the analysis `identifier` onto the present curves."""
        record = self._analysis(identifier).record
        then = replace(self._signals, settings=record.settings, alignment=record.alignment)
        return carry_outline(name, outline, then, self._signals, extent_s)

    def needs_recheck(self, identifier: str) -> bool:
        """Say whether a breath may look other than it did under the analysis `identifier`."""
        if identifier not in self._needs_recheck:
            then, now = self._analysis(identifier).record, self.current.record
            self._needs_recheck[identifier] = (
                then.settings.moves_markers(now.settings) or then.alignment != now.alignment
            )
        return self._needs_recheck[identifier]

    def _automatic_number(self, key: str) -> int | None:
        """Return the number of the automatic breath that matches a key, or None if none does.

        Two breaths match if they share over half of their joint length and neither overlaps
        another.
        """
        identifier, _, old_number = key.partition(":")
        if identifier == _OWN:
            return None
        old = self._analysis(identifier)
        if not (old_number.isdecimal() and 1 <= int(old_number) <= old.record.breath_count):
            raise InputError(f"there is no breath {key!r}")
        if identifier == self.current.record.id:
            return int(old_number)
        old_starts_s, old_ends_s = old.starts_s, old.ends_s
        starts_s, ends_s = self.current.starts_s, self.current.ends_s
        start_s, end_s = old_starts_s[int(old_number) - 1], old_ends_s[int(old_number) - 1]
        found = overlapping(starts_s, ends_s, start_s, end_s)
        if len(found) != 1:
            return None
        new_start_s, new_end_s = starts_s[found[0]], ends_s[found[0]]
        shared_s = min(end_s, new_end_s) - max(start_s, new_start_s)
        joint_s = max(end_s, new_end_s) - min(start_s, new_start_s)
        alone = len(overlapping(old_starts_s, old_ends_s, new_start_s, new_end_s)) == 1
        return found[0] + 1 if alone and shared_s > joint_s / 2 else None
