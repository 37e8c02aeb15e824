"""The colours, fonts and number formats of the workbook's cells."""

from dataclasses import dataclass, replace
from typing import Literal

from openpyxl.cell.cell import Cell
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side

INK = "1F2933"
NAVY = "1F3A5F"
STEEL = "3B5F8A"
GREY = "5F6B76"
RULE = "C5CDD5"
AMBER = "FFE8B3"


@dataclass(frozen=True, kw_only=True)
class Style:
    number_format: str = "General"
    size: float = 10
    bold: bool = False
    italic: bool = False
    underline: bool = False
    colour: str = INK
    fill: str | None = None
    horizontal: Literal["left", "center", "right"] | None = None
    vertical: Literal["top", "center", "bottom"] = "top"
    wrap: bool = False
    indent: int = 0
    rule_left: bool = False
    rule_below: bool = False

    def apply_to(self, cell: Cell) -> None:
        line = Side(style="thin", color=RULE)
        cell.number_format = self.number_format
        cell.font = Font(
            name="Calibri",
            size=self.size,
            bold=self.bold,
            italic=self.italic,
            underline="single" if self.underline else None,
            color=self.colour,
        )
        cell.alignment = Alignment(
            self.horizontal, self.vertical, wrap_text=self.wrap, indent=self.indent
        )
        cell.border = Border(
            left=line if self.rule_left else Side(), bottom=line if self.rule_below else Side()
        )
        if self.fill:
            cell.fill = PatternFill("solid", fgColor=self.fill)


# The text format keeps "007" as text when someone edits the cell. Excel fills a text-format
# cell of more than 255 characters with "###" in some versions, so long text goes without it.
TEXT = Style(number_format="@", horizontal="left", indent=1)
LONG_TEXT = Style(horizontal="left", indent=1)
WRAPPED = replace(LONG_TEXT, wrap=True)
PROSE = Style(horizontal="left", wrap=True)
TEXT_RIGHT = Style(horizontal="right")
PROSE_RIGHT = replace(PROSE, horizontal="right")
COUNT = Style(number_format="0")
MOMENT = replace(TEXT, number_format="yyyy-mm-dd hh:mm:ss")
P_VALUE = Style(number_format='[<0.001]"<0.001";0.000')

HEADER = Style(
    bold=True, colour="FFFFFF", fill=NAVY, horizontal="center", vertical="center", wrap=True
)
TITLE = Style(size=18, bold=True, colour=NAVY, vertical="center")
SECTION = Style(size=12, bold=True, colour=NAVY, vertical="bottom")
REMARK = replace(PROSE, colour=GREY)
REMARK_RIGHT = replace(REMARK, horizontal="right")
SUBHEADING = replace(PROSE, bold=True, fill="EDF1F5")
WARNING = replace(PROSE, bold=True, colour="7A3E00", fill=AMBER, vertical="center")
LINK = replace(PROSE, colour="0B5CAD", underline=True)


def decimals(count: int) -> Style:
    return Style(number_format="0." + "0" * count if count else "0")


def corrected(style: Style) -> Style:
    """Return the style that marks a corrected value. It is bold too, to show in black and white."""
    return replace(style, fill=AMBER, bold=True)
