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
    r"(?P<verb>\b(?:[Gg]ive|with) )?(?P<option>--[a-z0-9-]*[a-z0-9])(?: (?P<value>auto|none)\b)?"
)
_OTHER_LABELS = {"--delay-ms": "Gas delay", "--o2-delay-ms": "O2 delay", "--time": "Time column"}


def in_words(message: str, label_of: Callable[[str], str | None]) -> str:
    """The message with a field's label in place of each option that has one."""

    def worded(match: re.Match[str]) -> str:
        if (label := label_of(match["option"])) is None:
            return match[0]
        verb, value = match["verb"] or "", match["value"]
        verb = {"with ": "under ", "give ": "set ", "Give ": "Set "}.get(verb, verb)
        if value is None:
            return f"{verb}“{label}”"
        return f"{verb or 'setting '}“{label}” to {value}"

    return _OPTION_IN_TEXT.sub(worded, message)


def _import_label(option: str) -> str:
    """What the import window calls an option, without building that window."""
    words = option.removeprefix("--").replace("-", " ")
    for role, name in ROLES.items():
        if option.startswith(option_for(role)):
            words = name + (option.removeprefix(option_for(role)).replace("-", " ") or " channel")
    return _OTHER_LABELS.get(option, words[0].upper() + words[1:])


def worded_notes(session: "Session") -> list[Note]:
    notes = []
    for note in session.notes:
        text = in_words(note.text, _import_label)
        where = "" if text == note.text else " That choice is in the Import window."
        notes.append(replace(note, text=text + where))
    return notes
