"""Messages name the command line's options. In a window they should name its fields."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from reviewer.recording.model import Note
from reviewer.recording.options import ROLES, option_for

if TYPE_CHECKING:  # the welcome screen starts without these
    from reviewer.session.session import Session

_OPTION_IN_TEXT = re.compile(
    r"(?P<verb>\b(?:[Gg]ive|with) )?(?P<option>--[a-z0-9-]*[a-z0-9])"
    r"(?: (?P<value>auto|none|\d+(?: \d+)?)\b)?"
)
# The options that can be changed in an open session.
SETTING_LABELS = {
    "--delay-ms": "Gas delay",
    "--o2-delay-ms": "O2 delay",
    "--reinspired-volume": "Re-inspired volume",
    "--rise-time-ms": "Rise time",
    "--fit-percent": "Own window",
}
_OTHER_LABELS = {**SETTING_LABELS, "--time": "Time column"}


def in_words(message: str, label_of: Callable[[str], str | None]) -> str:
    """The message with a field's label in place of each option that has one."""

    def worded(match: re.Match[str]) -> str:
        if (label := label_of(match["option"])) is None:
            return match[0]
        verb, value = match["verb"] or "", match["value"]
        verb = {"with ": "under ", "give ": "set ", "Give ": "Set "}.get(verb, verb)
        if value is None:
            return f"{verb}“{label}”"
        return f"{verb or 'setting '}“{label}” to {value.replace(' ', '-')}"

    return _OPTION_IN_TEXT.sub(worded, message)


def _import_label(option: str) -> str:
    """What the import window calls an option, without building that window."""
    words = option.removeprefix("--").replace("-", " ")
    for role, name in ROLES.items():
        if option.startswith(option_for(role)):
            words = name + (option.removeprefix(option_for(role)).replace("-", " ") or " channel")
    return _OTHER_LABELS.get(option, words[0].upper() + words[1:])


def in_window_words(message: str) -> str:
    """For a window without the fields: it also says where they are."""
    options = {match["option"] for match in _OPTION_IN_TEXT.finditer(message)}
    if not options:
        return message
    where = "Session details" if options <= SETTING_LABELS.keys() else "the Import window"
    return f"{in_words(message, _import_label)} That choice is in {where}."


def worded_notes(session: "Session") -> list[Note]:
    return [replace(note, text=in_window_words(note.text)) for note in session.notes]
