from dataclasses import replace

import numpy as np
import pytest

from reviewer.analysis.pipeline import analyze
from reviewer.recording.model import Gas, Recording
from reviewer.session.create import create_session
from reviewer.simulation.lung import LUNGS
from reviewer.simulation.recorder import LAB, simulate
from tests.session.samples import SETTINGS, nudge
from tests.ui.driving import cell, find_button, finish_tasks, wait_until


def settle(window):
    done = []
    window.after(5, done.append, True)
    wait_until(window, lambda: done)


def type_delay(window, field, text):
    field.text.set(text)
    settle(window)


def test_the_dead_space_answers_as_the_stated_sensitivity_says(app, open_simulated):
    workspace = open_simulated()
    window = app.windows.alignment()
    per_step_ml = float(window.sensitivity.cget("text").removeprefix("10 ms = ").split()[0])
    assert find_button(window, "Apply").instate(["disabled"])
    for _ in range(3):
        find_button(window, "+10").invoke()
    settle(window)
    change_ml = float(cell(window.table, "vd_fowler_ml", "Diff."))
    assert change_ml == pytest.approx(-3 * per_step_ml, rel=0.15)
    assert len(workspace.session.analyses()) == 1


def test_applying_gives_what_was_previewed_and_keeps_corrections(app, open_simulated):
    workspace = open_simulated()
    pinned_s = nudge(workspace.review, 5)
    window = app.windows.alignment()
    type_delay(window, window.controls.delay, "220")
    type_delay(window, window.controls.o2_lag, "15")
    previewed = cell(window.table, "vd_fowler_ml", "Tried")
    find_button(window, "Apply").invoke()
    finish_tasks(app)
    session, state = workspace.session, workspace.review.state(5)
    assert (session.alignment.delay_ms, session.alignment.o2_delay_ms) == (220, 235)
    assert f"{session.automatic(3)['vd_fowler_ml']:.1f}" == previewed
    assert len(session.analyses()) == 2
    assert state.recheck
    assert state.pins["phase3_start"] == pytest.approx(pinned_s - 0.04)


def test_a_measured_delay_is_stored_with_how_it_was_found(app, open_simulated):
    workspace = open_simulated()
    window = app.windows.alignment()
    type_delay(window, window.controls.delay, "400")
    find_button(window, "Measure").invoke()
    finish_tasks(app)
    settle(window)
    assert window.controls.delays_ms()[0] == pytest.approx(180, abs=15)
    find_button(window, "Apply").invoke()
    finish_tasks(app)
    assert workspace.session.alignment.delay_source.startswith("estimated")


def with_water_vapour():
    instrument = replace(LAB, delay_ms=640, records_water_vapour=True)
    return simulate(LUNGS["healthy"], instrument=instrument).recording


def with_gas_steps():
    """Three puffs of calibration gas that reach the analyser 64 samples late, then breaths."""
    breathing, steps = with_water_vapour(), np.tile(np.repeat([0.0, 1.0, 0.0], 100), 3)
    flow = np.append(400 * steps, breathing.flow_ml_s).astype(np.float32)
    co2 = np.append(0.04 * np.roll(steps, 64), breathing.co2.samples).astype(np.float32)
    return Recording(LAB.sampling_frequency, Gas(co2, "fraction"), flow)


@pytest.mark.parametrize(
    ("method", "record", "source"),
    [("water_vapour", with_water_vapour, "vapour"), ("gas_step", with_gas_steps, "step")],
)
def test_the_delay_is_measured_in_the_other_ways_too(app, tmp_path, method, record, source):
    recording, path = record(), tmp_path / "delayed.capno"
    create_session(path, recording, analyze(recording, replace(SETTINGS, delay_ms=560)))
    app.open_session(path)
    window = app.windows.alignment()
    window.method.set(method)
    for button in ("Measure", "Apply"):
        find_button(window, button).invoke()
        finish_tasks(app)
        settle(window)
    assert app.workspace.session.alignment.delay_ms == pytest.approx(640, abs=10)
    assert source in window.source.cget("text")


def test_a_way_of_measuring_that_the_recording_lacks_is_explained(app, user, open_simulated):
    open_simulated()
    window = app.windows.alignment()
    window.method.set("water_vapour")
    find_button(window, "Measure").invoke()
    finish_tasks(app)
    assert "vapour" in user.errors.pop()
    assert window.controls.delays_ms()[0] == 180


def test_an_unusable_delay_is_explained_and_cannot_be_applied(app, open_simulated):
    open_simulated()
    window = app.windows.alignment()
    for text, words in (("abc", "not a number"), ("", "needs a number"), ("1e12", "give a value")):
        type_delay(window, window.controls.delay, text)
        assert words in window.source.cget("text")
        assert find_button(window, "Apply").instate(["disabled"])
    type_delay(window, window.controls.delay, "-9900")  # before the recording began
    assert cell(window.table, "vd_fowler_ml", "Tried") == "\N{EN DASH}"


def open_rig(app, tmp_path, settings, **instrument):
    instrument = replace(LAB, delay_ms=1000, **instrument)
    recording = simulate(LUNGS["ventilated"], breaths=24, instrument=instrument).recording
    create_session(tmp_path / "rig.capno", recording, analyze(recording, settings))
    app.open_session(tmp_path / "rig.capno")
    return app.windows.alignment()


def test_a_delay_that_steps_is_plotted_applied_and_takes_the_pins_along(app, tmp_path):
    window = open_rig(app, tmp_path, replace(SETTINGS, delay_ms=1000), delay_step_ms=150)
    review = app.workspace.review
    pinned_s = [nudge(review, number) for number in (3, 20)]
    find_button(window, "Measure").invoke()
    finish_tasks(app)
    settle(window)
    assert window.drawing.tried_delay.get_ydata()[[0, -1]] == pytest.approx([1000, 1150], abs=5)
    find_button(window, "Apply").invoke()
    finish_tasks(app)
    settle(window)
    assert "95 % interval" in window.source.cget("text")
    carried_s = [review.state(number).pins["phase3_start"] for number in (3, 20)]
    assert carried_s == pytest.approx([pinned_s[0], pinned_s[1] - 0.15], abs=0.005)
    type_delay(window, window.controls.delay, "1100")
    assert set(window.drawing.tried_delay.get_ydata()) == {1100}


def test_a_rise_time_is_offered_previewed_and_applied(app, tmp_path):
    settings = replace(SETTINGS, delay_ms=1000)
    window = open_rig(app, tmp_path, settings, rise_time_ms=300, first_order=True)
    type_delay(window, window.rise_time, "300")
    before, tried = (
        cell(window.table, "slope3_mmhg_per_l", name) for name in ("In force", "Tried")
    )
    assert float(tried) < 0.7 * float(before)
    find_button(window, "Apply").invoke()
    finish_tasks(app)
    assert (
        f"{app.workspace.session.automatic(app.workspace.breath)['slope3_mmhg_per_l']:.2f}" == tried
    )


def test_a_sensor_in_the_airway_is_one_click_also_where_the_estimate_is_zero(app, tmp_path):
    recording = simulate(LUNGS["healthy"], instrument=replace(LAB, delay_ms=0)).recording
    create_session(tmp_path / "s.capno", recording, analyze(recording))
    app.open_session(tmp_path / "s.capno")
    window = app.windows.alignment()
    for button in ("The sensor is in the airway: no delay", "Apply"):
        find_button(window, button).invoke()
        finish_tasks(app)
        settle(window)
    assert app.workspace.session.alignment.description == "The gas delay, 0 ms, was given."
