"""Stages in the log.

An edit to the stages is an entry in the review of whoever made it, so that operator's Undo takes it
back. The stages in force come from the entries of all operators together.
"""

import secrets
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from reviewer.analysis.arrays import Floats
from reviewer.analysis.settings import BloodGas
from reviewer.errors import InputError
from reviewer.session.review.audit_words import describe_differences
from reviewer.session.review.log import Entry
from reviewer.session.stages import Stage, clash_among
from reviewer.words import count_of


class StagesInForce(NamedTuple):
    by_id: Mapping[str, Stage]
    # The stages whose latest edit does not count, each with the reason. Merged copies have these.
    set_aside: Mapping[str, str]

    @property
    def in_order(self) -> tuple[Stage, ...]:
        return tuple(sorted(self.by_id.values(), key=lambda stage: stage.start_s))

    def id_of(self, name: str) -> str:
        for identifier, stage in self.by_id.items():
            if stage.name.casefold() == " ".join(str(name).split()).casefold():
                return identifier
        names = ", ".join(f"“{stage.name}”" for stage in self.in_order) or "none"
        raise InputError(f"There is no stage “{name}”. This session has {names}.")


def replay_stages(entries: Iterable[Entry]) -> StagesInForce:
    """Apply the edits in turn. One that clashes with the stages before it is set aside."""
    by_id: dict[str, Stage] = {}
    set_aside: dict[str, str] = {}
    for entry in entries:
        edits = edits_in(entry)
        after = _with_edits(by_id, edits)
        if clash := clash_among(after.values()):
            set_aside |= dict.fromkeys(edits, clash)
        else:
            by_id = after
            set_aside = {key: why for key, why in set_aside.items() if key not in edits}
    return StagesInForce(by_id, set_aside)


def edits_in(entry: Entry) -> dict[str, Stage | None]:
    return {key: new and Stage.from_dict(new) for key, new in entry.body["stages"]}


class StrayGas(NamedTuple):
    """A stage's own blood gas that has stayed where the stage once was."""

    gas: BloodGas
    was: Stage
    now: Stage | None  # None if the stage is gone

    @property
    def warning(self) -> str:
        fate = f"now runs from {self.now.start_s:g} to {self.now.end_s:g} s" if self.now else ""
        return (
            f"The blood gas of the stage “{(self.now or self.was).name}” still applies from "
            f"{self.was.counts_from_s:g} to {self.was.end_s:g} s, though that stage "
            f"{fate or 'is gone'}. {'Set it again' if self.now else 'Remove it'}, or those breaths "
            "keep it."
        )


def find_stray_gases(
    gases: Iterable[BloodGas], versions: Iterable[tuple[str, Stage]], stages: StagesInForce
) -> list[StrayGas]:
    """Find the gases that fit an earlier version of a stage, and no stage as it is now."""
    owners = {stage.gas_window: (key, stage) for key, stage in versions}
    for stage in stages.by_id.values():
        owners.pop(stage.gas_window, None)
    return [
        StrayGas(gas, owner[1], stages.by_id.get(owner[0]))
        for gas in gases
        if gas.time_s is not None and (owner := owners.get((gas.time_s, gas.window_s)))
    ]


def new_stage_ids(stages: Sequence[Stage]) -> dict[str, Stage | None]:
    return {secrets.token_hex(6): stage for stage in stages}


def stage_body(
    before: StagesInForce, edits: Mapping[str, Stage | None], starts_s: Floats
) -> dict[str, Any]:
    """Check edits to the stages, and return the body of the entry that records them.

    `starts_s` are the starts of the session's breaths.
    """
    if clash := clash_among(_with_edits(before.by_id, edits).values()):
        raise InputError(clash)
    for stage in filter(None, edits.values()):
        if not stage.counts(starts_s).any():
            raise InputError(
                f"The stage {stage.description} would be empty: no breath starts in it"
                f"{' after the time that is left out' if stage.skip_s else ''}. The breaths start "
                f"from {starts_s[0]:.1f} to {starts_s[-1]:.1f} s."
            )
    described = [_describe(before.by_id.get(key), new) for key, new in edits.items()]
    if len(described) > 1:
        names = ", ".join(stage.description for stage in filter(None, edits.values()))
        described = [f"Added {count_of(len(edits), 'stage')}: {names}"]
    stored = [(key, new and new.to_dict()) for key, new in edits.items()]
    return {"description": described[0], "stages": stored}


def _with_edits(by_id: Mapping[str, Stage], edits: Mapping[str, Stage | None]) -> dict[str, Stage]:
    """The stages that stay come first, so that a message names the edited one as the intruder."""
    staying = {key: stage for key, stage in by_id.items() if key not in edits}
    return staying | {key: stage for key, stage in edits.items() if stage}


def _describe(old: Stage | None, new: Stage | None) -> str:
    if old and new:
        return (
            f"Changed the stage “{old.name}”: {describe_differences(old.to_dict(), new.to_dict())}"
        )
    stage = old or new
    assert stage is not None
    return f"{'Removed' if old else 'Added'} the stage {stage.description}"
