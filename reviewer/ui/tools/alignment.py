"""The alignment view: try a gas delay, watch the dead space answer, and apply it."""

from collections.abc import Set
from dataclasses import replace
from typing import TYPE_CHECKING

import ttkbootstrap as ttk

from reviewer.analysis.alignment import align
from reviewer.analysis.measures import MEASURES
from reviewer.analysis.results import Alignment
from reviewer.analysis.settings import DELAY_METHODS, Settings
from reviewer.errors import InputError
from reviewer.plots.alignment import AlignmentFigure
from reviewer.progress import Progress
from reviewer.recording.model import Note
from reviewer.session.session import open_session
from reviewer.ui import dialogs
from reviewer.ui.blitting import Blitter
from reviewer.ui.tasks import run_task
from reviewer.ui.tools.base import MISSING, READ_ONLY, ToolWindow, make_table
from reviewer.ui.tools.delay_controls import DelayControls
from reviewer.ui.tools.delay_trial import STEP_MS, DelayTrial, with_delays
from reviewer.ui.tools.fields import ChoiceField
from reviewer.ui.tools.reanalysis import CARRIED_OVER, reanalyze
from reviewer.ui.widgets import Alarm, FigurePanel, WrappingLabel, enable, scaled
from reviewer.ui.workspace import Event

if TYPE_CHECKING:
    from reviewer.ui.app import App

_SHOWN = ("vd_fowler_ml", "nearby", "vco2_ml", "end_tidal_pco2_mmhg", "exchange_ratio")
_ADVICE = (
    "With the right delay, CO2 stays up until the flow turns, and falls as soon as any gas left "
    "in the apparatus has been breathed back."
)


class AlignmentWindow(ToolWindow):
    def __init__(self, app: "App") -> None:
        super().__init__(app, "Gas delay and alignment", (1240, 680))
        content, gap, signals = self.content, self.gap, self.workspace.session.signals
        self.drawing: AlignmentFigure | None = None
        self._analysis_id = ""
        self._found: tuple[Settings, Alignment] | None = None  # by the last "Measure"
        self._preview_soon = Alarm(self, 0, self._preview)
        content.columnconfigure(0, weight=1)
        content.columnconfigure(1, minsize=scaled(self, 430))
        content.rowconfigure(1, weight=1)
        bar = ttk.Frame(content)
        bar.grid(row=0, column=0, sticky="ew")
        self.stepper(bar).pack(side="left", padx=(0, 2 * gap))
        WrappingLabel(bar, text=_ADVICE, bootstyle="secondary").pack(fill="x", expand=True)
        self.panel = FigurePanel(content, self.workspace.palette)
        self.panel.grid(row=1, column=0, sticky="nsew", pady=gap)
        self._blitter = Blitter(
            self.panel, lambda: self.drawing.moving_artists() if self.drawing else ()
        )
        self.controls = DelayControls(content, self._preview_soon.restart, has_o2=signals.has_o2)
        self.controls.grid(row=2, column=0, sticky="ew")

        side = ttk.Frame(content)
        side.grid(row=0, column=1, rowspan=3, sticky="nsew", padx=(2 * gap, 0))
        self.sensitivity = ttk.Label(side, font="CapnoHeading")
        self.sensitivity.pack(anchor="w")
        self.source = WrappingLabel(side)
        self.source.pack(fill="x", pady=gap)
        columns = {"Measure": 170, "In force": 70, "Tried": 62, "Diff.": 58}
        self.table = make_table(side, columns, height=len(_SHOWN) - (not signals.has_o2))
        self.table.frame.pack(fill="x")
        ttk.Label(side, text="Measure the delay", font="CapnoStrong").pack(
            anchor="w", pady=(2 * gap, gap // 2)
        )
        row = ttk.Frame(side)
        row.pack(fill="x")
        ttk.Button(row, text="Measure", bootstyle="neutral", command=self._measure).pack(
            side="right", padx=(gap, 0)
        )
        self.method = ChoiceField(row, "Method", DELAY_METHODS)
        self.method.load(signals.settings.delay_method)
        self.method.box.configure(width=1)
        self.method.box.pack(fill="x", expand=True)

        row = ttk.Frame(side)
        row.pack(side="bottom", anchor="e")
        self._apply = ttk.Button(
            row, text="Apply", bootstyle="primary", width=-9, command=self.apply
        )
        self._apply.pack(side="left")
        for text, command in (("Reset", self._reset), ("Close", self.destroy)):
            ttk.Button(row, text=text, bootstyle="neutral", width=-9, command=command).pack(
                side="left", padx=(gap, 0)
            )
        footnote = (
            READ_ONLY
            if self.workspace.session.read_only
            else f"Apply analyses afresh. {CARRIED_OVER}"
        )
        WrappingLabel(side, text=footnote, bootstyle="secondary").pack(
            side="bottom", fill="x", pady=gap
        )
        self.message = WrappingLabel(side)
        self.message.pack(fill="x", pady=gap)
        self.start(self.controls.slider)

    def unavailable(self) -> str:
        if not self.workspace.session.signals.has_flow:
            return "This recording has no flow, so there is no delay between flow and gas to set."
        return super().unavailable()

    def refresh(self, events: Set[Event]) -> None:
        workspace, session = self.workspace, self.workspace.session
        if session.analysis.id != self._analysis_id:
            self._analysis_id = session.analysis.id
            self._reset()
        self.trial = trial = DelayTrial(session.signals, workspace.review, workspace.breath)
        self.drawing = AlignmentFigure(
            self.panel.figure,
            session.signals,
            trial.span,
            trial.in_force["vd_fowler_ml"],
            workspace.palette,
            workspace.pressure_unit,
        )
        self._blitter.paint(axes_changed=True)
        self._preview()

    def _reset(self) -> None:
        self._found = None
        self.message.configure(text="")
        self.controls.load(self.workspace.session.alignment)

    def _wanted(self) -> Settings:
        """A measured delay is stored as its method, so the provenance says how it was found."""
        session = self.workspace.session
        settings, alignment = self._found or (session.settings, session.alignment)
        delay_ms, o2_delay_ms = self.controls.delays_ms()
        if delay_ms != alignment.delay_ms:
            settings = replace(settings, delay_ms=delay_ms)
        # Left open, the O2 delay is timed against CO2, and keeps step by itself.
        if self.controls.o2_lag.touched or settings.o2_delay_ms is not None:
            settings = replace(settings, o2_delay_ms=o2_delay_ms)
        return settings

    def _preview(self) -> None:
        if self.drawing is None or self.unavailable():
            return
        session, trial, unit = self.workspace.session, self.trial, self.workspace.pressure_unit
        try:
            changed = self._wanted() != session.settings
        except InputError as error:
            self.sensitivity.configure(text="Check the delay")
            self.source.configure(text=str(error))
            enable(self._apply, False)
            return
        alignment = session.alignment
        text = f"The delay in force, {alignment.delay_ms:g} ms, was {alignment.delay_source}."
        self.source.configure(text=f"{text} The figures below use automatic markers.")
        enable(self._apply, changed and not session.read_only)
        tried = with_delays(trial.signals, *self.controls.delays_ms())
        values = trial.measure(tried)
        self.drawing.show(tried, values["vd_fowler_ml"])
        self._blitter.paint()
        step_ml = trial.volume_per_step_ml(tried)
        self.sensitivity.configure(
            text="No Fowler front at this delay"
            if step_ml is None
            else f"{STEP_MS:g} ms = {step_ml:.{1 if step_ml >= 1 else 2}f} mL of dead space"
        )
        rows = {}
        for key in _SHOWN[: None if tried.has_o2 else -1]:
            measure = MEASURES.get(key, MEASURES["vd_fowler_ml"])
            before, after = trial.in_force[key], values[key]
            change = None if before is None or after is None else after - before
            heading = (
                measure.heading(unit)
                if key in MEASURES
                else f"    median of {len(trial.spans)} nearby"
            )
            cells = (measure.format(value, unit) or MISSING for value in (before, after))
            rows[key] = (heading, *cells, measure.format(change, unit, signed=True)), ""
        self.table.show_rows(rows)

    def _measure(self) -> None:
        session = self.workspace.session
        path = session.path
        settings = replace(session.settings, delay_ms=None, delay_method=self.method.read())

        def work(progress: Progress) -> tuple[Alignment, list[Note]]:
            progress(0.1, DELAY_METHODS[settings.delay_method])
            with open_session(path, read_only=True) as own:
                found = align(own.recording, settings)
            progress(1.0, "")
            return found

        def done(found: tuple[Alignment, list[Note]]) -> None:
            self._found = settings, found[0]
            self.message.configure(text=" ".join(n.text for n in found[1] if "delay" in n.text))
            self.controls.load(found[0])

        run_task(self, "Measuring the delay", work, done)

    def apply(self) -> None:
        try:
            settings = self._wanted()
        except InputError as error:
            dialogs.show_error(self, error)
            return
        reanalyze(self, self.workspace, settings, lambda: None)


def open_alignment(app: "App") -> AlignmentWindow:
    return AlignmentWindow.raise_open(app) or AlignmentWindow(app)
