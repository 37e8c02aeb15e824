"""What is wrong with a recording as a whole, each with its likely cause."""

from collections import Counter

import numpy as np

from reviewer.analysis.gas_swings import Swings
from reviewer.analysis.pairing import Pairing
from reviewer.analysis.results import BreathTable, Floats
from reviewer.analysis.signals import Signals
from reviewer.errors import InputError
from reviewer.recording.model import Note

SLIGHT_REBREATHING_FRACTION = 0.004
_LARGEST_HUMAN_ML = 4500.0
_TIDAL_VOLUME_ML = (1.0, 16_000.0)  # up to a galloping horse
_MANY_UNEVEN = 0.25  # of the breaths
_END_TIDAL_MMHG = (10.0, 110.0)
_INSPIRED_PO2_SHARE = (0.08, 1.05)  # of the dry pressure
_RATE_PER_MIN = (2.0, 130.0)
_IMBALANCE = 0.05  # as an offset of flow, this moves a dead space by about as much
_BALANCE_REMEDY = "Check the flow zero (--flow-zero auto finds it), and look for a leak."


def no_breath_error(signals: Signals | None) -> InputError:
    """Says why there is no whole breath. Without `signals`, it is the CO2 that shows none."""
    if signals is None or not signals.has_flow:
        return InputError(
            "No whole breath was found: CO2 never rises and falls again. Check that the right "
            "channel is chosen as CO2 (--co2), and that the recording is long enough."
        )
    recording = signals.recording
    flow = signals.flow(0, min(recording.sample_count, 2_000_000))
    missing = np.isnan(flow + signals.pco2(0, len(flow)))
    gap_count = np.count_nonzero(missing[:-1] & ~missing[1:])
    flow = flow[~np.isnan(flow)]
    low, high = np.percentile(flow, [1, 99]) if len(flow) else (0.0, 0.0)
    if low == high:
        cause = "flow never changes. Check that the right channel is chosen as flow (--flow)."
    elif min(-low, high) < 0.1 * (high - low):
        cause = (
            "flow never changes direction, and does not rest at zero between the breaths. If it "
            "has an offset, give --flow-zero auto, or behind a one-way valve the reading at rest. "
            "If a volume was taken as flow, use --volume."
        )
    elif gap_count > 1:
        cause = (
            f"the data have {gap_count} gaps, and no breath is measured across one. Check the "
            "time column, and how the file was exported."
        )
    else:
        cause = (
            f"the {recording.duration_s:.1f} s of data hold no expiration with both its start "
            "and its end. Check the flow channel and the sampling rate, or record for longer."
        )
    return InputError(f"No whole breath was found: {cause}")


def volume_as_flow_warnings(signals: Signals, swings: Swings, pairing: Pairing) -> list[Note]:
    """CO2 falls as flow crosses zero. If it keeps better time with the peaks, this is a volume."""
    breaths, fall_s = pairing.breaths, swings.fall_s[pairing.swings]
    lags_s = []
    for start_s, end_s, at_s in zip(breaths.start_s[:60], breaths.end_s, fall_s, strict=False):
        window = signals.window(start_s, 2 * end_s - start_s)
        flow = np.nan_to_num(np.asarray(window.flow_ml_s))
        lags_s.append(at_s - window.time_s[[np.argmax(flow), np.argmin(flow)]])
    scatter_s = np.median(abs(lags_s - np.median(lags_s, axis=0)), axis=0).min()
    if len(lags_s) < 6 or 3 * scatter_s + 0.01 > pairing.scatter_s:
        return []
    text = (
        "CO2 falls at the peaks of the flow channel and not at its zeros, so the channel is "
        "probably a volume. If so, choose it as the volume (--volume)."
    )
    return [Note(text, warning=True)]


def _median(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else np.nan


def _outside(value: float, limits: tuple[float, float]) -> bool:
    return value < limits[0] or value > limits[1]


def notes_about(
    breaths: BreathTable, signals: Signals, better_window: tuple[float, float] | None
) -> list[Note]:
    """`better_window` suits the uneven plateaus, in shares of the breath."""
    measures = breaths.measures
    vt_ml, end_tidal, rate, inspired_co2, inspired_o2 = (
        _median(measures[key])
        for key in (
            "vt_ml",
            "end_tidal_pco2_mmhg",
            "rate_per_min",
            "inspired_pco2_mmhg",
            "inspired_po2_mmhg",
        )
    )
    texts, remarks = [], []
    too_large_for_a_person = vt_ml > _LARGEST_HUMAN_ML
    if _outside(vt_ml, _TIDAL_VOLUME_ML) or (too_large_for_a_person and signals.settings.height_cm):
        texts.append(
            f"The typical breath is {vt_ml / 1000:.3g} L, which is implausible. The flow unit or "
            "gain is probably wrong (L/min read as L/s gives 60 times too much)."
        )
    elif too_large_for_a_person:
        remarks.append(
            f"The typical breath is {vt_ml / 1000:.3g} L, as in a horse. If the subject is "
            "smaller, check the flow unit and gain."
        )
    if _outside(end_tidal, _END_TIDAL_MMHG):
        texts.append(
            f"End-tidal PCO2 is typically {end_tidal:.3g} mmHg, which is implausible. The CO2 "
            "unit or gain is probably wrong."
        )
    if inspired_co2 < -2:
        texts.append(f"Inspired PCO2 is {inspired_co2:.1f} mmHg. The CO2 zero is probably wrong.")
    if inspired_co2 > SLIGHT_REBREATHING_FRACTION * signals.settings.dry_pressure_mmhg:
        texts.append(
            f"Inspired PCO2 is typically {inspired_co2:.1f} mmHg: gas is rebreathed, the analyser "
            "is slow, or its zero is off (--co2-zero auto corrects that)."
        )
    if _outside(inspired_o2 / signals.settings.dry_pressure_mmhg, _INSPIRED_PO2_SHARE):
        texts.append(
            f"Inspired PO2 is {inspired_o2:.3g} mmHg. The O2 unit or gain is probably wrong."
        )
    if _outside(rate, _RATE_PER_MIN):
        texts.append(
            f"The rate is {rate:.3g} breaths a minute, which is implausible. The sampling rate "
            "or the unit of time is probably wrong."
        )
    with np.errstate(all="ignore"):
        excesses = measures["vt_ml"] / measures["vti_ml"] - 1
    excess = _median(excesses)
    # Breaths differ by themselves, so the imbalance has to stand out of their scatter.
    scatter = _median(abs(excesses - excess)) / np.sqrt(len(breaths))
    if abs(excess) > max(_IMBALANCE, 4 * scatter):
        texts.append(
            f"Expired volumes are {abs(excess):.0%} {'above' if excess > 0 else 'below'} "
            f"inspired ones. {_BALANCE_REMEDY}"
        )
    texts += _about_the_flags(breaths, signals, better_window)
    return [*map(Note, remarks), *(Note(text, warning=True) for text in texts)]


def _about_the_flags(
    breaths: BreathTable, signals: Signals, better_window: tuple[float, float] | None
) -> list[str]:
    counts, texts = Counter(flag for flags in breaths.flags for flag in flags), []
    explained = {"o2_change", "impossible_value"}
    if counts["o2_change"]:
        first = next(row for row, flags in enumerate(breaths.flags) if "o2_change" in flags)
        texts.append(
            f"The inspired O2 changes by {breaths.markers['start'][first]:.0f} s. Until the lung "
            "has washed in, the exchange ratio, the O2 uptake and the alveolar PO2 do not hold."
        )
    if counts["uneven_plateau"] > max(2, _MANY_UNEVEN * len(breaths)):
        explained.add("uneven_plateau")
        text = (
            f"The plateau is uneven in {counts['uneven_plateau']:,} of {len(breaths):,} breaths: "
            "it has a cleft, waves from the heartbeat (cardiogenic oscillation) or two slopes. "
            "Slope III and Fowler's dead space then depend on the fit window."
        )
        if better_window:
            low, high = (round(100 * share) for share in better_window)
            text += f" Another part of it is straighter: give --fit-percent {low} {high}."
        texts.append(text)
    flagged = sum(not explained.issuperset(flags) for flags in breaths.flags)
    if signals.has_flow and flagged > max(2, len(breaths) / 2):
        texts.append(
            f"{sum(map(bool, breaths.flags))} of {len(breaths)} breaths are flagged. If the "
            "recording is sound, check the delay, the sign of expiration, and that the flow "
            "channel is not a volume."
        )
    return texts
