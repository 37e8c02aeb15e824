"""Fields that can be left empty, and then show what was inferred in their place."""

import tkinter as tk
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import ttkbootstrap as ttk

from reviewer.typed import typed_number
from reviewer.ui.widgets.basic import bind_wheel, enable, scaled

AUTO = "auto"


def named(values: Iterable[Any]) -> dict[Any, str]:
    """Choices that are listed as they are."""
    return {value: str(value) for value in values}


class Field(ABC):
    """`label` names it in messages. `on_change` hears of the user's changes only."""

    widget: Any

    def __init__(self, label: str, on_change: Callable[[], object]) -> None:
        self.label, self._on_change = label, on_change

    @abstractmethod
    def get(self) -> Any:
        """None where it is left open. InputError for text that makes no sense."""

    @abstractmethod
    def set(self, value: Any) -> None: ...

    def choose(self, value: Any) -> None:
        """Set it as the user would."""
        self.set(value)
        self._on_change()

    def enable(self, enabled: bool) -> None:
        enable(self.widget, enabled)

    def mark(self, asked: bool) -> None:
        self.widget.state(["invalid" if asked else "!invalid"])


class Choice(Field):
    """A list to pick from. With `inferred`, its first entry leaves the choice to the program."""

    def __init__(
        self,
        parent: tk.Misc,
        label: str,
        on_change: Callable[[], object],
        choices: Mapping[Any, str],
        *,
        width: int,
        inferred: bool = True,
    ) -> None:
        super().__init__(label, on_change)
        self.widget = ttk.Combobox(parent, state="readonly", width=width, height=16)
        self._choices, self._value = dict(choices), None
        self._open_entry = {None: AUTO} if inferred else {}
        self.widget.bind("<<ComboboxSelected>>", self._picked)
        bind_wheel(self.widget, lambda *_: "break")  # scrolling the page must change no unit
        self._show()

    def get(self) -> Any:
        return self._value

    def set(self, value: Any) -> None:
        self._value = value
        self._show()

    def offer(self, choices: Mapping[Any, str]) -> None:
        self._choices = dict(choices)
        self._show()

    def show_inferred(self, value: Any) -> None:
        text = AUTO if value is None else f"{AUTO}: {self._choices.get(value, value)}"
        self._open_entry = {None: text}
        self._show()

    def _entries(self) -> dict[Any, str]:
        entries = self._open_entry | self._choices
        if self._value is not None:  # a profile may name a channel that these files lack
            entries.setdefault(self._value, str(self._value))
        return entries

    def _show(self) -> None:
        entries = self._entries()
        self.widget.configure(values=list(entries.values()))
        if self._value in entries:
            self.widget.current(list(entries).index(self._value))

    def _picked(self, _: object) -> None:
        self.widget.selection_clear()
        self.choose(list(self._entries())[self.widget.current()])


class Text(Field):
    """Typed text, over a grey hint of what applies while it is empty."""

    def __init__(
        self,
        parent: tk.Misc,
        label: str,
        on_change: Callable[[], object],
        *,
        width: int,
        hint: str = "",
        suggestions: tuple[str, ...] = (),
    ) -> None:
        super().__init__(label, on_change)
        self.widget = (
            ttk.Combobox(parent, width=width, values=suggestions)
            if suggestions
            else ttk.Entry(parent, width=width)
        )
        if suggestions:
            bind_wheel(self.widget, lambda *_: "break")
        self._text = tk.StringVar(self.widget)
        self._quiet = False
        self.widget.configure(textvariable=self._text)
        self._trace = self._text.trace_add("write", self._typed)
        self.hint = ttk.Label(self.widget, text=hint, bootstyle="secondary", cursor="xterm")
        self.hint.bind("<Button-1>", lambda _: self.widget.focus_set())
        self.widget.bind("<Destroy>", lambda _: self._text.trace_remove("write", self._trace))
        self.widget.bind("<<ThemeChanged>>", self._tint_hint)
        self._tint_hint()
        self._place_hint()

    def get(self) -> Any:
        return self._text.get().strip() or None

    def set(self, value: Any) -> None:
        self._quiet = True
        self._text.set("" if value is None else self._written(value))
        self._quiet = False

    def show_inferred(self, text: str | None) -> None:
        self.show_hint(AUTO if text is None else f"{AUTO}: {text}")

    def show_hint(self, text: str) -> None:
        self.hint.configure(text=text)
        self._place_hint()

    def _written(self, value: Any) -> str:
        return str(value)

    def _typed(self, *_: str) -> None:
        self._place_hint()
        if not self._quiet:
            self._on_change()

    def _tint_hint(self, _: object = None) -> None:
        style = self.widget.winfo_class()
        self.hint.configure(
            background=self.widget.tk.call("ttk::style", "lookup", style, "-fieldbackground")
        )

    def _place_hint(self) -> None:
        if self._text.get() or not self.hint.cget("text"):
            self.hint.place_forget()
        else:
            self.hint.place(x=scaled(self.widget, 8), rely=0.5, anchor="w")


class Number(Text):
    """Where "auto" is suggested it is a value of its own; elsewhere it is the same as nothing."""

    def get(self) -> Any:
        text = super().get()
        if text is None:
            return None
        if text.lower() == AUTO:
            return AUTO if isinstance(self.widget, ttk.Combobox) else None
        return typed_number(text)

    def _written(self, value: Any) -> str:
        return str(value).removesuffix(".0")


class Switch(Field):
    def __init__(self, parent: tk.Misc, label: str, on_change: Callable[[], object]) -> None:
        super().__init__(label, on_change)
        self._state = tk.BooleanVar(parent)
        self.widget = ttk.Checkbutton(parent, text=label, variable=self._state, command=on_change)

    def get(self) -> bool:
        return self._state.get()

    def set(self, value: Any) -> None:
        self._state.set(bool(value))
