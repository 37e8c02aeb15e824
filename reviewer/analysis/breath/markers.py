"""The markers of a breath, and where each may be put."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from reviewer.analysis.results import MeasuredBreath
from reviewer.errors import MarkerError

# Neighbours keep this far apart, so that no span between them is empty.
MINIMUM_GAP_S = 0.002


@dataclass(frozen=True)
class Marker:
    """A point on a breath that the analysis places and an operator may move."""

    key: str
    label: str
    short_label: str
    definition: str
    on_gas: bool = True  # marks a feature of the gas, so that a pin moves with the delay


# fmt: off
MARKERS = {marker.key: marker for marker in (
    Marker("start", "Start of expiration", "Start",
           "The onset of expiratory flow.", on_gas=False),
    Marker("phase2_start", "Phase II start", "II",
           "Where the main upstroke passes 0.1 vol% above the inspired level."),
    Marker("inflection", "Inflection", "Infl",
           "The steepest point of the upstroke. Its tangent is the phase II line."),
    Marker("fowler", "Fowler front", "Fowler",
           "The front that leaves equal areas on its two sides."),
    Marker("phase3_start", "Phase III start", "III",
           "Where the phase II line meets the plateau line."),
    Marker("fit_from", "Fit window start", "Fit from",
           "The start of the stretch to which the plateau line is fitted."),
    Marker("fit_to", "Fit window end", "Fit to",
           "The end of the stretch to which the plateau line is fitted."),
    Marker("rahn", "Rahn point", "Rahn",
           "Where the instantaneous exchange ratio equals that of the whole breath."),
    Marker("end_tidal", "End-tidal point", "ET",
           "The last point before CO2 falls for good."),
    Marker("end", "End of expiration", "End",
           "The onset of inspiratory flow.", on_gas=False),
)}
# fmt: on

ENDS = ("start", "end")
# These lie where hardly any gas flows, so that a small step in volume is a leap in time.
AT_REST = (*ENDS, "end_tidal")
# What an operator places in blind marking. The front and the Rahn point are computed from them.
BLIND_MARKERS = ("phase2_start", "inflection", "phase3_start", "fit_from", "fit_to", "end_tidal")

# The markers that each one has to precede. The fit window may open before phase III does: its
# automatic place is set by the CO2 expired, and in a shallow breath that is on the upstroke.
_PRECEDES = {
    "start": tuple(key for key in MARKERS if key != "start"),
    "phase2_start": tuple(key for key in MARKERS if key not in ("start", "phase2_start")),
    "inflection": ("phase3_start", "rahn", "end_tidal", "end"),
    "fowler": ("fit_to", "end_tidal", "end"),
    "phase3_start": ("end_tidal", "end"),
    "fit_from": ("fit_to", "end"),
    "fit_to": ("end",),
    "rahn": ("end",),
    "end_tidal": ("end",),
    "end": (),
}
# These may sit on the very end of the breath.
_MAY_TOUCH_END = ("fit_to", "end_tidal")
# While unpinned, these make way for the marker that is being moved.
_FOLLOWERS = {
    "start": ("fowler", "fit_from", "fit_to", "rahn"),
    "phase2_start": ("fowler", "fit_from", "fit_to", "rahn"),
    "inflection": ("rahn",),
    "fit_to": ("fowler",),
    "end_tidal": ("fowler",),
    "end": ("fowler", "fit_from", "fit_to", "rahn", "end_tidal"),
}


def available_markers(*, has_flow: bool, has_o2: bool) -> tuple[str, ...]:
    """The keys of the markers that a recording with these channels has."""
    absent = {"fowler": not has_flow, "rahn": not (has_flow and has_o2)}
    return tuple(key for key in MARKERS if not absent.get(key))


def neighbours(key: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The markers that have to come before `key`, and those that have to come after it."""
    return tuple(other for other in MARKERS if key in _PRECEDES[other]), _PRECEDES[key]


def gap_between(earlier: str, later: str) -> float:
    """The least time that has to lie between two markers."""
    return 0.0 if later == "end" and earlier in _MAY_TOUCH_END else MINIMUM_GAP_S


def marker_limits(
    breath: MeasuredBreath,
    key: str,
    *,
    room_s: tuple[float, float] = (-math.inf, math.inf),
    blind: bool = False,
) -> tuple[float, float]:
    """The earliest and latest time that a marker may take.

    `room_s` is what the data and the neighbouring breaths leave for `start` and `end`. In blind
    marking only what the operator can see sets a limit: the pins and the ends of the breath.
    """
    check_marker_key(key)
    times = {
        other: time_s
        for other, time_s in breath.result.markers.items()
        if time_s is not None
        and (
            other in breath.pins or other in ENDS or not (blind or other in _FOLLOWERS.get(key, ()))
        )
    }
    before, after = neighbours(key)
    earliest = max([room_s[0], *(times[k] + gap_between(k, key) for k in before if k in times)])
    latest = min([room_s[1], *(times[k] - gap_between(key, k) for k in after if k in times)])
    present = breath.result.markers[key]
    if present is None or (blind and key not in breath.pins):
        return earliest, latest
    return min(earliest, present), max(latest, present)  # staying put is always allowed


def check_marker_key(key: str) -> None:
    if key not in MARKERS:
        raise MarkerError(f"There is no marker {key!r}. The markers are {', '.join(MARKERS)}.")


def check_pins(pins: Mapping[str, float], start_s: float, end_s: float) -> None:
    """Refuse pins that lie outside the breath from `start_s` to `end_s`, or cross each other."""
    for key, time_s in pins.items():
        check_marker_key(key)
        if not math.isfinite(time_s):
            raise MarkerError(f"{MARKERS[key].label} needs a number, and was given {time_s}.")
    times = {"start": start_s, "end": end_s, **pins}
    for key, time_s in times.items():
        for later in _PRECEDES[key]:
            if later in times and times[later] < time_s:
                raise MarkerError(
                    f"{MARKERS[key].label} ({time_s:.3f} s) has to come before "
                    f"{MARKERS[later].label} ({times[later]:.3f} s)."
                )
