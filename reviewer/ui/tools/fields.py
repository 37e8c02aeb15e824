"""Form fields that know whether they were touched. An untouched one gives back its exact value."""

import tkinter as tk
from collections.abc import Mapping
from typing import Any, Generic, TypeVar

import ttkbootstrap as ttk

from reviewer.analysis.measures import PressureUnit
from reviewer.errors import InputError
from reviewer.plots.style import pressure_scale
from reviewer.typed import typed_number
from reviewer.ui.widgets.basic import choice_box, scaled, tooltip
from reviewer.ui.workbench.wording import clock

T = TypeVar("T")


class Field(Generic[T]):
    """`stored` is what the session holds, and `read` what the user wants."""

    stored: T
    widget: ttk.Entry | ttk.Combobox | ttk.Checkbutton

    def __init__(self, label: str) -> None:
        self.label = label

    def load(self, value: T) -> None:
        self.stored = value
        self.put(value)

    def put(self, value: T) -> None:
        raise NotImplementedError

    def read(self) -> T:
        raise NotImplementedError

    @property
    def touched(self) -> bool:
        try:
            return self.read() != self.stored
        except InputError:
            return True

    def follow(self, value: T) -> None:
        """Take a value that changed elsewhere, unless the user is changing it here."""
        if not hasattr(self, "stored") or (value != self.stored and not self.touched):
            self.put(value)
        self.stored = value

    def use_unit(self, unit: PressureUnit) -> None:
        """Only pressures have anything to do."""


class TextField(Field[str]):
    def __init__(self, parent: tk.Misc, label: str, width: int = 28) -> None:
        super().__init__(label)
        self.text = tk.StringVar(parent)
        self.widget = ttk.Entry(parent, textvariable=self.text, width=width)

    def put(self, value: str) -> None:
        self.text.set(value)

    def read(self) -> str:
        text = self.text.get()
        return text if text == self.stored else text.strip()


class NumberField(Field[float | None]):
    """Holds pressures in mmHg, whichever unit shows. An empty field is None."""

    def __init__(
        self, parent: tk.Misc, label: str, unit: str = "", *, required: bool = False
    ) -> None:
        super().__init__(label)
        self.text, self.unit_text = tk.StringVar(parent), tk.StringVar(parent, unit)
        self.widget = ttk.Entry(parent, textvariable=self.text, width=10)
        self._unit, self._required, self._scale = unit, required, 1.0
        self._shown: tuple[str, float | None] = ("", None)  # the rounded text, and what it means

    def put(self, value: float | None) -> None:
        self._shown = "" if value is None else self.spell(value * self._scale), value
        self.text.set(self._shown[0])

    def spell(self, value: float) -> str:
        return f"{float(f'{value:.5g}'):.10g}"

    def parse(self, text: str) -> float:
        return typed_number(text)

    def read(self) -> float | None:
        text = self.text.get().strip()
        try:
            if not text and self._required:
                raise InputError("it needs a number.")
            if text == self._shown[0]:
                return self._shown[1]
            return self.parse(text) / self._scale if text else None
        except InputError as error:
            raise InputError(f"{self.label}: {error}") from error

    def use_unit(self, unit: PressureUnit) -> None:
        if "mmHg" not in self._unit or pressure_scale(unit) == self._scale:
            return
        self.unit_text.set(self._unit.replace("mmHg", unit))
        try:
            value = self.read()
        except InputError:  # half typed, so there is nothing to convert
            self._scale, self._shown = pressure_scale(unit), ("", None)
        else:
            self._scale = pressure_scale(unit)
            self.put(value)


class TimeField(NumberField):
    """Seconds, typed as such or as the overview shows them: 1:30, or 1:02:30."""

    def spell(self, value: float) -> str:
        return clock(value, 1).removesuffix(".0") if value >= 0 else super().spell(value)

    def parse(self, text: str) -> float:
        *larger, seconds = text.split(":")
        if len(larger) > 2 or not all(part.strip().isdecimal() for part in larger):
            raise InputError(f'"{text}" is not a time: type seconds, or one such as 1:30.')
        whole = sum(typed_number(part) * 60**place for place, part in enumerate(larger[::-1], 1))
        return float(whole + typed_number(seconds))


class ChoiceField(Field[Any]):
    def __init__(self, parent: tk.Misc, label: str, choices: Mapping[Any, str]) -> None:
        super().__init__(label)
        self._values = list(choices)
        self.box = self.widget = choice_box(parent, list(choices.values()), lambda _: None)
        self.box.configure(width=max(map(len, choices.values())))
        self.box.unbind("<FocusIn>")  # in a form it is one stop of the Tab key

    def put(self, value: Any) -> None:
        self.box.current(self._values.index(value))

    def read(self) -> Any:
        return self._values[self.box.current()]


class FlagField(Field[bool]):
    def __init__(self, parent: tk.Misc, label: str) -> None:
        super().__init__(label)
        self._on = tk.BooleanVar(parent)
        self.widget = ttk.Checkbutton(parent, text=label, variable=self._on)

    def put(self, value: bool) -> None:
        self._on.set(value)

    def read(self) -> bool:
        return self._on.get()


def add_row(page: tk.Misc, field: Field[Any], hint: str = "") -> None:
    """Lay a field out under the others: its label, itself, and its unit with a hint."""
    row, gap = page.grid_size()[1], scaled(page, 4)
    if isinstance(field, FlagField):
        field.widget.grid(row=row, column=0, columnspan=4, sticky="w", pady=gap)
        if hint:
            tooltip(field.widget, hint)
        return
    ttk.Label(page, text=field.label).grid(row=row, column=0, sticky="w", padx=(0, 3 * gap))
    narrow = isinstance(field, NumberField)
    wide = isinstance(field, ChoiceField) or not hint
    field.widget.grid(
        row=row, column=1, columnspan=1 if narrow else 3 if wide else 2, sticky="w", pady=gap // 2
    )
    if isinstance(field, NumberField):
        ttk.Label(page, textvariable=field.unit_text).grid(
            row=row, column=2, sticky="w", padx=2 * gap
        )
    if hint:
        ttk.Label(page, text=hint, bootstyle="secondary").grid(
            row=row, column=3, sticky="w", padx=2 * gap
        )
    page.columnconfigure(2, weight=1)  # so that a wide field leaves units beside their numbers
    page.columnconfigure(3, weight=1000)
