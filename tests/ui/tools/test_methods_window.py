import numpy as np
import pytest

import reviewer
from reviewer.analysis.breath.markers import MARKERS
from reviewer.analysis.measures import METHODS
from reviewer.plots.methods.papers import PAPERS
from tests.ui.driving import cell, click, drag, find_button, mouse, pixel, press, wait_until


def giannella(app):
    window = app.windows.methods()
    find_button(window, "Giannella-Neto 1989").invoke()
    window.update()
    return window


def handle(plot, key):
    x, y = plot.markers.label_centres()[key]
    return round(x), round(plot.axes.figure.bbox.height - y)


def test_the_rahn_point_is_dragged_in_each_of_its_plots(app, open_simulated):
    workspace = open_simulated()
    window, review = giannella(app), workspace.review
    start_s = review.state(3).start_s
    readings = (
        (420, 2, lambda result: result.measures["rahn_volume_ml"]),
        (330, 2, lambda result: result.measures["rahn_volume_ml"]),
        (1.8, 0.01, lambda result: result.markers["rahn"] - start_s),
        (112, 0.6, lambda result: result.measures["alveolar_po2_rahn_mmhg"]),
    )
    for plot, (target, within, read) in zip(window.panel.drawing.plots, readings, strict=True):
        limits, (x, y) = plot.axes.get_xlim(), handle(plot, "rahn")
        drag(window.panel.widget, (x, y), (pixel(plot.axes, target, 0)[0], y))
        assert read(review.manual_result(3)) == pytest.approx(target, abs=within)
        assert plot.axes.get_xlim() == limits
    before = review.state(3).pins["rahn"]
    press(window.panel.widget, "Shift-Left")  # towards less O2, so later
    assert review.state(3).pins["rahn"] > before
    press(window.panel.widget, "Delete")
    assert review.state(3).pins == {}


def test_the_table_follows_a_drag_and_escape_gives_it_up(app, open_simulated):
    workspace = open_simulated()
    window = giannella(app)
    x, y = handle(window.panel.drawing.plots[0], "rahn")
    drag(window.panel.widget, (x, y), (x + 30, y), release=False)
    automatic, manual = (float(window.measures.set("rahn_volume_ml", column)) for column in (1, 2))
    assert manual > automatic + 20
    press(window.panel.widget, "Escape")
    mouse(window.panel.widget, "ButtonRelease-1", (x + 30, y))
    assert window.winfo_exists()
    assert workspace.review.state(3).status == "unreviewed"


def test_side_by_side_gives_cautions_and_the_reasons_for_what_is_missing(app, open_simulated):
    from tests.session.samples import SETTINGS

    workspace = open_simulated(lung="ventilated", breaths=6, settings=SETTINGS)
    table = app.windows.methods().compared
    assert "ventilator" in cell(table, "alveolar_pco2_effective_mmhg", "Remark")
    reason = workspace.session.automatic_result(3).missing["vd_physiological_ml"]
    assert cell(table, "vd_physiological_ml", "Remark") == reason
    workspace.go_to(4)
    app.update()
    assert table.set("vd_fowler_ml", 1) == f"{workspace.session.automatic(4)['vd_fowler_ml']:.1f}"


def test_every_marker_of_every_figure_is_nudged_typed_and_reset(app, open_simulated):
    review, window = open_simulated().review, app.windows.methods()
    for method, paper in PAPERS.items():
        find_button(window, METHODS[method]).invoke()
        window.update()
        keys = {key for panel in paper.panels for key in panel.markers}
        assert set(window.marker_form.choice.cget("values")) == {MARKERS[k].label for k in keys}
        automatic_s, reached = review.breath(3).result.markers, set()
        for _ in keys:
            press(window.panel.widget, "Tab", "Shift-Left")
            ((key, time_s),) = review.state(3).pins.items()
            assert time_s < automatic_s[key]
            reached.add(key)

            typed_s = round(time_s - review.state(3).span.start_s - 0.004, 3)
            press(window.panel.widget, "Return")
            field = window.marker_form.fields["time"]
            press(field)
            field.delete(0, "end")
            field.insert(0, str(typed_s))
            press(field, "Left", "Return")  # an arrow in the field is no nudge
            assert review.state(3).pins == {key: review.state(3).span.start_s + typed_s}
            press(window, "Delete")
            assert review.state(3).pins == {}
        assert reached == keys


def test_zoom_and_pan_survive_an_edit_and_a_step(app, open_simulated):
    workspace = open_simulated()
    window = giannella(app)
    widget, plot = window.panel.widget, window.panel.drawing.plots[0]
    whole = plot.axes.viewLim.frozen()
    x, y = pixel(
        plot.axes, workspace.session.automatic(3)["rahn_volume_ml"], whole.intervaly.mean()
    )
    widget.event_generate("<MouseWheel>", x=x, y=y, delta=240)
    widget.event_generate("<Control-MouseWheel>", x=x, y=y, delta=120)
    assert plot.axes.viewLim.size == pytest.approx(whole.size * (0.8**2, 0.8))
    left, per_pixel = plot.axes.viewLim.x0, plot.axes.viewLim.width / plot.axes.bbox.width
    drag(widget, (x - 60, y), (x - 40, y))
    assert plot.axes.viewLim.x0 == pytest.approx(left - 20 * per_pixel)
    zoomed = plot.axes.viewLim.get_points().copy()

    x, y = handle(plot, "rahn")
    drag(widget, (x, y), (x - 15, y))
    assert "rahn" in workspace.review.state(3).pins
    press(widget, "Next")
    wait_until(window, lambda: window.editor.number == 4)
    plot = window.panel.drawing.plots[0]
    assert np.array_equal(plot.axes.viewLim.get_points(), zoomed)
    click(find_button(window, "Reset zoom"))
    assert plot.axes.viewLim.x0 < 0 < workspace.session.automatic(4)["vt_ml"] < plot.axes.viewLim.x1


def test_a_marker_that_was_not_found_is_placed_on_the_figure(app, open_simulated):
    workspace = open_simulated(lung="healthy", breaths=8, faults=((1, "shallow"),))
    workspace.go_to(1)
    review, window = workspace.review, app.windows.methods()
    assert review.breath(1).result.markers["phase3_start"] is None
    find_button(window, "Arnold 1996").invoke()
    window.marker_form.choice.set(MARKERS["phase3_start"].label)
    window.marker_form.choice.event_generate("<<ComboboxSelected>>")
    window.update()
    axes = window.panel.drawing.plots[0].axes
    volume_ml = review.breath(1).curves.position_at(np.mean(review.limits(1, "phase3_start")))
    click(window.panel.widget, pixel(axes, volume_ml, np.mean(axes.get_ylim())))
    per_pixel = axes.viewLim.width / axes.bbox.width
    assert review.manual(1)["phase3_start_ml"] == pytest.approx(volume_ml, abs=per_pixel)


@pytest.mark.parametrize("how", ["accept in the main window", "close", "close the session"])
def test_a_position_typed_here_is_not_lost_to_another_window(app, open_simulated, how):
    path, window = open_simulated().session.path, giannella(app)
    window.editor.select("rahn")
    field = window.marker_form.fields["volume"]
    press(field)
    field.delete(0, "end")
    field.insert(0, "400")
    {
        "accept in the main window": lambda: app.commands.run("accept"),
        "close": window.close,
        "close the session": app.close_session,
    }[how]()
    with reviewer.open_session(path, read_only=True) as session:
        assert session.review("AB").manual(3)["rahn_volume_ml"] == pytest.approx(400)
