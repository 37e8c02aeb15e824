import json

import numpy as np
import pytest
from matplotlib.path import Path

from reviewer.analysis.planimetry.effective_time import Construction, planimeter_measures
from reviewer.analysis.planimetry.outlines import Outline
from reviewer.analysis.planimetry.polygon import clip, enclosed_area, simplify
from reviewer.errors import InputError

PERCENT = 7.13  # mmHg at 760 mmHg
SQUARE = [(0, 0), (2, 0), (2, 2), (0, 2)]


def worked_outlines(baseline=0.0):
    """250 mL/s for 2 s; CO2 is 0 until 0.4 s, 4 % at 0.8 s and 5 % at 2 s."""

    def on_gas(*points):
        return Outline("time", tuple((x, baseline + y * PERCENT) for x, y in points))

    curve = (0.41, 0.1), (0.8, 4), (2, 5)
    return {
        "end_tidal_level": on_gas((2, 5)),
        "area_a": on_gas(*curve, (0.41, 5)),
        "area_u": on_gas(*curve, (2, 0), (0.41, 0)),
        "area_vt": Outline("flow", ((0, 0), (0, 250), (2, 250), (2, 0))),
    }


@pytest.mark.parametrize(
    ("points", "area"),
    [
        pytest.param(SQUARE, 4, id="anticlockwise"),
        pytest.param(SQUARE[::-1], 4, id="clockwise"),
        pytest.param([(0, 0), (2, 2), (2, 0), (0, 2)], 2, id="figure of eight"),
        pytest.param(SQUARE * 2, 4, id="twice round"),
        pytest.param([*SQUARE, (0, 0), (1, 0), (1, 1), (0, 1)], 4, id="overshoot inside"),
        pytest.param([(0, 0), (1, 1), (2, 2)], 0, id="a line"),
        pytest.param([(1, 1)] * 4, 0, id="a dot"),
    ],
)
def test_every_enclosed_part_counts_once(points, area):
    assert Outline("time", tuple(points)).area == pytest.approx(area)


def test_the_area_of_a_scribble_is_the_area_that_is_shaded():
    from matplotlib.backends.backend_agg import RendererAgg
    from matplotlib.transforms import Affine2D

    scribble = np.random.default_rng(1).uniform(0, 1, (30, 2))
    renderer = RendererAgg(1000, 1000, 72)
    pen = renderer.new_gc()
    pen.set_linewidth(0)
    renderer.draw_path(pen, Path(scribble), Affine2D().scale(1000), (0, 0, 0, 1))
    shaded = np.asarray(renderer.buffer_rgba())[..., 3].mean() / 255
    assert enclosed_area(scribble) == pytest.approx(shaded, rel=0.003)


def test_the_two_sides_of_a_cut_add_up_to_the_whole():
    scribble = np.random.default_rng(2).uniform(0, 1, (40, 2))
    sides = clip(scribble, axis=0, high=0.4), clip(scribble, axis=0, low=0.4)
    assert sum(map(enclosed_area, sides)) == pytest.approx(enclosed_area(scribble))


def test_simplifying_keeps_the_corners_alone():
    path = np.array([(x, 0) for x in range(10)] + [(9, y) for y in range(1, 10)], dtype=float)
    assert simplify(path, 0.5).tolist() == [[0, 0], [9, 0], [9, 9]]


def test_exact_outlines_give_the_worked_breath():
    measures = planimeter_measures(worked_outlines())
    assert measures["t0_s"] == pytest.approx(0.41)
    assert measures["teff_s"] == pytest.approx(0.350, abs=5e-4)
    assert measures["vd_effective_ml"] == pytest.approx(190.0, abs=0.05)
    assert measures["alveolar_pco2_effective_mmhg"] == pytest.approx(35.65, abs=0.005)
    assert Construction.of(worked_outlines()).problems() == []


def test_closing_an_outline_beyond_its_straight_line_changes_nothing():
    exact = worked_outlines()
    curve = exact["area_a"].points[:3]
    generous = exact | {
        "area_a": Outline("time", (*curve, (2, 45), (0.41, 50))),
        "area_u": Outline("time", (*curve, (2, -4), (0.41, -2))),
        "area_vt": Outline("flow", ((0, -30), (0, 250), (2, 250), (2, -20), (-1, -60))),
    }
    assert planimeter_measures(generous) == pytest.approx(planimeter_measures(exact))


def test_an_inspired_level_is_taken_as_the_baseline():
    raised = worked_outlines(baseline=5) | {"inspired_level": Outline("time", ((0.2, 5),))}
    measures = planimeter_measures(raised)
    assert measures["vd_effective_ml"] == pytest.approx(190.0, abs=0.05)
    assert measures["alveolar_pco2_effective_mmhg"] == pytest.approx(40.65, abs=0.005)


def test_unfinished_work_gives_only_what_it_holds():
    outlines = worked_outlines()
    del outlines["area_vt"]
    measures = planimeter_measures(outlines)
    assert {key for key in measures if measures[key]} == {"end_tidal_pco2_mmhg", "teff_s"}
    assert planimeter_measures({"Area 1": outlines["area_a"]}) is None


def test_outlines_of_different_breaths_give_a_reason_and_no_dead_space():
    outlines = worked_outlines() | {"area_vt": Outline("flow", ((-3, 0), (-2, 250), (-1, 0)))}
    assert planimeter_measures(outlines)["vd_effective_ml"] is None
    assert "same breath" in Construction.of(outlines).problems()[0]


def test_a_careless_area_is_pointed_out():
    outlines = worked_outlines() | {"area_u": Outline("time", ((0.41, 0), (2, 35.65), (2, 0)))}
    assert "72%" in Construction.of(outlines).problems()[0]  # a half, and A's 0.35 s of 1.59 s


def test_a_longer_delay_moves_gas_outlines_earlier_and_leaves_flow():
    outlines = worked_outlines()
    assert outlines["area_a"].shifted(0.01).points[0][0] == pytest.approx(0.40)
    assert outlines["area_vt"].shifted(0.01) == outlines["area_vt"]


def test_an_outline_survives_storage():
    outline = worked_outlines()["area_a"]
    assert Outline.from_dict(json.loads(json.dumps(outline.to_dict()))) == outline


@pytest.mark.parametrize(
    ("plot", "points"), [("pressure", ((0, 0),)), ("time", ()), ("time", ((0, np.nan),))]
)
def test_an_impossible_outline_is_refused(plot, points):
    with pytest.raises(InputError):
        Outline(plot, points)


@pytest.mark.parametrize(("end_s", "complaint"), [(1.9, "ends before"), (2.1, "goes on after")])
def test_area_u_has_to_end_with_the_flow(end_s, complaint):
    outlines = worked_outlines()
    points = tuple((end_s if x == 2 else x, y) for x, y in outlines["area_u"].points)
    (problem,) = Construction.of(outlines | {"area_u": Outline("time", points)}).problems()
    assert complaint in problem
