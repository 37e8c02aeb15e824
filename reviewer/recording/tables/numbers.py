"""Reads numbers as people and spreadsheets write them.

They may have a decimal comma, thousands separators, a unit or a trailing minus, none of which
`float` accepts. These rules are slow, so only the cells that need them come here.
"""

import math
import re
import unicodedata
from collections.abc import Iterable

from reviewer.errors import AmbiguousInputError, Option
from reviewer.recording.options import DECIMAL_MARKS
from reviewer.recording.units import known_unit

_MISSING = re.compile(
    r"|[-–—.?*]+|[+-]?(?:nan|inf|infinity)|n/?a|n\.a\.|none|null|nil|missing|#[\w/!?]+|-?1[.,]#\w+",  # noqa: RUF001
    re.IGNORECASE,
)
_NUMBER = re.compile(r"([+-]?)([0-9.,' ]*[0-9][.,]?)(?:[ed]([+-]?[0-9]{1,3}))?", re.IGNORECASE)
_GROUPED = re.compile(  # pairs only as in 12,34,567, since 23.59.30.000 is a time
    r"[1-9][0-9]{0,2}([.,' ])(?:[0-9]{3}\1|(?<=,)[0-9]{2},)*[0-9]{3}(?:(?!\1)([.,])[0-9]*)?"
)
_PLAIN = re.compile(r"[0-9]*([.,])?[0-9]*")
_WITH_UNIT = re.compile(r"(.*?[0-9.,)]) ?([^\W\d_][\w/ %]{0,12}|%)")
_LOOK_ALIKES = str.maketrans("\u2212\u2013\u2019", "--'", "\0\x1a\u200b\u200e\u200f")


def bare(cell: str) -> str:
    """Return a cell without padding, or the quotes that make a spreadsheet keep it as text."""
    return cell.translate(_LOOK_ALIKES).strip().removeprefix("=").strip("\"'").strip()


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says that there is no value."""
    return _MISSING.fullmatch(bare(cell)) is not None


def is_number(cell: str) -> bool:
    return _parts(cell) is not None


def split_off_unit(cell: str) -> tuple[str, str]:
    """Split a cell such as "4.2 kPa" into its number and its unit, which is usually empty."""
    text = bare(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text)  # wide digits, and spaces that do not break
    match = None if text[-1:].isdigit() else _WITH_UNIT.fullmatch(text)
    unit = match and known_unit(match[2])
    return (match[1], unit) if match and unit else (text, "")


class NumberStyle:
    """Reads the numbers of one file, and remembers which decimal mark they use.

    Most cells show their decimal mark. One such as "1,234" does not, and is read as the others
    suggest. If there are no others, the user is asked.
    """

    def __init__(self, decimal: str | None = None) -> None:
        self.marks = {DECIMAL_MARKS[decimal]} if decimal else set()
        self._is_given = decimal is not None

    def learn(self, cells: Iterable[str]) -> None:
        """Note the decimal marks that these cells show for certain."""
        if not self._is_given:
            parts = filter(None, map(_parts, cells))
            self.marks.update(mark for _, _, mark, is_sure in parts if mark and is_sure)

    def read(self, cell: str) -> float | None:
        """The cell's number, NaN if it says that there is none, and None if it is other text."""
        parts = _parts(cell)
        if parts is None:
            return math.nan if is_missing(cell) else None
        digits, exponent, mark, is_sure = parts
        if not is_sure and not self.marks:
            raise AmbiguousInputError(
                f"The number {bare(cell)} may have a decimal mark or a thousands separator. "
                "Say which is the decimal mark: point or comma.",
                *(Option("decimal", name) for name in DECIMAL_MARKS),
                choices=tuple(DECIMAL_MARKS),
            )
        if not is_sure and mark not in self.marks:
            mark = ""
        plain = re.sub(f"[^-0-9{mark}]", "", digits).replace(",", ".")
        number = float(f"{plain}e{exponent}")
        return number if math.isfinite(number) else math.nan


def _parts(cell: str) -> tuple[str, str, str, bool] | None:
    """A number's signed digits, exponent, decimal mark, and whether that mark is certain."""
    text = split_off_unit(cell)[0] if len(cell) < 200 else ""
    if text.startswith("(") and text.endswith(")"):  # a negative number, as accountants write it
        text = f"-{text[1:-1]}"
    elif text.endswith("-"):
        text = f"-{text[:-1]}"
    if (match := _NUMBER.fullmatch(text)) is None:
        return None
    sign, digits, exponent = match.groups("")
    plain, grouped = _PLAIN.fullmatch(digits), _GROUPED.fullmatch(digits)
    if plain:
        return sign + digits, exponent or "0", plain[1] or "", bool(exponent or not grouped)
    if grouped:
        return sign + digits, exponent or "0", grouped[2] or "", True
    return None
