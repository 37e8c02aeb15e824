"""Check an installed copy. Run it with that copy's Python, in an empty folder, with a display."""

import os
import subprocess
import sys
import sysconfig
import time
from pathlib import Path

import openpyxl

from reviewer import resources
from reviewer.simulation.lung import LUNGS
from reviewer.simulation.recorder import LAB, simulate
from reviewer.ui.app import App
from reviewer.ui.shell.preferences import HOME_VARIABLE, Preferences
from reviewer.ui.widgets import dialogs

CHECKOUT = Path(__file__).resolve().parents[1]
SCRIPTS = Path(sysconfig.get_path("scripts"))


def command(*arguments: object) -> None:
    subprocess.run([SCRIPTS / "capno-reviewer", *map(str, arguments)], check=True)


def check_files() -> None:
    shipped = [resources.guide_path(), *resources.sample_paths(), *resources.staged_study_paths()]
    shipped += [resources.icon_path(icon.name) for icon in (CHECKOUT / "icons").iterdir()]
    for path in shipped:
        assert path.is_file(), f"{path} is missing"
        assert path.is_relative_to(Path(sys.prefix).resolve()), f"{path} is not the installed one"
    samples = {path.name for path in (*resources.sample_paths(), *resources.staged_study_paths())}
    assert (
        samples == {path.name for path in (CHECKOUT / "sample_sessions").rglob("*.capno")} != set()
    )
    assert list(SCRIPTS.glob("capno-reviewer-window*")), "The launcher is missing"


def check_commands() -> None:
    for seed in (1, 2):
        simulate(LUNGS["healthy"], instrument=LAB, seed=seed).write_csv(Path(f"s{seed}.csv"))
    command("import", "--each", "s1.csv", "s2.csv", "-o", "study")
    command("export", "study", resources.sample_paths()[0].parent, "-o", "study.xlsx")
    sheets = openpyxl.load_workbook("study.xlsx")
    assert sheets["Breaths"].max_row > 2 * 12


def check_window() -> None:
    failures: list[object] = []
    Preferences(operator="AB").save()
    dialogs.prompt = lambda *message: failures.append(message)
    app = App()
    app.report_callback_exception = lambda *error: failures.append(error)
    app.update()
    app.open_path(resources.staged_study_paths()[0])
    assert app.workspace.stages
    app.open_path(resources.sample_paths()[0])
    guide = app.windows.guide()
    for _ in range(30):
        app.update()
        time.sleep(0.02)
    assert not failures, failures
    assert app.title().endswith(" - Capno Reviewer")
    assert app.workspace.session.breath_count > 0
    assert guide.winfo_viewable()
    app.destroy()


if __name__ == "__main__":
    os.environ[HOME_VARIABLE] = str(Path("home").resolve())
    check_files()
    check_commands()
    check_window()
    print("The installed copy has its icons, samples and guide, opens its window and exports.")
