"""The breath's picture can take the room of the other plots and of the side panels."""

import pytest


def test_one_plot_fills_the_space_and_is_corrected_as_ever(ab):
    height, fowler_ml = ab.plot("volume").axes.bbox.height, ab.handles("volume")["fowler"].x
    ab.press("1", "2", "3", "4", "5")
    drawn = len(ab.plot("volume").papers.shapes)
    ab.press("v")
    assert list(ab.plots.drawing.plots) == ["volume"]
    assert ab.plot("volume").axes.bbox.height > 2 * height
    assert len(ab.plot("volume").papers.shapes) == drawn
    ab.drag("volume", "fowler", 20)
    moved_ml = ab.review.manual(1)["vd_fowler_ml"] - fowler_ml
    assert moved_ml == pytest.approx(20 * ab.per_pixel("volume"), abs=0.05)
    ab.press("v")
    assert list(ab.plots.drawing.plots) == ["time"]
    assert "plateau" not in [
        name for name, a in ab.plot("time").lines.artists.items() if a.get_visible()
    ]
    ab.press("v")
    assert list(ab.plots.drawing.plots) == ["time", "flow", "volume"]


def test_the_panels_fold_away_and_come_back_for_typing(ab):
    widths = ab.plots.winfo_width(), ab.list.winfo_width()
    ab.press("b", "Down")
    assert ab.plots.winfo_width() == ab.panes.winfo_width()
    ab.press("n")
    ab.type("odd")
    assert ab.notes.text.get("1.0", "end-1c") == "odd"
    assert (ab.plots.winfo_width(), ab.list.winfo_width()) == widths
