"""An operator's hands and eyes on the main window."""

import io

import numpy as np
from PIL import Image

from tests.ui.driving import click, drag, pixel, press, wait_until


class Operator:
    def __init__(self, app):
        self.app, self.workspace = app, app.workspace

    def __getattr__(self, panel):
        return getattr(self.app.workbench, panel)

    @property
    def review(self):
        return self.workspace.review

    @property
    def widget(self):
        return self.plots.widget

    @property
    def label(self):
        return self.header.title.cget("text").removeprefix("Breath ")

    @property
    def pins(self):
        return self.review.state(self.workspace.breath).pins

    @property
    def shows_a_drawing(self):
        return any(plot.papers.shapes for plot in self.plots.drawing.plots.values())

    def statuses(self):
        return [state.status for state in self.review.breaths()]

    def press(self, *keys):
        press(self.app, *keys)

    def type(self, text):
        """Into whatever has the keyboard."""
        names = {" ": "space", ".": "period", ",": "comma", "\n": "Return", "-": "minus"}
        press(self.app.focus_get(), *(names.get(letter, letter) for letter in text))

    def plot(self, name):
        return self.plots.drawing.plots[name]

    def limits(self):
        return [(p.axes.get_xlim(), p.axes.get_ylim()) for p in self.plots.drawing.plots.values()]

    def handles(self, plot):
        return {handle.key: handle for handle in self.plot(plot).markers.handles}

    def point(self, plot, x):
        """The pixel at `x`, half way up."""
        axes = self.plot(plot).axes
        return pixel(axes, x, np.mean(axes.get_ylim()))

    def per_pixel(self, plot):
        axes = self.plot(plot).axes
        return np.ptp(axes.get_xlim()) / axes.bbox.width

    def label_point(self, plot, marker):
        across, up = self.plot(plot).markers.label_centres()[marker]
        return round(across), round(self.plots.figure.bbox.height - up)

    def select(self, plot, marker):
        click(self.widget, self.label_point(plot, marker))

    def drag(self, plot, marker, pixels, release=True):
        x, y = self.label_point(plot, marker)
        drag(self.widget, (x, y), (x + pixels // 2, y), (x + pixels, y), release=release)
        wait_until(self.app, lambda: not self.app.workbench.figures.is_resting)

    def choose(self, box, text):
        box.set(text)
        box.event_generate("<<ComboboxSelected>>")
        self.app.update()

    def row(self, measure):
        """Automatic, manual and difference as they read."""
        table = self.results.table
        while measure not in table.in_view():
            top = table.top
            table.event_generate("<MouseWheel>", delta=-120)
            assert table.top > top, f"The table has no {measure}"
        cells = table.in_view()[measure].cells
        table.scroll_to(0)
        return [cells.get(name, "") for name in ("automatic", "manual", "difference")]

    def column(self, name):
        return [line.cells[name] for line in self.list.table.in_view().values()]

    def listed(self):
        return [label.split()[0] for label in self.column("time")]

    def screen(self):
        """The plots' pixels as Tk holds them."""
        photo = self.widget.itemcget(self.widget.find_all()[0], "image")
        picture = self.app.tk.call(photo, "data", "-format", "ppm")
        return np.asarray(Image.open(io.BytesIO(picture)))
