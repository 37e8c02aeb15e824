import io
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex, to_rgb
from matplotlib.figure import Figure

from reviewer.analysis.breath.markers import MARKERS
from reviewer.analysis.methods.calculate import measure_breath
from reviewer.analysis.signals import Signals
from reviewer.plots.breath.figure import draw_breath
from reviewer.plots.breath.handles import spread
from reviewer.plots.breath.shown import ShownBreath
from reviewer.plots.methods.papers import PAPERS
from reviewer.plots.style import DARK, LIGHT
from tests.session.samples import analysed

# Machado, Oliveira and Fernandes 2009, at full severity, on linear RGB.
DICHROMATS = {
    "protan": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deutan": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritan": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def scene(index=0):
    recording, analysis = analysed()
    signals = Signals(recording, analysis.settings, analysis.alignment)
    span = analysis.breaths.result(index).span
    return ShownBreath(signals, measure_breath(signals, span), span.start_s)


def linear(colour):
    return np.array(to_rgb(colour)) ** 2.2


def test_the_phases_are_shaded_between_their_markers_and_the_lines_meet_at_phase_three():
    figure = Figure(figsize=(7, 6))
    canvas, shown = FigureCanvasAgg(figure), scene()
    plot = draw_breath(figure, shown, LIGHT).plots["volume"]
    canvas.draw()
    measures = shown.breath.result.measures
    edges = [0, measures["phase2_start_ml"], measures["phase3_start_ml"], measures["vt_ml"]]
    pixels = np.asarray(canvas.buffer_rgba())[::-1]
    for tint, (first, last) in zip(LIGHT.phases, pairwise(edges), strict=True):
        for volume_ml in (first + 5, last - 5):
            x = round(plot.axes.transData.transform((volume_ml, 0))[0])
            assert (
                to_hex(
                    np.median(pixels[int(plot.axes.bbox.y0) : int(plot.axes.bbox.y1), x], axis=0)
                    / 255
                )
                == tint
            )
    lines = [plot.lines.lines[name] for name in ("plateau", "upstroke")]
    plateau, upstroke = (np.polyval(np.polyfit(line.x, line.y, 1), edges[2]) for line in lines)
    assert plateau == pytest.approx(upstroke)


def test_the_axes_hold_still_from_one_ordinary_breath_to_the_next():
    drawing = draw_breath(Figure(), scene(), LIGHT)
    redrawn = 0
    for index in range(1, 8):
        drawing.view.fit(shown := scene(index))
        redrawn += drawing.frame(shown.origin_s)
        axis = drawing.plots["flow"].axes.xaxis
        ticks = {label.get_text(): label.get_position()[0] for label in axis.get_ticklabels()}
        assert ticks["1"] == pytest.approx(shown.origin_s + 1)
    assert redrawn <= 2


def test_a_vector_figure_has_every_label_as_text_and_no_bitmap():
    figure, file = Figure(figsize=(9, 7)), io.StringIO()
    drawing = draw_breath(figure, scene(), LIGHT, methods=list(PAPERS))
    for artist in drawing.moving_artists():
        artist.set_animated(True)  # as in the window
    with rc_context({"svg.fonttype": "none"}):
        figure.savefig(file, format="svg")
    svg = file.getvalue()
    for text in (*(marker.short_label for marker in MARKERS.values()), "III", "teff", "p", "q"):
        assert f">{text}</text>" in svg
    assert "<image" not in svg


@settings(derandomize=True, database=None, max_examples=60, deadline=None)
@given(st.lists(st.tuples(st.floats(0, 600), st.floats(10, 60)), max_size=10))
def test_labels_keep_their_order_and_neither_overlap_nor_leave_the_figure(labels):
    labels.sort()
    widths = [width for _, width in labels]
    centres = spread([at for at, _ in labels], widths, 0, 600)
    edges = [c + side * w / 2 for c, w in zip(centres, widths, strict=True) for side in (-1, 1)]
    assert all(left <= right + 1e-6 for left, right in pairwise([0, *edges, 600]))


@pytest.mark.parametrize("palette", [LIGHT, DARK], ids=["light", "dark"])
def test_colours_are_legible_and_manual_differs_from_automatic_for_the_colour_blind(palette):
    def brightness(colour):
        return linear(colour) @ (0.2126, 0.7152, 0.0722) + 0.05

    for name in ("muted", "automatic", "manual", "accepted", "flagged", "flow", "slope"):
        dim, bright = sorted(map(brightness, (getattr(palette, name), palette.background)))
        assert bright / dim >= 4.5, name  # WCAG's contrast for text
    for matrix in DICHROMATS.values():
        seen = [
            np.clip(matrix @ linear(c), 0, 1) ** (1 / 2.2)
            for c in (palette.manual, palette.automatic)
        ]
        assert np.linalg.norm(seen[0] - seen[1]) > 0.4
