"""Chooses whose review is shown: the operator's initials, blind marking, and merging a copy.

Blind marking is only blind if the operator never sees the automatic markers. So it is recorded in
the preferences, and goes on through other sessions and restarts until the operator ends it.
"""

import tkinter as tk
from collections.abc import Callable
from functools import partial
from pathlib import Path

import ttkbootstrap as ttk

from reviewer.errors import InputError, ReviewerError
from reviewer.session.checks import operator_name
from reviewer.session.review.records import SECOND_PASS
from reviewer.ui.shell.files import SESSION_FILES
from reviewer.ui.shell.tasks import run_task
from reviewer.ui.shell.workspace import Workspace
from reviewer.ui.widgets import dialogs, pickers
from reviewer.ui.widgets.basic import scaled

GUEST = "Guest"  # until initials are given
_SAMPLE_SIZE, _SEED = 10, 1
_BLIND_WORK = (
    "You place the markers of a random sample of breaths from nothing. Automatic markers, results, "
    "flags and other reviews stay hidden. The work is kept apart from your ordinary review, and "
    "logged as blind."
)
_SECOND_PASS = (
    "A second pass over the same breaths shows how well you repeat yourself. It is best done on "
    "another day. Once it has begun, the first pass stays hidden and the sample is fixed."
)
_GO_ON_BLIND = "Go on blind"
_STILL_BLIND = "Blind marking is still on, so this session's results are hidden too."


def _blind_entry(operator: str, path: Path) -> str:
    return f"{operator.casefold()}: {path}"


def left_blind(workspace: Workspace, operator: str, path: Path) -> bool:
    """Whether this operator was marking this session blind when they last left it."""
    return _blind_entry(operator, path) in workspace.preferences.blind


def current_operator(workspace: Workspace) -> str:
    """The initials last given, or "Guest" if there are none that can be used."""
    try:
        return operator_name(workspace.preferences.operator)
    except InputError:
        return GUEST


def welcome_operator(parent: tk.Misc, workspace: Workspace, say: Callable[[str], None]) -> None:
    """After a session has opened, ask for initials or a blind sample if either is missing.

    Otherwise the status bar names any other operators who have reviewed it.
    """
    session, review = workspace.session, workspace.review
    if not workspace.preferences.operator:
        parent.update_idletasks()
        change_operator(parent, workspace)
    elif review.blind:  # it goes on from session to session until it is ended
        _remember_blind(workspace, review.operator, blind=True)
        _offer_blind_sample(parent, workspace)
    elif others := [name for name in session.operators() if name != review.operator]:
        say(f"Also reviewed by {', '.join(others)}. Review > Change operator shows their work.")


def change_operator(parent: tk.Misc, workspace: Workspace) -> None:
    """Ask for initials, and show that operator's review."""
    preferences = workspace.preferences
    typed = dialogs.ask_text(
        parent,
        "Type your initials. Each operator has a review of their own, and each edit is logged "
        "under these initials.",
        "Who is reviewing?",
        preferences.operator,
        workspace.session.operators(),
    )
    if not typed or not typed.strip() or not workspace.is_open:
        return
    try:
        blind = left_blind(workspace, operator_name(typed), workspace.session.path)
        review = workspace.session.review(typed, blind=blind)
    except InputError as error:
        dialogs.show_error(parent, error)
        return
    if workspace.blind and review.operator == workspace.review.operator:
        workspace.operator_is_assumed = False
        workspace.notify("review")
        return
    if workspace.blind and not blind:
        question = f"The ordinary review by {review.operator} shows the automatic markers."
        answer = dialogs.ask_choice(parent, question, "Go on blind?", (_GO_ON_BLIND, "End it"))
        if answer is None:
            return
        blind = answer == _GO_ON_BLIND
    preferences.operator, workspace.operator_is_assumed = review.operator, False
    _show_review(workspace, review.operator, blind=blind)
    _offer_blind_sample(parent, workspace)


def _offer_blind_sample(parent: tk.Misc, workspace: Workspace) -> None:
    review = workspace.review
    if review.blind and not review.blind_sample() and not workspace.session.read_only:
        BlindSetup(parent, workspace)


def _remember_blind(workspace: Workspace, operator: str, *, blind: bool) -> None:
    entries, entry = workspace.preferences.blind, _blind_entry(operator, workspace.session.path)
    entries[:] = [other for other in entries if other != entry] + [entry] * blind
    workspace.preferences.stays_blind = blind
    workspace.preferences.save()


def _show_review(workspace: Workspace, operator: str, *, blind: bool) -> None:
    """Show an operator's ordinary or blind review. A blind one opens where work is left."""
    _remember_blind(workspace, operator, blind=blind)
    session = workspace.session
    review = session.review(operator, blind=blind and session.blind_pass(operator))
    if blind:
        waiting = (n for n in review.blind_sample() if review.state(n).status == "unreviewed")
        workspace.breath = next(waiting, workspace.breath)
    workspace.use_review(review)


def toggle_blind(parent: tk.Misc, workspace: Workspace) -> None:
    """Offer to start blind marking, or end it, asking first if the sample is unfinished."""
    if not workspace.blind:
        BlindSetup(parent, workspace)
        return
    done, total = workspace.review.progress()
    question = (
        f"You have marked {done} of {total} breaths. You can come back to the rest, but will then "
        "have seen their automatic markers."
    )
    if done == total or dialogs.ask(parent, question, "End blind marking?", "End it"):
        _show_review(workspace, workspace.review.operator, blind=False)


class BlindSetup(dialogs.Dialog):
    """The dialog that starts blind marking: it draws a random sample, or resumes the last one."""

    def __init__(self, parent: tk.Misc, workspace: Workspace) -> None:
        super().__init__(parent, "Blind marking", modal=True, resizable=False, padding=20)
        self._workspace = workspace
        session = workspace.session
        operator = workspace.review.operator
        self._review = session.review(operator, blind=session.blind_pass(operator))
        gap = scaled(self, 8)
        ttk.Label(self.body, text="Blind marking", font="CapnoHeading").pack(anchor="w")
        carried_over = workspace.blind
        paragraphs = [_STILL_BLIND] * carried_over + [_BLIND_WORK]
        self.explanation = ttk.Label(
            self.body, text="\n\n".join(paragraphs), wraplength=scaled(self, 420)
        )
        self.explanation.pack(anchor="w", pady=gap)
        form = ttk.Frame(self.body)
        form.pack(anchor="w", pady=gap)
        count = session.breath_count
        self.size_box = self._field(
            form, "Breaths", min(_SAMPLE_SIZE, count), count, f"of {count:,}"
        )
        self.seed_box = self._field(form, "Seed", _SEED, 999_999, "The same seed, the same breaths")
        choices: dict[str, Callable[[], None]] = {"Start": self._draw}
        if self._review.blind_sample():
            done, total = self._review.progress()
            choices = {f"Go on ({done} of {total} done)": self._begin, "New sample": self._draw}
            if self._review.blind == SECOND_PASS:
                choices = {f"Go on with the second pass ({done} of {total} done)": self._begin}
                form.pack_forget()
            elif done == total:
                choices["Second pass"] = self._repeat
                self.explanation["text"] += f"\n\n{_SECOND_PASS}"
        if carried_over:
            choices["End blind marking"] = partial(self._begin, blind=False)
        row = ttk.Frame(self.body)
        row.pack(anchor="e", pady=(gap, 0))
        for index, (text, command) in enumerate({**choices, "Cancel": self.close}.items()):
            style = "neutral" if index else "primary"
            button = ttk.Button(row, text=text, command=command, bootstyle=style, width=-9)
            button.pack(side="left", padx=(gap, 0))
        self.show(focus=row.winfo_children()[0])

    def _field(self, form: tk.Misc, name: str, value: int, most: int, remark: str) -> ttk.Spinbox:
        row, gap = form.grid_size()[1], scaled(self, 8)
        ttk.Label(form, text=name).grid(row=row, sticky="w")
        box = ttk.Spinbox(form, from_=1, to=most, width=7)
        box.set(value)
        box.grid(row=row, column=1, padx=gap, pady=gap // 2)
        ttk.Label(form, text=remark, bootstyle="secondary").grid(row=row, column=2, sticky="w")
        return box

    def _draw(self) -> None:
        typed = [box.get().strip() for box in (self.size_box, self.seed_box)]
        try:
            if not all(text.isdecimal() and len(text) < 10 for text in typed):
                raise InputError("Give the number of breaths and the seed as whole numbers.")
            self._review.start_blind_sample(*map(int, typed))
        except ReviewerError as error:
            dialogs.show_error(self, error)
        else:
            self._begin()

    def _repeat(self) -> None:
        try:
            self._review.start_second_pass()
        except ReviewerError as error:
            dialogs.show_error(self, error)
        else:
            self._begin()

    def _begin(self, *, blind: bool = True) -> None:
        self.destroy()
        _show_review(self._workspace, self._review.operator, blind=blind)


def merge_copy(parent: tk.Misc, workspace: Workspace) -> None:
    """Ask for another copy of this session, and add the reviews that were made in it."""
    from reviewer.session.session import open_session

    path, operator = workspace.session.path, workspace.review.operator
    title = "Merge the reviews from a copy of this session"
    copy = pickers.ask_open_file(parent, title, SESSION_FILES, path.parent)
    if copy is None:
        return

    def merge(_: object) -> str:
        with open_session(path) as session:
            return session.merge_from(copy, operator).description

    def show(description: str) -> None:
        workspace.catch_up()
        dialogs.show_info(parent, description, "Merged")

    run_task(parent, "Merging reviews", merge, show)
