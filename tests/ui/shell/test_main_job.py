"""From a recording in raw counts to a workbook, as a new user would, in the real windows."""

import numpy as np
import openpyxl
import pytest

from reviewer.simulation.lung import LUNGS
from reviewer.simulation.recorder import Instrument, simulate
from reviewer.ui.widgets.dialogs import Dialog
from tests.ui.driving import choose_menu, click, find_button, finish_tasks, mouse, press, wait_until
from tests.ui.hands import Operator

FLOW_GAIN, FLOW_ZERO, CO2_GAIN, CO2_ZERO = 2.5, 2000, 0.05, 100


def write_counts(path):
    instrument = Instrument(gas_noise=0.0001, flow_noise=0.005)
    simulation = simulate(LUNGS["healthy"], breaths=8, instrument=instrument)
    recording = simulation.recording
    table = [
        np.arange(recording.sample_count) / recording.sampling_frequency,
        recording.flow_ml_s / FLOW_GAIN + FLOW_ZERO,
        recording.co2.samples * 713 / CO2_GAIN + CO2_ZERO,
    ]
    formats = ["%.3f", "%.0f", "%.0f"]
    np.savetxt(path, np.transpose(table), formats, ",", header="time,ch1,ch4", comments="")
    return simulation


def open_dialog(app):
    (dialog,) = (child for child in app.winfo_children() if isinstance(child, Dialog))
    return dialog


def test_import_review_reopen_and_export(app, start_app, user, tmp_path):
    truth = write_counts(tmp_path / "counts.csv")
    user.files.append(tmp_path / "counts.csv")
    choose_menu(app, "File", "Import…")
    dialog = open_dialog(app)
    wait_until(app, lambda: not dialog.is_working)
    assert dialog.import_button.instate(["disabled"])
    choices = {"flow": "ch1", "flow-unit": "mL/s", "co2": "ch4", "co2-unit": "mmHg"}
    choices |= {"flow-gain": FLOW_GAIN, "flow-zero": FLOW_ZERO, "delay-ms": 0}
    choices |= {"co2-gain": CO2_GAIN, "co2-zero": CO2_ZERO}
    for option, value in choices.items():
        dialog.form.fields[option].choose(value)
    wait_until(app, lambda: not dialog.is_working)
    click(dialog.import_button)
    finish_tasks(app)

    ab = Operator(app)
    assert len(ab.listed()) == 8
    assert float(ab.row("vt_ml")[0]) == pytest.approx(truth.tidal_volumes_ml[0], rel=0.01)
    assert ab.overview.canvas.find_withtag("trace")
    assert len(ab.plot("time").shading.phases()) == len(ab.plot("volume").shading.phases()) == 3
    assert {"plateau", "upstroke"} <= set(ab.plot("volume").lines.lines)

    front_s = ab.handles("time")["fowler"].x
    ab.drag("volume", "fowler", 30, release=False)
    moved_ml = 30 * ab.per_pixel("volume")
    assert ab.row("vd_fowler_ml")[2] == f"+{moved_ml:.1f}"
    assert ab.handles("time")["fowler"].x > ab.handles("time")["fowler"].ghost_x == front_s
    mouse(ab.widget, "ButtonRelease-1", (0, 0))
    user.answers.append("Cough")
    ab.press("a", "a", "r", "n")
    ab.type("swallowed\n")
    ab.press("a", "a", "a", "Control-z", "Control-q")

    app = start_app()
    click(find_button(app, "counts.capno"))
    ab = Operator(app)
    assert ab.label == "6"
    assert ab.statuses()[:6] == [
        "corrected",
        "accepted",
        "rejected",
        *["accepted"] * 2,
        "unreviewed",
    ]
    assert (ab.review.state(3).reason, ab.review.state(4).note) == ("Cough", "swallowed")

    press(app, "Control-e")
    user.files.append(tmp_path / "counts.xlsx")
    click(open_dialog(app).export_button)
    finish_tasks(app)
    workbook = openpyxl.load_workbook(tmp_path / "counts.xlsx")
    numbers = {
        sheet.title: [cell for row in sheet.values for cell in row if isinstance(cell, float)]
        for sheet in workbook
    }
    automatic_ml = ab.workspace.session.automatic(1)["vd_fowler_ml"]
    for value in (automatic_ml, automatic_ml + moved_ml, moved_ml):
        assert pytest.approx(value) in numbers["Breaths"]
    # One of four pairs differs, so the bias is a quarter of that, and the SD a half.
    for value in (moved_ml / 4, moved_ml / 4 + 1.96 * moved_ml / 2):
        assert pytest.approx(value) in numbers["Agreement"]
    assert any(sheet._charts for sheet in workbook)
