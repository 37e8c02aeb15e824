"""Settles the flow's sign, the zeros and the gas delays, and says how each was found."""

from dataclasses import dataclass

import numpy as np

from reviewer.analysis.align.falls import reach_of_a_step_s, time_steps
from reviewer.analysis.align.flow_sign import choose_sign, sign_of_one_way_flow
from reviewer.analysis.align.gas_timing import Timing, time_gases
from reviewer.analysis.align.rise_time import with_response
from reviewer.analysis.align.swings import Swings, find_swings
from reviewer.analysis.align.zeros import FlowZero, fine_flow_zero, inspired_level, rough_flow_zero
from reviewer.analysis.alignment import Alignment
from reviewer.analysis.detect.from_co2 import breaths_without_flow
from reviewer.analysis.detect.from_flow import find_phases, survey_flow
from reviewer.analysis.detect.from_one_way_flow import Rest, find_rest, one_way_breaths
from reviewer.analysis.detect.no_breath import no_breath_error
from reviewer.analysis.downsampled import Survey, survey_channel
from reviewer.analysis.settings import Settings
from reviewer.analysis.signals import Signals
from reviewer.analysis.spans import Spans
from reviewer.errors import InputError
from reviewer.recording.model import Note, Recording

_ROOM_AIR_O2 = 0.2093
_SHORTEST_RECORDING_S = 0.3


@dataclass(frozen=True)
class Aligned:
    signals: Signals
    breaths: Spans
    notes: list[Note]
    timing: Timing | None = None  # where most breaths have a fall of CO2 that can be timed


def align_and_find_breaths(recording: Recording, settings: Settings) -> Aligned:
    """The two go together: the delay is timed on breaths, and breaths are found in zeroed flow."""
    if recording.duration_s < _SHORTEST_RECORDING_S:
        raise InputError(
            f"No whole breath was found: the recording is only {recording.duration_s:.2g} s long. "
            "Check the sampling rate and the unit of time."
        )
    notes: list[Note] = []
    co2 = survey_channel(recording.co2.samples, recording.sampling_frequency)
    signals = _with_gas_zeros(Signals(recording, settings, Alignment()), co2, notes)
    if recording.flow_ml_s is None:
        return _without_flow(signals, co2, notes)

    swings = find_swings(co2)
    del co2
    recorded = survey_channel(recording.flow_ml_s, recording.sampling_frequency)
    rest = find_rest(recorded)
    if rest and rest.at_zero:
        signals, breaths = _with_one_way_flow(signals, rest, notes)
    else:
        signals, breaths = _with_flow_both_ways(signals, recorded, swings, notes)
        if rest and rest.gradual and settings.auto_flow_zero:
            text = (
                f"Flow rests at {rest.level_ml_s:.0f} mL/s between the breaths, as it does behind "
                "a one-way valve. If there is one, the zero that was found is wrong: give "
                "--flow-zero as the reading at rest."
            )
            notes.append(Note(text, warning=True))
    del recorded
    if not len(breaths):
        raise no_breath_error(signals)
    signals, timing = time_gases(signals, breaths, swings, notes)
    return Aligned(signals, breaths, notes, timing)


def _without_flow(signals: Signals, co2: Survey, notes: list[Note]) -> Aligned:
    recording, settings = signals.recording, signals.settings
    o2_delay_ms = (settings.o2_delay_ms or 0.0) - (settings.delay_ms or 0.0)
    signals = signals.realigned(
        delay_source="not needed, as there is no flow",
        o2_delay_ms=0.0 if settings.o2_delay_ms is None else o2_delay_ms,
    )
    if settings.rise_time_ms and len(swings := find_swings(co2)):
        rate, reach_s = recording.sampling_frequency, reach_of_a_step_s(swings)
        halves_s = np.diff(time_steps(recording.co2.samples, rate, swings.fall_s, reach_s))
        halves_s = halves_s[np.isfinite(halves_s).all(axis=1)]
        signals = with_response(signals, tuple(np.median(halves_s, 0)) if len(halves_s) else None)
    notes.append(Note("There is no flow, so breaths were found on the time capnogram alone."))
    return Aligned(signals, breaths_without_flow(co2), notes)


def _with_one_way_flow(signals: Signals, rest: Rest, notes: list[Note]) -> tuple[Signals, Spans]:
    sign = sign_of_one_way_flow(signals.settings, rest.sign, notes)
    signals = signals.realigned(flow_sign=sign, expiratory_flow_only=True)
    if not signals.settings.auto_flow_zero:
        return signals, one_way_breaths(signals, rest.level_ml_s * signals.flow_gain)
    zero = FlowZero(np.zeros(1), np.array([rest.level_ml_s]), "the flow between the breaths")
    signals = _with_flow_zero(signals, zero)
    notes.append(_note_on(zero))
    return signals, one_way_breaths(signals, 0.0)


def _with_flow_both_ways(
    signals: Signals, recorded: Survey, swings: Swings, notes: list[Note]
) -> tuple[Signals, Spans]:
    settings = signals.settings
    if settings.auto_flow_zero:
        zero = rough_flow_zero(recorded)
        signals = _with_flow_zero(signals, zero)
    as_recorded = not (settings.auto_flow_zero or settings.atps_flow)
    phases = find_phases(signals, recorded if as_recorded else survey_flow(signals))
    if not (len(phases.expirations()) or len(phases.flipped().expirations())):
        raise no_breath_error(signals)
    sign = choose_sign(settings, phases, swings, notes)
    signals = signals.realigned(flow_sign=sign)
    phases = phases if sign > 0 else phases.flipped()
    if settings.auto_flow_zero:
        for _ in range(2):  # the second time on breaths that the rough zero has not bent
            zero = fine_flow_zero(recorded, phases, zero)
            signals = _with_flow_zero(signals, zero)
            phases = find_phases(signals, survey_flow(signals))
        notes.append(_note_on(zero))
    return signals, phases.expirations()


def _note_on(zero: FlowZero) -> Note:
    low, high = zero.values_ml_s.min(), zero.values_ml_s.max()
    level = f"{low:z.0f}" if high - low < 1 else f"{low:z.0f} to {high:z.0f}"
    return Note(f"The flow zero, {level} mL/s, was found from {zero.source}.")


def _with_flow_zero(signals: Signals, zero: FlowZero) -> Signals:
    return signals.realigned(
        flow_zero_times_s=tuple(zero.times_s.tolist()),
        flow_zero_ml_s=tuple(zero.values_ml_s.tolist()),
    )


def _with_gas_zeros(signals: Signals, co2: Survey, notes: list[Note]) -> Signals:
    recording, settings = signals.recording, signals.settings
    if settings.auto_co2_zero:
        zero = inspired_level(co2)
        signals = signals.realigned(co2_zero=zero)
        mmhg = zero * signals.mmhg_per_unit(recording.co2)
        notes.append(Note(f"The CO2 zero, {mmhg:z.1f} mmHg, was taken from the inspired gas."))
    if settings.auto_o2_zero and recording.o2 is not None:
        inspired = -inspired_level(
            survey_channel(recording.o2.samples, recording.sampling_frequency, sign=-1)
        )
        room_air = _ROOM_AIR_O2 * settings.dry_pressure_mmhg / signals.mmhg_per_unit(recording.o2)
        signals = signals.realigned(o2_zero=inspired - room_air)
        notes.append(Note("The O2 zero was set so that the inspired gas is room air, 20.93 %."))
    return signals
