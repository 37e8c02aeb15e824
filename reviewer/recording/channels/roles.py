"""Decides which channel is flow, which is CO2, and so on. These are the channels' roles."""

from collections.abc import Iterable, Sequence
from pathlib import PurePath

import numpy as np

from reviewer.errors import AmbiguousInputError, InputError, Option
from reviewer.recording.channel_names import role_of
from reviewer.recording.limits import MIN_RATE_HZ
from reviewer.recording.model import Note
from reviewer.recording.options import ABSENT, ROLES, ImportOptions, option_for
from reviewer.recording.raw import RawChannel, RawRecording
from reviewer.recording.units import FLOW_UNITS, TIME_UNITS, UNITS, fold

_MOST_LISTED = 30


def quoted_names(channels: Iterable[RawChannel]) -> str:
    """List the names of channels for a message."""
    names = [f'"{channel.name[:60]}"' for channel in channels]
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more


def channels_named(channels: Sequence[RawChannel], name: str) -> list[RawChannel]:
    """Find channels by their exact name, or else in any letter case, or else without their unit."""
    wanted = fold(" ".join(name.split()))
    return (
        [channel for channel in channels if channel.name == name]
        or [each for each in channels if wanted in (fold(each.name), fold(each.heading))]
        or [channel for channel in channels if fold(channel.label) == wanted]
        or [channel for channel in channels if fold(channel.name) == f"column {wanted}"]
    )


def choose_channel(
    raw: RawRecording, options: ImportOptions, role: str, notes: list[Note]
) -> RawChannel | None:
    """Return the channel that the user named for a role, or else the one whose name fits best.

    Returns None if there is none, and asks the user if several fit equally well.
    """
    name, option = options.channel(role).name, Option(option_for(role))
    if name is not None and (found := channels_named(raw.columns, name)):
        return _only_one(raw, found, role)
    if name is not None and name.casefold() == ABSENT:
        return None
    if name is not None:
        raise AmbiguousInputError(
            f'There is no channel "{name}" for {ROLES[role]}. '
            f"Choose from {quoted_names(raw.channels)}.",
            option,
            choices=tuple(channel.name for channel in raw.channels),
        )
    given = [options.channel(other).name for other in ROLES]
    taken = [each for name in given if name for each in channels_named(raw.columns, name)]
    scores = {each: _score(raw, each, role) for each in raw.channels if each not in taken}
    candidates = [channel for channel, score in scores.items() if score[0]]
    waveforms = [each for each in candidates if not each.timing or each.timing.rate >= MIN_RATE_HZ]
    if waveforms or role != "co2":  # monitors store trends under the same names
        candidates = waveforms
    if role not in ("co2", "flow"):  # a constant is a setting, or an analyser that is off
        candidates = [
            each for each in candidates if np.fmin.reduce(each.values) < np.fmax.reduce(each.values)
        ]
    if not candidates:
        return None
    best = max(scores[channel] for channel in candidates)
    chosen = _only_one(raw, [channel for channel in candidates if scores[channel] == best], role)
    if others := [channel for channel in candidates if channel is not chosen]:
        text = f"{quoted_names(others)} might also be {ROLES[role]}, and can be chosen instead."
        notes.append(Note(text, options=(option,)))
    return chosen


def no_co2_error(raw: RawRecording) -> InputError:
    files = ", ".join(source.name for source in raw.sources)
    return AmbiguousInputError(
        f"No CO2 channel was found in {files}. "
        f"The channels are {quoted_names(raw.channels) or 'none'}. "
        "If one of them is CO2, choose it as the CO2 channel; if CO2 is in another file, add that "
        "file.",
        Option("co2"),
        choices=tuple(channel.name for channel in raw.channels),
    )


def _score(raw: RawRecording, channel: RawChannel, role: str) -> tuple[int, bool]:
    """Rate a channel for a role: how well its name fits, from 0 to 3, and whether its unit does."""
    number = raw.file_number(channel)
    suggested = (channel.role, 3) if channel.role else role_of(channel.label)
    if suggested is None and sum(not each.is_time for each in raw.files[number].channels) == 1:
        from_file = role_of(PurePath(raw.sources[number].name).name.partition(".")[0])
        suggested = (from_file[0], 1) if from_file and len(raw.files) > 1 else None
    if suggested is None and channel.unit in ("L/s", "mL/s"):
        suggested = "flow", 1
    if suggested is None or suggested[0] != role:
        return 0, False
    if channel.unit in TIME_UNITS or (role != "flow" and channel.unit in FLOW_UNITS):
        return 0, False  # such as CO2 output in mL/min
    return suggested[1], channel.unit in UNITS[role]


def _only_one(raw: RawRecording, channels: list[RawChannel], role: str) -> RawChannel:
    """Return the first channel if all are copies of it, and else ask the user to choose."""
    first, option = channels[0], Option(option_for(role))
    files = {raw.file_number(channel) for channel in channels}
    if len(files) == 1 and all(
        each.unit == first.unit and np.array_equal(each.values, first.values, equal_nan=True)
        for each in channels[1:]
    ):
        return first
    hint = " Files that are separate recordings must be imported one by one." * (len(files) > 1)
    raise AmbiguousInputError(
        f"Several channels could be {ROLES[role]}: {quoted_names(channels)}. Choose one.{hint}",
        option,
        choices=tuple(channel.name for channel in channels),
    )
