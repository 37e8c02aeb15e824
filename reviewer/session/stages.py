"""Stages: named stretches of a recording, such as a PEEP step or the time with an added tube.

They belong to the session and not to one review, so every operator sees the same ones. A breath is
in the stage in which it starts.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import count, pairwise
from typing import Any, Self

from reviewer.analysis.arrays import Floats, Mask
from reviewer.analysis.settings import BloodGas
from reviewer.errors import InputError
from reviewer.recording.model import Comment
from reviewer.session.checks import finite_number, plain_text
from reviewer.session.details import check_references

WHOLE_SESSION = "Whole session"  # what tables call it beside its stages
_LONGEST_NAME = 60
_SHORTEST_GAS_WINDOW_S = 1.0


@dataclass(frozen=True)
class Stage:
    """A stage runs from `start_s` up to `end_s`, in seconds from the recording's first sample.

    Its first `skip_s` seconds, in which the subject settles, are left out of its results.
    `references` are values known from elsewhere, as in a session's Details.
    """

    name: str
    start_s: float
    end_s: float
    skip_s: float = 0.0
    references: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        name = " ".join(plain_text(self.name, "A stage's name").split())
        if not 0 < len(name) <= _LONGEST_NAME:
            raise InputError(f"A stage needs a name, of 1 to {_LONGEST_NAME} characters.")
        start_s = finite_number(self.start_s, f"The start of “{name}”")
        end_s = finite_number(self.end_s, f"The end of “{name}”")
        skip_s = finite_number(self.skip_s, f"The time left out of “{name}”")
        if not 0 <= start_s < end_s:
            raise InputError(
                f"The stage “{name}” would run from {start_s:g} to {end_s:g} s. It has to start at "
                "0 s or later, and end after its start."
            )
        if not 0 <= skip_s < end_s - start_s:
            raise InputError(
                f"The stage “{name}” lasts {end_s - start_s:g} s, so {skip_s:g} s cannot be left "
                "out of it."
            )
        tidy = name, start_s, end_s, skip_s, check_references(self.references)
        for attribute, value in zip(vars(self), tidy, strict=True):
            object.__setattr__(self, attribute, value)

    @property
    def counts_from_s(self) -> float:
        return self.start_s + self.skip_s

    @property
    def description(self) -> str:
        return f"“{self.name}” ({self.start_s:g} to {self.end_s:g} s)"

    def holds(self, time_s: float) -> bool:
        """Whether a time lies in the stage, its first seconds included."""
        return self.start_s <= time_s < self.end_s

    def counts(self, starts_s: Floats) -> Mask:
        """Which of the breaths that start at these times count towards the stage's results."""
        return (starts_s >= self.counts_from_s) & (starts_s < self.end_s)

    @property
    def gas_window(self) -> tuple[float, float]:
        """The time and the window of a blood gas that covers the part of the stage that counts."""
        window_s = max(self.end_s - self.counts_from_s, _SHORTEST_GAS_WINDOW_S)
        return (self.counts_from_s + self.end_s) / 2, window_s

    def blood_gas(self, gases: Iterable[BloodGas]) -> BloodGas | None:
        """The stage's own blood gas. One that was given a time of its own belongs to no stage."""
        own = [gas for gas in gases if (gas.time_s, gas.window_s) == self.gas_window]
        return own[-1] if own else None

    def with_blood_gas(
        self, gases: Sequence[BloodGas], pco2_mmhg: float | None, po2_mmhg: float | None
    ) -> tuple[BloodGas, ...]:
        """These gases, with the stage's own replaced by one whose window is the part that counts.

        Without any value, its own is removed.
        """
        own = self.blood_gas(gases)
        others = tuple(gas for gas in gases if gas is not own)
        if pco2_mmhg is None and po2_mmhg is None:
            return others
        middle_s, window_s = self.gas_window
        new = BloodGas(pco2_mmhg=pco2_mmhg, po2_mmhg=po2_mmhg, time_s=middle_s, window_s=window_s)
        return (*others, new)

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**stored)


def stage_at(stages: Iterable[Stage], time_s: float) -> Stage | None:
    return next((stage for stage in stages if stage.holds(time_s)), None)


def clash_among(stages: Iterable[Stage]) -> str | None:
    """Why these cannot all be stages of one session, or None if they can."""
    named: dict[str, Stage] = {}
    for stage in stages:
        if stage.name.casefold() == WHOLE_SESSION.casefold():
            return f"The results use “{WHOLE_SESSION}” for all the breaths. Choose another name."
        if one := named.get(stage.name.casefold()):
            return f"There is already a stage “{one.name}”. Give each stage a name of its own."
        named[stage.name.casefold()] = stage
    listed = list(named.values())
    for pair in pairwise(sorted(listed, key=lambda stage: stage.start_s)):
        if pair[1].start_s < pair[0].end_s:
            one, other = sorted(pair, key=listed.index)
            return (
                f"The stage {other.description} would overlap {one.description}. A breath can be "
                "in one stage only."
            )
    return None


def stages_from_comments(
    comments: Iterable[Comment], duration_s: float, starts_s: Floats
) -> list[Stage]:
    """Propose a stage from each of a file's comments to the next, if a breath starts in between.

    A text that comes again is numbered, as in "Baseline 2".
    """
    marks = sorted((each for each in comments if each.text.strip()), key=lambda each: each.time_s)
    times_s = [min(max(each.time_s, 0.0), duration_s) for each in marks]
    stages: dict[str, Stage] = {}
    for comment, start_s, end_s in zip(marks, times_s, [*times_s[1:], duration_s], strict=False):
        if starts_s.searchsorted(start_s) == starts_s.searchsorted(end_s):
            continue
        stage = Stage(" ".join(comment.text.split())[: _LONGEST_NAME - 6], start_s, end_s)
        names = (f"{stage.name} {n}" if n > 1 else stage.name for n in count(1))
        taken = {*stages, WHOLE_SESSION.casefold()}
        name = next(name for name in names if name.casefold() not in taken)
        stages[name.casefold()] = replace(stage, name=name)
    return list(stages.values())
