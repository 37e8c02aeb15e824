"""Warns of what is wrong with a whole recording, such as a wrong unit, with the likely cause."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from reviewer.analysis.arrays import median_or_nan
from reviewer.analysis.results import BreathTable
from reviewer.analysis.signals import Signals
from reviewer.errors import Option
from reviewer.recording.model import Note, warn

SLIGHT_REBREATHING_FRACTION = 0.004
_LARGEST_HUMAN_ML = 4500.0
_TIDAL_VOLUME_ML = (1.0, 16_000.0)  # up to a galloping horse
_MANY_UNEVEN = 0.25  # of the breaths
_END_TIDAL_MMHG = (10.0, 110.0)
_INSPIRED_PO2_SHARE = (0.08, 1.05)  # of the dry pressure
_RATE_PER_MIN = (2.0, 130.0)
_IMBALANCE = 0.05  # as an offset of flow, this moves a dead space by about as much


def _outside(value: float, limits: tuple[float, float]) -> bool:
    return value < limits[0] or value > limits[1]


def notes_about(
    breaths: BreathTable, signals: Signals, better_window: tuple[float, float] | None
) -> Iterator[Note]:
    """Check the typical breath against what lungs give, and sum up the flags.

    `better_window` is a fit window that suits the uneven plateaus, in shares of VT.
    """
    measures = breaths.measures
    vt_ml, end_tidal, rate, inspired_co2, inspired_o2 = (
        median_or_nan(measures[key])
        for key in (
            "vt_ml",
            "end_tidal_pco2_mmhg",
            "rate_per_min",
            "inspired_pco2_mmhg",
            "inspired_po2_mmhg",
        )
    )
    too_large_for_a_person = vt_ml > _LARGEST_HUMAN_ML
    if _outside(vt_ml, _TIDAL_VOLUME_ML) or (too_large_for_a_person and signals.settings.height_cm):
        yield warn(
            f"The typical breath is {vt_ml / 1000:.3g} L, which is implausible. The flow unit or "
            "gain is probably wrong (L/min read as L/s gives 60 times too much)."
        )
    elif too_large_for_a_person:
        yield Note(
            f"The typical breath is {vt_ml / 1000:.3g} L, as in a horse. If the subject is "
            "smaller, check the flow unit and gain."
        )
    if _outside(end_tidal, _END_TIDAL_MMHG):
        yield warn(
            f"End-tidal PCO2 is typically {end_tidal:.3g} mmHg, which is implausible. The CO2 "
            "unit or gain is probably wrong."
        )
    if inspired_co2 < -2:
        yield warn(f"Inspired PCO2 is {inspired_co2:.1f} mmHg. The CO2 zero is probably wrong.")
    if inspired_co2 > SLIGHT_REBREATHING_FRACTION * signals.settings.dry_pressure_mmhg:
        yield warn(
            f"Inspired PCO2 is typically {inspired_co2:.1f} mmHg: gas is rebreathed, the analyser "
            "is slow, or its zero is off, which an automatic CO2 zero corrects.",
            Option("co2-zero", "auto"),
        )
    if _outside(inspired_o2 / signals.settings.dry_pressure_mmhg, _INSPIRED_PO2_SHARE):
        yield warn(
            f"Inspired PO2 is {inspired_o2:.3g} mmHg. The O2 unit or gain is probably wrong."
        )
    if _outside(rate, _RATE_PER_MIN):
        yield warn(
            f"The rate is {rate:.3g} breaths a minute, which is implausible. The sampling rate "
            "or the unit of time is probably wrong."
        )
    with np.errstate(all="ignore"):
        excesses = measures["vt_ml"] / measures["vti_ml"] - 1
    excess = median_or_nan(excesses)
    # Breaths differ by themselves, so the imbalance has to stand out of their scatter.
    scatter = median_or_nan(abs(excesses - excess)) / np.sqrt(len(breaths))
    if abs(excess) > max(_IMBALANCE, 4 * scatter):
        yield warn(
            f"Expired volumes are {abs(excess):.0%} {'above' if excess > 0 else 'below'} "
            "inspired ones. Check the flow zero, which can be found automatically, and look for a "
            "leak.",
            Option("flow-zero", "auto"),
        )
    yield from _about_the_flags(breaths, signals, better_window)


def _about_the_flags(
    breaths: BreathTable, signals: Signals, better_window: tuple[float, float] | None
) -> Iterator[Note]:
    """Warnings for flags that so many breaths have that the cause lies in the recording."""
    counts = Counter(flag for flags in breaths.flags for flag in flags)
    explained = {"o2_change", "impossible_value"}
    if counts["o2_change"]:
        first = next(row for row, flags in enumerate(breaths.flags) if "o2_change" in flags)
        yield warn(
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
        options = []
        if better_window:
            low, high = (round(100 * share) for share in better_window)
            text += f" Another part of it is straighter: fit from {low} to {high} % of VT."
            options = [Option("fit-percent", f"{low} {high}")]
        yield warn(text, *options)
    flagged = sum(not explained.issuperset(flags) for flags in breaths.flags)
    if signals.has_flow and flagged > max(2, len(breaths) / 2):
        yield warn(
            f"{sum(map(bool, breaths.flags))} of {len(breaths)} breaths are flagged. If the "
            "recording is sound, check the delay, the sign of expiration, and that the flow "
            "channel is not a volume."
        )
