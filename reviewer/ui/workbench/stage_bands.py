"""Draws the stages as named bands in a row of the overview, with the time left out hatched."""

import tkinter as tk
from collections.abc import Callable, Sequence
from tkinter import font

from reviewer.plots.style import Palette, blend
from reviewer.session.stages import Stage
from reviewer.ui.widgets.basic import scaled
from reviewer.ui.workbench.breath_status import clock

TAG = "stage"
_ENOUGH_LETTERS = 12


def describe_stage(stage: Stage) -> str:
    left_out = f", less its first {stage.skip_s:g} s" if stage.skip_s else ""
    return f"Stage “{stage.name}”: {clock(stage.start_s, 1)} to {clock(stage.end_s, 1)}{left_out}"


def draw_bands(
    canvas: tk.Canvas,
    stages: Sequence[Stage],
    x_of: Callable[[float], float],
    box: tuple[int, int, int, int],
    palette: Palette,
) -> None:
    """Draw as much of each stage as lies in `box`: its left, top, right and bottom pixel."""
    least, top, most, bottom = box
    gap = scaled(canvas, 4)
    for index, stage in enumerate(stages):
        times_s = stage.start_s, stage.counts_from_s, stage.end_s
        if x_of(stage.end_s) <= least or x_of(stage.start_s) >= most:
            continue
        left, counted, right = (round(min(max(x_of(t), least), most)) for t in times_s)
        colour = palette.series[index % len(palette.series)]
        tint = blend(colour, palette.background, 0.3)
        canvas.create_rectangle(counted, top, right, bottom, fill=tint, width=0, tags=TAG)
        hatching = blend(colour, palette.background, 0.6)
        for x in range(left, counted - gap, gap + 1):
            canvas.create_line(x, bottom, x + gap, top, fill=hatching, tags=(TAG, "left_out"))
        canvas.create_rectangle(left, top, max(right - 1, left), bottom, outline=colour, tags=TAG)
        # The name stands after the hatching, unless that leaves it too little room.
        names = [(x, _fitted(stage.name, right - x - gap - 2)) for x in (counted, left)]
        x, name = max(names, key=lambda placed: min(len(placed[1].rstrip("…")), _ENOUGH_LETTERS))
        canvas.create_text(
            x + gap,
            (top + bottom) // 2,
            text=name,
            anchor="w",
            fill=palette.foreground,
            font="CapnoSmall",
            tags=(TAG, "stage_name"),
        )


def _fitted(name: str, room: int) -> str:
    """The name, or as much of it as fits, or nothing if that is under two letters."""
    width = font.nametofont("CapnoSmall").measure(name)
    if width <= room:
        return name
    letters = len(name) * room // width - 2
    return f"{name[:letters].rstrip()}…" if letters >= 2 else ""
