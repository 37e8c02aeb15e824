"""Make docs/images/window.png from a simulated sample: `python -m tests.ui.screenshots`.

On Linux it uses a virtual display of its own, so that the picture is the same everywhere.
"""

import os
import sys
import tempfile
from pathlib import Path

from PIL import ImageGrab

from reviewer.ui.app import App
from reviewer.ui.shell.preferences import HOME_VARIABLE, Preferences
from reviewer.ui.shell.samples import samples_by_title
from tests.ui.display import start_xvfb
from tests.ui.driving import mouse
from tests.ui.hands import Operator

TARGET = Path(__file__).resolve().parents[2] / "docs" / "images" / "window.png"


def stage(app):
    """A few breaths accepted, and the start of phase III moved in the next."""
    app.open_path(samples_by_title()["COPD mild"])
    operator = Operator(app)
    operator.press(*"aaaaa")
    operator.drag("volume", "phase3_start", 45)
    mouse(operator.widget, "Leave", (0, 0))
    operator.status.say("")
    app.update()


def main():
    if sys.platform == "linux":
        os.environ["DISPLAY"] = start_xvfb("1920x1080")
    with tempfile.TemporaryDirectory() as folder:
        os.environ[HOME_VARIABLE] = folder
        Preferences(operator="AB", geometry="1440x780+0+0").save()
        app = App()
        try:
            stage(app)
            left, top = app.winfo_rootx(), app.winfo_rooty()
            box = (left, 0, left + app.winfo_width(), top + app.winfo_height())  # with the menu bar
            app.winfo_pointerx()  # a round trip, after which the display has drawn everything
            TARGET.parent.mkdir(exist_ok=True)
            ImageGrab.grab(box).save(TARGET, optimize=True)
        finally:
            app.destroy()
    print(f"Wrote {TARGET}")


if __name__ == "__main__":
    main()
