import pytest

from reviewer.ui.tools.methods import open_methods
from tests.ui.driving import drag, find_button, mouse, pixel, press


def giannella(app):
    window = open_methods(app)
    find_button(window, "Giannella-Neto 1989").invoke()
    window.update()
    return window


def handle(plot, key):
    x, y = plot.rail.label_centres()[key]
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
    table = open_methods(app).compared
    assert "ventilator" in table.set("alveolar_pco2_effective_mmhg", "Remark")
    reason = workspace.session.automatic_result(3).missing["vd_physiological_ml"]
    assert table.set("vd_physiological_ml", "Remark") == reason
    workspace.go_to(4)
    app.update()
    assert table.set("vd_fowler_ml", 1) == f"{workspace.session.automatic(4)['vd_fowler_ml']:.1f}"
