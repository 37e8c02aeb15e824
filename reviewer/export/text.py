"""Makes what a user typed safe to put in a workbook's XML or in a CSV file.

Names and notes can hold anything. They must neither break the file nor be taken by a spreadsheet
for a formula, a number or a date.
"""

import re
import unicodedata

CELL_LENGTH_LIMIT = 32_767  # Excel's, in UTF-16 code units
_CUT = " [cut here: the session holds the whole text]"

# What XML cannot hold, and an underscore that Excel would take for the start of an escape.
_NEEDS_ESCAPE = re.compile(r"[\x00-\x08\x0b-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")
_SURROGATE = re.compile(r"[\ud800-\udfff]")  # as in the name of a file in another encoding

_MONTH = (
    r"(?:jan(?:uary)?|feb(?:ruary)?|mar(?:ch)?|apr(?:il)?|may|june?|july?|aug(?:ust)?"
    r"|sep(?:t|tember)?|oct(?:ober)?|nov(?:ember)?|dec(?:ember)?)"
)
_SURVIVES_AS_TYPED = re.compile(r"0|[1-9][0-9]{0,10}|[0-9]{4}-[0-9]{2}-[0-9]{2}")
_SPREADSHEET_ALTERS = re.compile(
    rf"""
    [\s\x00-\x1f]* [=+\-@'\uff1d\uff0b\uff0d\uff20] .*      # a formula, or our own guard
    | [\t\r] .*
    | \s* (?: true | false | \#n/a | \#[a-z/0]+[!?] ) \s*
    | (?=.*\d) (?: [\d\s.,:/()%$€£¥+-] | (?<=[\d.])e(?=[\d+-]) | [ap]m | {_MONTH} )+
    """,
    re.VERBOSE | re.IGNORECASE | re.DOTALL,
)


def xml_text(text: str) -> str:
    """Escape text for a cell, with Excel's _xHHHH_ for control characters, and cut it to fit."""
    text = _SURROGATE.sub("\ufffd", text)
    if len(text) > CELL_LENGTH_LIMIT // 2:
        units = text.encode("utf-16-le")
        if len(units) > 2 * CELL_LENGTH_LIMIT:
            text = units[: 2 * (CELL_LENGTH_LIMIT - len(_CUT))].decode("utf-16-le", "ignore") + _CUT
    text = _NEEDS_ESCAPE.sub(lambda match: f"_x{ord(match[0]):04X}_", text)
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def printable(text: str) -> str:
    """Replace control characters by spaces, for chart titles and legends, which have no escapes."""
    return "".join(
        " " if unicodedata.category(character) in ("Cc", "Cs", "Cn") else character
        for character in text
    )


def csv_text(text: str, *, exact: bool = False) -> str:
    """Quote text as a CSV cell.

    Excel ignores the quotes: it would run "=1+1", and turn "007" into 7 and "1-2" into a date.
    Unless `exact`, such text gets an apostrophe before it, so that removing one leading apostrophe
    always gives back what was typed.
    """
    if not text:
        return ""
    if not exact and _SPREADSHEET_ALTERS.fullmatch(text) and not _SURVIVES_AS_TYPED.fullmatch(text):
        text = "'" + text
    return '"' + _SURROGATE.sub("\ufffd", text).replace('"', '""') + '"'


def display_width(text: str) -> int:
    """Return the width of the longest line in characters. An East Asian one counts as two."""
    if text.isascii() and "\n" not in text:
        return len(text)
    return max(
        sum(1 + (unicodedata.east_asian_width(character) in "WF") for character in line)
        for line in text.split("\n")
    )
