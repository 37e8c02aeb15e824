"""Settles the flow's sign, the zeros and the gas delays, and says how each was found."""

from dataclasses import dataclass

from reviewer.analysis import delay
from reviewer.analysis.flow_phases import find_phases, survey_flow
from reviewer.analysis.flow_sign import choose_sign
from reviewer.analysis.gas_swings import Swings, breaths_without_flow, find_swings
from reviewer.analysis.pairing import Pairing, best_first, find_pairings
from reviewer.analysis.plausibility import no_breath_error, volume_as_flow_warnings
from reviewer.analysis.results import Alignment
from reviewer.analysis.settings import Settings
from reviewer.analysis.signals import Signals
from reviewer.analysis.survey import Survey, survey_channel
from reviewer.analysis.traces import Spans
from reviewer.analysis.zeros import FlowZero, fine_flow_zero, inspired_level, rough_flow_zero
from reviewer.errors import AmbiguousInputError, InputError
from reviewer.recording.model import Note, Recording

_ROOM_AIR_O2 = 0.2093
_SHORTEST_RECORDING_S = 0.3
# The estimate is no finer than this, so a shorter lag is reported as none.
_LEAST_DELAY_S = 0.006
# Re-inspired gas alone can give an estimate in this range, and then it is wrong as a whole.
_REINSPIRED_MS = (25, 130)


@dataclass(frozen=True)
class Aligned:
    signals: Signals
    breaths: Spans
    notes: list[Note]


def align(recording: Recording, settings: Settings) -> tuple[Alignment, list[Note]]:
    aligned = align_and_find_breaths(recording, settings)
    return aligned.signals.alignment, aligned.notes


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
        o2_delay_ms = (settings.o2_delay_ms or 0.0) - (settings.delay_ms or 0.0)
        signals = signals.realigned(
            delay_source="not needed, as there is no flow",
            o2_delay_ms=0.0 if settings.o2_delay_ms is None else o2_delay_ms,
        )
        notes.append(Note("There is no flow, so breaths were found on the time capnogram alone."))
        return Aligned(signals, breaths_without_flow(co2), notes)

    swings = find_swings(co2)
    del co2
    if settings.auto_flow_zero:
        recorded = survey_channel(recording.flow_ml_s, recording.sampling_frequency)
        zero = rough_flow_zero(recorded)
        signals = _with_flow_zero(signals, zero)
    phases = find_phases(signals, survey_flow(signals))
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
        low, high = zero.values_ml_s.min(), zero.values_ml_s.max()
        level = f"{low:z.0f}" if high - low < 1 else f"{low:z.0f} to {high:z.0f}"
        notes.append(Note(f"The flow zero, {level} mL/s, was found from {zero.source}."))
    breaths = phases.expirations()
    if not len(breaths):
        raise no_breath_error(signals)
    return Aligned(_with_delays(signals, breaths, swings, notes), breaths, notes)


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


def _with_delays(signals: Signals, breaths: Spans, swings: Swings, notes: list[Note]) -> Signals:
    recording, settings = signals.recording, signals.settings
    leading = best_first(find_pairings(breaths, swings, signals.alignment.flow_sign))
    if leading:
        notes += volume_as_flow_warnings(signals, swings, leading[0])
    if settings.delay_ms is None:
        delay_ms, source = _estimate_delay(signals, swings, leading, notes)
    else:
        delay_ms, source = settings.delay_ms, "given"
        if (
            leading
            and leading[0].is_convincing
            and not any(pairing.agrees_with(delay_ms) for pairing in leading)
        ):
            text = (
                f"The given delay of {delay_ms:g} ms is used, but CO2 falls about "
                f"{1000 * leading[0].lag_s:.0f} ms after inspiration starts. Check the delay."
            )
            notes.append(Note(text, warning=True))

    o2_delay_ms = settings.o2_delay_ms
    if o2_delay_ms is None:
        lag_s = delay.o2_lag_behind_co2(recording, swings, leading[0]) if leading else None
        o2_delay_ms = delay_ms + _resolved_ms(lag_s or 0.0)
        if o2_delay_ms != delay_ms:
            notes.append(Note(f"The O2 delay, {o2_delay_ms:.0f} ms, was estimated against CO2."))
    return signals.realigned(delay_ms=delay_ms, o2_delay_ms=o2_delay_ms, delay_source=source)


def _resolved_ms(lag_s: float) -> float:
    return round(1000 * lag_s, 1) if abs(lag_s) >= _LEAST_DELAY_S else 0.0


def _estimate_delay(
    signals: Signals, swings: Swings, leading: list[Pairing], notes: list[Note]
) -> tuple[float, str]:
    recording, settings = signals.recording, signals.settings
    doubt = remark = ""
    if settings.delay_method == "gas_step":
        lag_s, source = delay.delay_from_gas_step(recording), "timed on a step of calibration gas"
    elif not leading:
        raise AmbiguousInputError(
            "The gas delay cannot be found: CO2 does not rise and fall with the expirations. "
            "Check the channels and the sign of expiration, or give --delay-ms.",
            option="--delay-ms",
        )
    else:
        pairing = leading[0]
        if not pairing.is_convincing:
            doubt = " Few breaths agree on it, so check it, or give the delay."
        elif len(leading) > 1:
            doubt = (
                f" Breathing is so regular that {1000 * leading[1].lag_s:.0f} ms fits as well: "
                "give the delay if that is nearer."
            )
        if settings.delay_method == "water_vapour":
            lag_s = delay.delay_from_water_vapour(recording, pairing)
            source = "timed on the take-off of water vapour"
        else:
            lag_s = delay.delay_from_inspiration(signals, swings, pairing)
            source = "estimated from the start of inspiration to the fall in CO2"
            if not settings.apparatus_dead_space_ml:
                remark = (
                    " Gas breathed back from the apparatus makes this too long, unless the "
                    "apparatus dead space is given. For a mainstream sensor, give a delay of 0."
                )
    delay_ms = _resolved_ms(lag_s)
    suspect = remark and _REINSPIRED_MS[0] < delay_ms < _REINSPIRED_MS[1]
    text = f"The gas delay, {delay_ms:.0f} ms, was {source}.{doubt}{remark if delay_ms else ''}"
    notes.append(Note(text, warning=bool(doubt or suspect)))
    return delay_ms, source
