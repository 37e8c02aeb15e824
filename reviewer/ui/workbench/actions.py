"""Carries out the commands that change the review: accept, reject, split, merge, add and undo.

The edits themselves are methods of `Review`. This module adds the questions that come before them
and the messages that follow.
"""

import tkinter as tk
from collections import Counter
from collections.abc import Callable, Sequence

from reviewer.analysis.breath.markers import ENDS, MARKERS
from reviewer.analysis.quality.flags import FLAGS
from reviewer.session.review.records import BreathState, LogEntry
from reviewer.ui.shell.order import FILTERS
from reviewer.ui.widgets import dialogs
from reviewer.ui.workbench.breath_status import clock
from reviewer.ui.workbench.editor import Editor
from reviewer.words import count_of

_REASONS = ("Cough", "Swallow", "Sigh", "Speech", "Movement", *(f.label for f in FLAGS.values()))
_NO_UNDO_OF_ANALYSIS = (
    "Undo does not take back a new delay, setting or blood gas: for that, apply the earlier one "
    "again. It would take back the edit that you made before."
)


def ask_to_bring_back(parent: tk.Misc, state: BreathState) -> bool:
    """Ask whether a rejected breath is to count again.

    The default is no, since the question comes amid quick key presses.
    """
    reason = f" ({state.reason})" if state.reason else ""
    question = f"Breath {state.label} was rejected{reason}. This would make it count again."
    answers = ("Keep it rejected", "Bring it back")
    return dialogs.prompt(parent, "question", "Bring it back?", question, answers) == answers[1]


class Actions:
    """Acts on the editor's current breath. `say` shows a message in the status bar.

    `follow_with_gases` brings the stages' own blood gases to where the stages now are.
    """

    def __init__(
        self,
        parent: tk.Misc,
        editor: Editor,
        say: Callable[[str], None],
        mark_stage: Callable[[float, float], object],
        follow_with_gases: Callable[[], object],
    ) -> None:
        self._parent, self._editor, self._say = parent, editor, say
        self.mark_stage, self._follow_with_gases = mark_stage, follow_with_gases
        self._workspace = editor.workspace

    def accept(self) -> None:
        state = self._editor.state
        if state.status == "rejected" and not ask_to_bring_back(self._parent, state):
            if self._workspace.preferences.advance:
                self._workspace.step(1)
        elif self._accept_or_reject(self._workspace.review.accept) and state.status == "rejected":
            reason = f" ({state.reason})" if state.reason else ""
            self._say(f"Breath {state.label} was rejected{reason}, and now counts again.")

    def reject(self, *, ask: bool = True) -> None:
        state = self._editor.state
        reason: str | None = state.reason
        if ask:
            proposed = state.reason or (FLAGS[state.flags[0]].label if state.flags else "")
            reason = self._ask_reason(f"Reject breath {state.label}", proposed)
        if reason is not None:
            self._accept_or_reject(lambda number: self._workspace.review.reject(number, reason))

    def clear(self) -> None:
        self._editor.change(lambda: self._workspace.review.clear(self._editor.number))

    def reset_markers(self) -> None:
        self._editor.change(lambda: self._workspace.review.reset(self._editor.number))

    def undo(self) -> None:
        review = self._workspace.review
        edit = review.next_undo if review.undo_passes_an_analysis else None
        if edit is None or dialogs.ask(
            self._parent,
            f"{_NO_UNDO_OF_ANALYSIS}\n\n{edit.description}",
            "Undo your last edit?",
            "Undo the edit",
        ):
            self._undo_or_redo(review.undo, "Nothing to undo")

    def redo(self) -> None:
        self._undo_or_redo(self._workspace.review.redo, "Nothing to redo")

    def find(self, kind: str, by: int = 1) -> None:
        """Go to the next breath that passes the filter named `kind`."""
        found = self._workspace.order.find(self._workspace.breath, FILTERS[kind], by)
        if found is None:
            self._say(f"No other breath is {kind.lower()}.")
        else:
            self._workspace.go_to(found)

    def go_to_label(self) -> None:
        workspace = self._workspace
        typed = dialogs.ask_text(self._parent, "Which breath?", "Go to a breath")
        if typed and (label := typed.strip().lower()) != self._editor.state.label:
            found = workspace.order.find(workspace.breath, lambda state: state.label == label)
            if found is None:
                self._say(f"There is no breath {label} to go to.")
            else:
                workspace.go_to(found)

    def split(self, time_s: float) -> None:
        def split_and_show() -> None:
            self._workspace.breath = self._workspace.review.split(self._editor.number, time_s)[0]

        self._editor.use_tool(None)
        self._split_or_merge("Split", [self._editor.state], split_and_show)

    def merge(self) -> None:
        review, number = self._workspace.review, self._editor.number
        both = review.breaths()[(index := review.index(number)) : index + 2]
        self._split_or_merge("Merge", both, lambda: review.merge(number))

    def add(self, start_s: float, end_s: float) -> None:
        def add_and_show() -> None:
            review = self._workspace.review
            self._workspace.breath = review.add(*review.missed_expiration(start_s, end_s))

        self._editor.use_tool(None)
        self._editor.change(add_and_show)

    def reject_span(self, start_s: float, end_s: float) -> None:
        reason = self._ask_reason(f"Reject the breaths from {clock(start_s)} to {clock(end_s)}")
        if reason is not None:
            self._in_bulk(
                lambda: self._workspace.review.reject_span(start_s, end_s, reason), "Rejected"
            )

    def accept_unflagged(self) -> None:
        def waiting(state: BreathState) -> bool:
            return state.status == "unreviewed" and not state.flags

        review = self._workspace.review
        count = sum(map(waiting, review.states(review.numbers(), quick=True)))
        question = (
            f"Accept the {count_of(count, 'unreviewed breath')} without a flag? The log and the "
            "workbook show them as accepted in bulk, and one Undo takes it back."
        )
        if not count:
            self._say("Every breath without a flag is already reviewed.")
        elif dialogs.ask(self._parent, question, "Accept all unflagged breaths", "Accept all"):
            self._in_bulk(self._workspace.review.accept_unflagged, "Accepted")

    def reject_flagged(self) -> None:
        review = self._workspace.review
        waiting = (state for state in review.breaths() if state.status == "unreviewed")
        counts = Counter(flag for state in waiting for flag in state.flags)
        flags = {f"{FLAGS[flag].label} ({n:,})": flag for flag, n in counts.most_common()}
        if not flags:
            self._say("No unreviewed breath has a flag.")
            return
        question = "Reject the unreviewed breaths with which flag? One Undo takes it back."
        answer = dialogs.ask_text(
            self._parent, question, "Reject all with a flag", next(iter(flags)), list(flags)
        )
        if answer in flags:
            self._in_bulk(lambda: review.reject_flagged(flags[answer]), "Rejected")
        elif answer is not None:
            self._say("Nothing was rejected: choose one of the flags in the list.")

    def _split_or_merge(
        self, verb: str, old: Sequence[BreathState], edit: Callable[[], object]
    ) -> None:
        """Split or merge the breaths in `old` by calling `edit`.

        It asks first if planimeter outlines would stop counting, and afterwards names any corrected
        markers that did not carry over to the new breaths.
        """
        review = self._workspace.review
        if outlined := [state.label for state in old if review.outlines(state.number)]:
            question = (
                f"The planimeter outlines of breath {' and '.join(outlined)} would no longer "
                "count. Undo brings them back."
            )
            if not dialogs.ask(self._parent, question, f"{verb} all the same?", verb):
                return
        if self._editor.change(edit):
            new = review.between(old[0].start_s, old[-1].end_s)
            kept = {pin for state in new for pin in state.pins.items()}
            pins = (pin for state in old for pin in state.pins.items() if pin[0] not in ENDS)
            if lost := dict.fromkeys(MARKERS[pin[0]].label for pin in pins if pin not in kept):
                self._say(f"Corrections that did not carry over: {', '.join(lost)}.")

    def _in_bulk(self, edit: Callable[[], int], verb: str) -> None:
        """Make an edit that returns how many breaths it changed, and report that number."""

        def edit_and_tell() -> None:
            self._say(f"{verb} {count_of(edit(), 'breath')}.")
            self._workspace.arrange(self._workspace.order.arrangement)

        self._editor.change(edit_and_tell)

    def _accept_or_reject(self, edit: Callable[[int], object]) -> bool:
        """Apply `edit` to the current breath and step on. Returns whether it was stored."""
        workspace = self._workspace
        if not self._editor.change(lambda: edit(workspace.breath)):
            return False
        if workspace.preferences.advance:
            workspace.step(1)
        reviewed, total = workspace.review.progress()
        if reviewed == total and not workspace.review.count_to_check():
            self._say("Every breath is reviewed. File > Export writes the workbook.")
        return True

    def _undo_or_redo(self, step: Callable[[], LogEntry | None], nothing: str) -> None:
        """Undo or redo, and go to the breath concerned so that the change is seen."""

        def step_and_show() -> None:
            entry = step()
            self._say(nothing if entry is None else entry.description)
            if entry is not None and entry.breaths and self._workspace.breath not in entry.breaths:
                self._workspace.breath = entry.breaths[0]

        session = self._workspace.session
        stages = session.stages()
        if self._editor.change(step_and_show) and session.stages() != stages:
            self._follow_with_gases()

    def _ask_reason(self, title: str, proposed: str = "") -> str | None:
        question = "Why? Pick a reason, type one, or leave it empty."
        reason = dialogs.ask_text(self._parent, question, title, proposed, _REASONS)
        return None if reason is None else reason.strip()
