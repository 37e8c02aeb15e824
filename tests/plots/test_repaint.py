"""Painting only what changed has to give the very pixels that painting everything gives."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from reviewer.analysis.breath.markers import MARKERS, marker_limits
from reviewer.analysis.methods.calculate import measure_breath
from reviewer.plots.breath.figure import draw_breath
from reviewer.plots.methods.drawing import PAPERS
from reviewer.plots.painting.brush import Brush
from reviewer.plots.painting.layer import pieces_of
from reviewer.plots.painting.repaint import Repainter, merged
from reviewer.plots.style import DARK
from tests.plots.test_breath import scene


class Screen:
    """Takes from each frame only the rectangles that the repainter names."""

    def __init__(self, dpi, zoom, methods=()):
        self.methods = methods
        self.canvas, self.scene = FigureCanvasAgg(Figure(figsize=(7, 4.6), dpi=dpi)), scene()
        self.drawing = draw_breath(self.canvas.figure, self.scene, DARK)
        for scale, about in (("time", 0.5), ("volume", 150), ("volume_pco2", 30)):
            self.drawing.view.zoom(scale, zoom, about)
        self.drawing.frame(self.scene.origin_s)
        for layer in self.drawing.moving_artists():
            layer.set_animated(True)
        self.canvas.draw()
        self.brush = Brush(self.canvas.get_renderer(), dpi)
        self.background, self.pixels = self.brush.pixels.copy(), self.brush.pixels.copy()
        self._repainter = Repainter()

    def show(self, pins, selected):
        stored = self.scene.breath
        breath = measure_breath(self.scene.signals, stored.result.span, pins)
        shown = replace(self.scene, breath=breath, automatic_markers=stored.result.markers)
        self.drawing.show(shown, selected, self.methods)
        pieces = pieces_of(self.drawing.moving_artists())
        changed = self._repainter.repaint(self.brush, self.background, pieces)
        for left, bottom, right, top in [(0, 0, None, None)] if changed is None else changed:
            self.pixels[bottom:top, left:right] = self.brush.pixels[bottom:top, left:right]
        return changed

    def whole(self):
        with Brush.on_blank(*self.background.shape[::-1], self.brush.dpi) as brush:
            brush.pixels[:] = self.background
            for layer in self.drawing.moving_artists():
                layer.draw(brush.renderer)
            return brush.pixels.copy()


@pytest.mark.parametrize(
    ("dpi", "zoom", "methods"),
    [(96, 1, ()), (120, 0.2, ()), (192, 1, ()), (96, 0.7, tuple(PAPERS))],
)
def test_a_drag_of_any_marker_leaves_nothing_behind(dpi, zoom, methods):
    screen, random = Screen(dpi, zoom, methods), np.random.default_rng(dpi)
    breath, partial = screen.scene.breath, 0
    for key in MARKERS:
        start_s = breath.result.markers[key]
        limits = marker_limits(breath, key, room_s=(start_s - 0.3, start_s + 0.3))
        for time_s in np.clip(start_s + np.cumsum(random.normal(0, 0.02, 8)), *limits):
            partial += screen.show({key: time_s}, key) is not None
            assert np.array_equal(screen.pixels, screen.whole()), key
        screen.show({}, None)
        assert np.array_equal(screen.pixels, screen.whole()), key
    assert partial >= (10 if methods else 40)


def test_a_frame_like_the_last_changes_nothing_and_a_small_move_little():
    screen = Screen(96, 1)
    time_s = screen.scene.breath.result.markers["phase3_start"]
    screen.show({"phase3_start": time_s}, "phase3_start")
    assert screen.show({"phase3_start": time_s}, "phase3_start") == []
    changed = screen.show({"phase3_start": time_s + 0.01}, "phase3_start")
    area = sum((right - left) * (top - bottom) for left, bottom, right, top in changed)
    assert 0 < area < screen.pixels.size / 5


@settings(derandomize=True, database=None, max_examples=80, deadline=None)
@given(st.lists(st.tuples(*[st.integers(-30, 230)] * 4), max_size=12))
def test_merged_rectangles_cover_the_given_ones_and_stay_in_the_picture(rectangles):
    uncovered = np.zeros((150, 200), bool)
    for left, bottom, right, top in np.maximum(rectangles, 0).reshape(-1, 4).astype(int):
        uncovered[bottom:top, left:right] = True
    for left, bottom, right, top in merged(rectangles, 200, 150):
        assert 0 <= left < right <= 200
        assert 0 <= bottom < top <= 150
        uncovered[bottom:top, left:right] = False
    assert not uncovered.any()
