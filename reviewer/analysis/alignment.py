"""Settles the flow's sign, the zeros and the gas delays, and says how each was found."""

from dataclasses import dataclass, replace

import numpy as np

from reviewer.analysis import delay
from reviewer.analysis.flow_phases import Phases, find_phases, survey_flow
from reviewer.analysis.gas_swings import Swings, breaths_without_flow, find_swings
from reviewer.analysis.pairing import Pairing, find_pairings
from reviewer.analysis.plausibility import no_breath_error, volume_as_flow_warnings
from reviewer.analysis.results import Alignment, Floats
from reviewer.analysis.settings import Settings
from reviewer.analysis.signals import Signals
from reviewer.analysis.survey import Survey, survey_channel
from reviewer.analysis.traces import Spans
from reviewer.analysis.zeros import FlowZero, fine_flow_zero, inspired_level, rough_flow_zero
from reviewer.errors import AmbiguousInputError, InputError
from reviewer.recording.model import Note, Recording

_ROOM_AIR_O2 = 0.2093
_SHORTEST_RECORDING_S = 0.3
_SIGN_NAMES = {1: "positive", -1: "negative"}
# A pairing that explains fewer of the gas swings than this is a guess.
_CONVINCING_SHARE = 0.3
# So short a delay, under a sign that the data leave open, is no coincidence.
_MAINSTREAM_S = 0.25
# A given delay is questioned beyond this, which re-inspired apparatus gas does not explain.
_DISAGREEMENT_S = 0.2
# The estimate is no finer than this, so a shorter lag is reported as none.
_LEAST_DELAY_S = 0.006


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
        signals = _changed(
            signals,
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
    sign = _choose_sign(settings, phases, swings, notes)
    signals = _changed(signals, flow_sign=sign)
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


def _changed(signals: Signals, **changes: object) -> Signals:
    return replace(signals, alignment=replace(signals.alignment, **changes))  # type: ignore[arg-type]


def _with_flow_zero(signals: Signals, zero: FlowZero) -> Signals:
    return _changed(
        signals,
        flow_zero_times_s=tuple(zero.times_s.tolist()),
        flow_zero_ml_s=tuple(zero.values_ml_s.tolist()),
    )


def _with_gas_zeros(signals: Signals, co2: Survey, notes: list[Note]) -> Signals:
    recording, settings = signals.recording, signals.settings
    if settings.auto_co2_zero:
        zero = inspired_level(co2)
        signals = _changed(signals, co2_zero=zero)
        mmhg = zero * signals.mmhg_per_unit(recording.co2)
        notes.append(Note(f"The CO2 zero, {mmhg:z.1f} mmHg, was taken from the inspired gas."))
    if settings.auto_o2_zero and recording.o2 is not None:
        inspired = -inspired_level(
            survey_channel(recording.o2.samples, recording.sampling_frequency, sign=-1)
        )
        room_air = _ROOM_AIR_O2 * settings.dry_pressure_mmhg / signals.mmhg_per_unit(recording.o2)
        signals = _changed(signals, o2_zero=inspired - room_air)
        notes.append(Note("The O2 zero was set so that the inspired gas is room air, 20.93 %."))
    return signals


def _best_first(pairings: list[Pairing]) -> list[Pairing]:
    """The best pairing and those that are as good, shortest lag first."""
    if not pairings:
        return []
    top = max(pairing.share for pairing in pairings)
    best = min((p for p in pairings if p.share > 0.8 * top), key=lambda p: p.scatter_s)
    return sorted((p for p in pairings if p.rivals(best)), key=lambda p: abs(p.lag_s))


def _choose_sign(settings: Settings, phases: Phases, swings: Swings, notes: list[Note]) -> int:
    breaths = {1: phases.expirations(), -1: phases.flipped().expirations()}
    pairings = [p for sign in breaths for p in find_pairings(breaths[sign], swings, sign)]
    leading = _best_first(pairings)
    convincing = bool(leading) and leading[0].share >= _CONVINCING_SHARE
    signs = {pairing.sign for pairing in leading}
    if settings.expiration is not None:
        sign = 1 if settings.expiration == "positive" else -1
        if convincing and sign not in signs:
            text = (
                f"Expiration was given as {settings.expiration}, but CO2 fits "
                f"{_SIGN_NAMES[-sign]} flow better. Check the sign."
            )
            notes.append(Note(text, warning=True))
        return sign

    if settings.delay_ms is not None:
        given_s = settings.delay_ms / 1000
        agreeing = [p for p in leading if abs(p.lag_s - given_s) < _DISAGREEMENT_S]
        if agreeing and convincing:
            leading, signs = agreeing, {agreeing[0].sign}
        elif not (convincing and len(signs) == 1) and len(swings):
            middle_s = (swings.rise_s + swings.fall_s) / 2 - given_s
            votes = {sign: _count_inside(spans, middle_s) for sign, spans in breaths.items()}
            sign = max(votes, key=lambda sign: votes[sign])
            if votes[sign] > 1.5 * votes[-sign]:
                notes.append(Note(f"Expiration is {_SIGN_NAMES[sign]} flow: CO2 is high then."))
                return sign
    if not len(swings):
        raise no_breath_error(None)
    if not leading or (
        len(signs) > 1 and not (convincing and abs(leading[0].lag_s) < _MAINSTREAM_S)
    ):
        raise AmbiguousInputError(
            "The recording does not show whether expiration is positive or negative flow: CO2 "
            "fits both about as well, each with its own delay. Give --expiration.",
            option="--expiration",
            choices=("positive", "negative"),
        )
    sign = leading[0].sign
    if convincing and len(signs) == 1:
        notes.append(Note(f"Expiration is {_SIGN_NAMES[sign]} flow, judging by the timing of CO2."))
    else:
        text = (
            f"Expiration was taken as {_SIGN_NAMES[sign]} flow, on weak evidence. Check the sign."
        )
        notes.append(Note(text, warning=True))
    return sign


def _count_inside(spans: Spans, times_s: Floats) -> int:
    begun, ended = np.searchsorted(spans.start_s, times_s), np.searchsorted(spans.end_s, times_s)
    return int(np.count_nonzero(begun > ended))


def _with_delays(signals: Signals, breaths: Spans, swings: Swings, notes: list[Note]) -> Signals:
    recording, settings = signals.recording, signals.settings
    leading = _best_first(find_pairings(breaths, swings, signals.alignment.flow_sign))
    if leading:
        notes += volume_as_flow_warnings(signals, swings, leading[0])
    if settings.delay_ms is None:
        delay_ms, source = _estimate_delay(signals, swings, leading, notes)
    else:
        delay_ms, source = settings.delay_ms, "given"
        if (
            leading
            and leading[0].share >= _CONVINCING_SHARE
            and all(abs(p.lag_s - delay_ms / 1000) > _DISAGREEMENT_S for p in leading)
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
    return _changed(signals, delay_ms=delay_ms, o2_delay_ms=o2_delay_ms, delay_source=source)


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
        if pairing.share < _CONVINCING_SHARE:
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
                    "apparatus dead space is given; a mainstream sensor has next to no delay."
                )
    delay_ms = _resolved_ms(lag_s)
    text = f"The gas delay, {delay_ms:.0f} ms, was {source}.{doubt}{remark if delay_ms else ''}"
    notes.append(Note(text, warning=bool(doubt)))
    return delay_ms, source
