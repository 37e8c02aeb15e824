"""The fields of every form: text, numbers, choices and check boxes.

A field holds a value and the widget that shows it; the form lays the widget out. The user's
changes call `on_change`, and the program's `set` does not. A field that the user has left alone
gives back exactly the value that it was set to, however that is rounded on the screen.
"""

import tkinter as tk
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import Any, Generic, NamedTuple, TypeAlias, TypeVar

import ttkbootstrap as ttk

from reviewer.errors import InputError
from reviewer.typed import typed_number
from reviewer.ui.widgets.basic import enable, scaled, tooltip
from reviewer.ui.widgets.mouse import bind_wheel

T = TypeVar("T")
OnChange: TypeAlias = Callable[[], object]

AUTO = "auto"


class Conversion(NamedTuple):
    """Numbers that are held in one unit are shown in another, multiplied by `factor`."""

    held: str
    shown: str
    factor: float


def named(values: Iterable[T]) -> dict[T, str]:
    """Choices that are listed under their own names."""
    return {value: str(value) for value in values}


def _nothing() -> None:
    pass


class Field(ABC, Generic[T]):
    """One value of a form. `label` names it in messages.

    A form that edits something stored fills its fields with `load` or `follow`, and can then ask
    which of them were `touched`.
    """

    widget: Any
    stored: T

    def __init__(self, label: str, on_change: OnChange = _nothing) -> None:
        self.label, self._on_change = label, on_change

    @abstractmethod
    def get(self) -> T:
        """The value. Raises InputError if what is typed cannot be used."""

    @abstractmethod
    def set(self, value: T) -> None: ...

    def choose(self, value: T) -> None:
        """Set the value as the user would, which calls `on_change`."""
        self.set(value)
        self._on_change()

    def load(self, value: T) -> None:
        """Show a stored value, in place of whatever was typed."""
        self.stored = value
        self.set(value)

    def follow(self, value: T) -> None:
        """Show a stored value that has changed elsewhere, unless the user is changing it here."""
        if not hasattr(self, "stored") or (value != self.stored and not self.touched):
            self.set(value)
        self.stored = value

    @property
    def touched(self) -> bool:
        """Whether the field holds anything other than the stored value."""
        try:
            return self.get() != self.stored
        except InputError:
            return True

    def convert(self, conversion: Conversion) -> None:
        """Show numbers in another unit. A field without such numbers stays as it is."""

    def enable(self, enabled: bool) -> None:
        enable(self.widget, enabled)

    def mark_invalid(self, invalid: bool) -> None:
        self.widget.state(["invalid" if invalid else "!invalid"])


class CheckField(Field[bool]):
    def __init__(self, parent: tk.Misc, label: str, on_change: OnChange = _nothing) -> None:
        super().__init__(label, on_change)
        self._on = tk.BooleanVar(parent)
        self.widget = ttk.Checkbutton(parent, text=label, variable=self._on, command=on_change)

    def get(self) -> bool:
        return self._on.get()

    def set(self, value: bool) -> None:
        self._on.set(value)


class TypedField(Field[T]):
    """A field that is typed into. While it is empty, a grey hint can say what then applies."""

    def __init__(
        self,
        parent: tk.Misc,
        label: str,
        on_change: OnChange = _nothing,
        *,
        width: int = 10,
        hint: str = "",
        suggestions: tuple[str, ...] = (),
    ) -> None:
        super().__init__(label, on_change)
        self.text = tk.StringVar(parent)
        self._suggestions, self._is_writing = suggestions, False
        self._written = ""  # the text as the program last set it
        if suggestions:
            self.widget = ttk.Combobox(parent, width=width, values=suggestions)
            bind_wheel(self.widget, lambda *_: "break")
        else:
            self.widget = ttk.Entry(parent, width=width)
        self.widget.configure(textvariable=self.text)
        trace = self.text.trace_add("write", self._text_changed)
        self.widget.bind("<Destroy>", lambda _: self.text.trace_remove("write", trace))
        self.hint = ttk.Label(self.widget, bootstyle="secondary", cursor="xterm")
        self.hint.bind("<Button-1>", lambda _: self.widget.focus_set())
        self.widget.bind("<<ThemeChanged>>", self._tint_hint)
        self._tint_hint()
        self.show_hint(hint)

    def clear(self) -> None:
        self._write("")

    def show_hint(self, text: str) -> None:
        self.hint.configure(text=text)
        self._place_hint()

    def _write(self, text: str) -> None:
        self._written, self._is_writing = text, True
        self.text.set(text)
        self._is_writing = False

    def _text_changed(self, *_: str) -> None:
        self._place_hint()
        if not self._is_writing:
            self._on_change()

    def _tint_hint(self, _: object = None) -> None:
        style = self.widget.winfo_class()
        self.hint.configure(
            background=self.widget.tk.call("ttk::style", "lookup", style, "-fieldbackground")
        )

    def _place_hint(self) -> None:
        if self.text.get() or not self.hint.cget("text"):
            self.hint.place_forget()
        else:
            self.hint.place(x=scaled(self.widget, 8), rely=0.5, anchor="w")


class TextField(TypedField[str]):
    """Free text. Spaces around it are dropped once the user has changed it."""

    def get(self) -> str:
        text = self.text.get()
        return text if text == self._written else text.strip()

    def set(self, value: str) -> None:
        self._write(value)


class NumberField(TypedField[float | None]):
    """A number, shown to five significant digits. An empty field gives None.

    The value is always in `unit`, whichever unit `convert` shows it in.
    """

    def __init__(
        self,
        parent: tk.Misc,
        label: str,
        unit: str = "",
        on_change: OnChange = _nothing,
        *,
        width: int = 10,
        required: bool = False,
    ) -> None:
        super().__init__(parent, label, on_change, width=width)
        self.unit_text = tk.StringVar(parent, unit)
        self._unit, self._required, self._factor = unit, required, 1.0
        self._exact: float | None = None  # what the rounded text in `_written` stands for

    def get(self) -> float | None:
        text = self.text.get().strip()
        try:
            if not text and self._required:
                raise InputError("it needs a number.")
            if text == self._written:
                return self._exact
            return self.parse(text) / self._factor if text else None
        except InputError as error:
            raise InputError(f"{self.label}: {error}") from error

    def set(self, value: float | None) -> None:
        self._exact = value
        self._write("" if value is None else self.format(value * self._factor))

    def clear(self) -> None:
        self.set(None)

    def format(self, value: float) -> str:
        return f"{float(f'{value:.5g}'):.10g}"

    def parse(self, text: str) -> float:
        return typed_number(text)

    def convert(self, conversion: Conversion) -> None:
        held, shown, factor = conversion
        if held not in self._unit or factor == self._factor:
            return
        self.unit_text.set(self._unit.replace(held, shown))
        try:
            value = self.get()
        except InputError:  # half typed, so there is nothing to convert
            self._factor, self._written, self._exact = factor, "", None
        else:
            self._factor = factor
            self.set(value)


class AutoNumberField(TypedField[Any]):
    """A number that the user may leave to the program, by leaving it empty or typing "auto".

    Both give None, unless "auto" is among the suggestions: then it is a value of its own. Every
    digit is shown, since these are gains and zeros that the user may want to check.
    """

    def get(self) -> Any:
        text = self.text.get().strip()
        if text.lower() == AUTO:
            return AUTO if AUTO in self._suggestions else None
        return typed_number(text) if text else None

    def set(self, value: Any) -> None:
        self._write("" if value is None else str(value).removesuffix(".0"))

    def show_inferred(self, text: str | None) -> None:
        """Show what the program found, as the hint of the empty field."""
        self.show_hint(AUTO if text is None else f"{AUTO}: {text}")


class ChoiceField(Field[Any]):
    """A drop-down list of values, each under a name.

    A value that is not on offer is kept and listed as it is: a profile may name a channel that
    these files lack. With `auto`, a first entry for None leaves the choice to the program.
    """

    def __init__(
        self,
        parent: tk.Misc,
        label: str,
        choices: Mapping[Any, str],
        on_change: OnChange = _nothing,
        *,
        width: int | None = None,
        auto: bool = False,
    ) -> None:
        super().__init__(label, on_change)
        width = width or max(map(len, choices.values()))
        self.widget = ttk.Combobox(parent, state="readonly", width=width, height=18)
        self._choices = dict(choices)
        self._value: Any = None
        self._auto_entry = {None: AUTO} if auto else {}
        self.widget.bind("<<ComboboxSelected>>", self._picked)
        bind_wheel(self.widget, lambda *_: "break")  # scrolling the page must change no choice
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
        """Show what the program found, in the entry that leaves the choice to it."""
        text = AUTO if value is None else f"{AUTO}: {self._choices.get(value, value)}"
        self._auto_entry = {None: text}
        self._show()

    def _entries(self) -> dict[Any, str]:
        entries = self._auto_entry | self._choices
        if self._value is not None:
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


class FallbackChoice(ChoiceField, Generic[T]):
    """A list under a caption, for choices that come and go with the data. Lay out its `frame`.

    While the user's choice is not on offer it falls back on another, and it returns to the user's
    as soon as that is offered again.
    """

    def __init__(
        self, parent: tk.Misc, label: str, on_change: OnChange, tip: str = "", *, width: int = 1
    ) -> None:
        self.frame = ttk.Frame(parent)
        caption = ttk.Label(self.frame, text=label, bootstyle="secondary")
        super().__init__(self.frame, label, {}, on_change, width=width)
        self.wanted: T | None = None
        caption.pack(anchor="w")
        self.widget.pack(fill="x")
        if tip:
            tooltip(caption, tip)
            tooltip(self.widget, tip)

    def get(self) -> T:
        value: T = self._value
        return value

    def choose(self, value: T) -> None:
        self.wanted = value
        super().choose(value)

    def choose_among(self, choices: Mapping[T, str], default: T | None = None) -> T:
        """Offer these choices, at least one, and return the one that is then shown."""
        self._value = next(value for value in (self.wanted, default, *choices) if value in choices)
        self.offer(choices)
        return self.get()
