"""Shows the manual's guide in a window, reading the little Markdown that the guide uses."""

import re
import tkinter as tk
from collections.abc import Iterator

import ttkbootstrap as ttk

from reviewer.errors import ReviewerError
from reviewer.resources import guide_path
from reviewer.ui.widgets.basic import scaled, scroll_when_needed
from reviewer.ui.widgets.dialogs import Dialog
from reviewer.ui.widgets.table import Column, Table

_BLOCK_START = re.compile(r"\n\n|\n(?=- |\d+\. )")
_LEAD = re.compile(r"(#+ |- |\d+\. )?(.*)")


def blocks(markdown: str) -> Iterator[tuple[str, str]]:
    """Each heading, list item and paragraph: its mark ("##", "-", "1." or none) and its text."""
    for block in _BLOCK_START.split(markdown.strip()):
        found = _LEAD.fullmatch(" ".join(block.split()))
        assert found is not None
        yield (found[1] or "").strip(), found[2]


class GuideWindow(Dialog):
    def __init__(self, parent: tk.Misc) -> None:
        try:
            markdown = guide_path().read_text(encoding="utf-8")
        except OSError as error:
            raise ReviewerError(
                f"The guide cannot be read ({error}). Install Capno Reviewer again."
            ) from error
        super().__init__(parent, "Guide", size=(940, 680))
        self.minsize(scaled(self, 705), scaled(self, 510))
        gap = scaled(self, 8)
        self.contents = Table(
            self.body, [Column("Contents", 230, "w", stretch=True)], select="browse"
        )
        self.contents.frame.pack(side="left", fill="y", padx=(0, gap))
        page = ttk.Frame(self.body)
        page.pack(fill="both", expand=True)
        self.text = text = ttk.Text(
            page, wrap="word", width=1, font="TkDefaultFont", cursor="arrow"
        )
        text.pack(side="left", fill="both", expand=True)
        scroll_when_needed(text)
        text.configure(padx=2 * gap, pady=gap, spacing2=gap // 3, spacing3=gap)
        text.tag_configure("heading", font="CapnoHeading", spacing1=gap)
        text.tag_configure("strong", font="CapnoStrong")
        text.tag_configure("item", lmargin2=scaled(self, 22), tabs=scaled(self, 22))

        headings = {}
        for mark, words in blocks(markdown):
            kind = "heading" if mark.startswith("#") else "item" if mark else ""
            if kind == "heading":
                headings[text.index("end-1c")] = (words,), ""
            elif kind == "item":
                text.insert("end", f"{mark.replace('-', '•')}\t", kind)
            for index, run in enumerate(f"{words}\n".split("**")):
                text.insert("end", run, (kind, "strong" if index % 2 else ""))
        text.configure(state="disabled")
        self.contents.show_rows(headings)
        self.contents.bind("<<TreeviewSelect>>", self._turn_to)
        self.show(text)

    def _turn_to(self, _: object) -> None:
        for place in self.contents.selection():
            self.text.yview(place)
