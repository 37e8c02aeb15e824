"""Drive the real windows with real Tk events."""

import time
import tkinter as tk
from pathlib import Path

from reviewer.ui.shell.tasks import Task

_BUTTON_1_HELD = 0x100


class User:
    """Stands in for the person at the messages and file pickers.

    Queue what they will do in `answers` (a button's label, typed text, or None for Cancel) and
    `files` (a path, several, or None). A question or a picker with nothing queued fails the test.
    """

    def __init__(self):
        self.answers, self.files = [], []
        self.errors, self.infos, self.questions, self.pickers = [], [], [], []

    def prompt(self, parent, kind, title, message, buttons, text=None, suggestions=()):
        {"error": self.errors, "info": self.infos, "question": self.questions}[kind].append(message)
        if kind != "question":
            return buttons[0]
        assert self.answers, f"Unexpected question: {message}"
        answer = self.answers.pop(0)
        if answer is True:
            return buttons[0]
        assert answer is None or text is not None or answer in buttons
        return answer

    def pick(self, parent, mode, **options):
        self.pickers.append(options)
        assert self.files, f"Unexpected file picker: {options}"
        chosen = self.files.pop(0) or []
        return [Path(path) for path in (chosen if isinstance(chosen, list | tuple) else [chosen])]


def wait_until(widget, condition, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    widget.update()
    while not condition():
        assert time.monotonic() < deadline, "The window never got there"
        time.sleep(0.005)
        widget.update()


def finish_tasks(widget):
    """Let background work end, with whatever it starts in turn."""
    wait_until(widget, lambda: not Task.running)
    widget.update()


def descendants(widget):
    for child in widget.winfo_children():
        yield child
        yield from descendants(child)


def find_button(widget, text):
    """The visible button, check box or radio button with this text."""
    widget.update()
    (button,) = (
        child
        for child in descendants(widget)
        if child.winfo_class() in ("TButton", "TCheckbutton", "TRadiobutton")
        and child.winfo_viewable()
        and str(child.cget("text")).strip() == text
    )
    return button


def cell(table, row, heading):
    headings = [table.heading(column, "text") for column in table["columns"]]
    return table.set(row, headings.index(heading))


def choose_menu(window, *labels):
    """Invoke an entry such as ("File", "Open…"), which has to be enabled."""
    menu = window.nametowidget(window.cget("menu"))
    for label in labels:
        window.tk.eval(str(menu.cget("postcommand")))
        index = next(
            index
            for index in range(menu.index("end") + 1)
            if menu.type(index) not in ("separator", "tearoff")
            and menu.entrycget(index, "label") == label
        )
        assert str(menu.entrycget(index, "state")) != tk.DISABLED, f"{label} is disabled"
        if menu.type(index) == "cascade":
            menu = window.nametowidget(menu.entrycget(index, "menu"))
        else:
            menu.invoke(index)
    window.update()


def press(widget, *keys):
    """Press keys such as "a" or "Control-z" with the keyboard's focus on `widget`."""
    root = widget.nametowidget(".")
    widget.focus_force()
    root.update()
    for key in keys:
        (root.focus_get() or widget).event_generate(f"<{key if '-' in key else f'Key-{key}'}>")
        root.update()


def pixel(axes, x, y):
    """The Tk coordinates, within the canvas, of a point in data coordinates."""
    across, up = axes.transData.transform((x, y))
    return round(across), round(axes.figure.bbox.height - up)


def mouse(widget, event, point, state=0):
    root = widget.nametowidget(".")
    widget.event_generate(f"<{event}>", x=point[0], y=point[1], state=state)
    root.update()


def click(widget, point=(5, 5)):
    for event in ("Enter", "Motion", "ButtonPress-1", "ButtonRelease-1"):
        mouse(widget, event, point)


def drag(widget, *points, release=True):
    mouse(widget, "Motion", points[0])
    mouse(widget, "ButtonPress-1", points[0])
    for point in points[1:]:
        mouse(widget, "Motion", point, _BUTTON_1_HELD)
    if release:
        mouse(widget, "ButtonRelease-1", points[-1], _BUTTON_1_HELD)
