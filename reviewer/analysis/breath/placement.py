"""Places the markers of a batch of breaths.

A marker that an operator has moved is pinned, and stays where it was put. Every other marker is
placed by its rule, from the pinned ones. NaN stands for a marker that cannot be found.
"""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from reviewer.analysis.arrays import Floats
from reviewer.analysis.breath.capnograms import Capnograms
from reviewer.analysis.breath.marked import MarkedBreaths
from reviewer.analysis.breath.markers import neighbours
from reviewer.analysis.curve import Curve, Lines

Pins: TypeAlias = Mapping[str, Floats]  # a time per breath for every marker; NaN is unpinned
_PLACED_BY_VOLUME = ("inflection", "phase3_start", "fit_from", "fit_to", "fowler")


def place_markers(capnograms: Capnograms, pins: Pins) -> MarkedBreaths:
    """Place every marker but the Rahn point, which needs O2 and is placed in methods/rahn.py."""
    traces, curve, model = capnograms.traces, capnograms.volume_capnogram, capnograms.model
    vt, volume_at, window = capnograms.vt, capnograms.volume_at, capnograms.fit_window_ml
    pinned_ml = {key: volume_at.at(pins[key]) for key in _PLACED_BY_VOLUME}

    phase2_s = between_pins("phase2_start", capnograms.foot_s, pins)
    phase2, end_tidal = volume_at.at(phase2_s), volume_at.at(capnograms.end_tidal_s)

    # The inflection is the steepest point of the model, and its tangent is the phase II line.
    steepest = _if_between(phase2, model.steepest, end_tidal)
    inflection = pinned_or(
        pinned_ml["inflection"], np.where(steepest >= pinned_ml["phase3_start"], np.nan, steepest)
    )
    phase2_line = model.tangent(inflection, curve)

    # Phase III starts where that line meets the plateau line (Arnold, Appendix 2).
    fit_from, fit_to = _window_with_pins(window, pinned_ml, phase2, vt)
    plateau_line = curve.line(fit_from, fit_to)
    meeting = _meeting(phase2_line, plateau_line)
    phase3 = _if_between(inflection, meeting, end_tidal)

    # A moved phase III start carries the fit window, which keeps its share of the way to the end.
    moved = ~np.isnan(pinned_ml["phase3_start"])
    if moved.any():
        # It is carried from the place that phase III would have without this pin.
        free_inflection = pinned_or(pinned_ml["inflection"], steepest)
        if not np.array_equal(free_inflection, inflection, equal_nan=True):
            meeting = _meeting(model.tangent(free_inflection, curve), plateau_line)
        origin = pinned_or(_if_between(phase2, meeting, end_tidal), window[0])
        scale = (vt - pinned_ml["phase3_start"]) / (vt - origin)
        first, last = (np.where(moved, vt - (vt - edge) * scale, edge) for edge in window)
        fit_from, fit_to = _window_with_pins((first, last), pinned_ml, phase2, vt)
        plateau_line = curve.line(fit_from, fit_to)

    fowler = pinned_or(pinned_ml["fowler"], _equal_area_front(curve, plateau_line, phase2, fit_to))
    marker_ml = {
        "inflection": inflection,
        "phase3_start": pinned_or(pinned_ml["phase3_start"], phase3),
        "fit_from": fit_from,
        "fit_to": fit_to,
        "fowler": np.full(len(vt), np.nan) if traces.flow_ml_s is None else fowler,
    }
    marker_s = {
        key: pinned_or(pins[key], capnograms.time_at.at(volume_ml))
        for key, volume_ml in marker_ml.items()
    }
    marker_s |= {
        "start": traces.time_s[:, 0],
        "phase2_start": phase2_s,
        "end_tidal": capnograms.end_tidal_s,
        "end": traces.time_s[:, -1],
    }
    marker_ml |= {"phase2_start": phase2, "end_tidal": end_tidal}
    return MarkedBreaths(
        **vars(capnograms),
        marker_s=marker_s,
        marker_ml=marker_ml,
        plateau_line=plateau_line,
        phase2_line=phase2_line,
    )


def pinned_or(pinned: Floats, automatic: Floats) -> Floats:
    """Each breath's pinned value, or its automatic one where it has no pin."""
    return np.where(np.isnan(pinned), automatic, pinned)


def between_pins(key: str, time_s: Floats, pins: Pins) -> Floats:
    """The marker's pin, or else `time_s`, kept on its own side of the other pins."""
    before, after = neighbours(key)
    earliest = np.fmax.reduce([pins[other] for other in before])
    latest = np.fmin.reduce([pins[other] for other in after])
    time_s = np.where(time_s < earliest, earliest, np.where(time_s > latest, latest, time_s))
    return pinned_or(pins[key], time_s)


def _if_between(low: Floats, value: Floats, high: Floats) -> Floats:
    return np.where((value > low) & (value < high), value, np.nan)


def _window_with_pins(
    window: tuple[Floats, Floats], pinned_ml: Mapping[str, Floats], earliest: Floats, vt: Floats
) -> tuple[Floats, Floats]:
    """The fit window with its pinned edges in place.

    Where a pinned edge has passed the other one, that one moves on and keeps the window's width.
    """
    width = window[1] - window[0]
    first = pinned_or(pinned_ml["fit_from"], np.fmax(window[0], earliest))
    last = pinned_or(pinned_ml["fit_to"], window[1])
    passed = first >= last
    last = np.where(passed & np.isnan(pinned_ml["fit_to"]), np.minimum(first + width, vt), last)
    return np.where(first >= last, np.fmax(last - width, earliest), first), last


def _meeting(phase2: Lines, plateau: Lines) -> Floats:
    """The volume at which the two lines cross, if the phase II line is the steeper."""
    meeting = (plateau.intercept - phase2.intercept) / (phase2.slope - plateau.slope)
    return np.where(phase2.slope > plateau.slope, meeting, np.nan)


def _equal_area_front(curve: Curve, plateau: Lines, phase2: Floats, fit_to: Floats) -> Floats:
    """Fowler's front: the upright that leaves as much area under the plateau line as the curve has.

    Both areas end at `fit_to`. Over a width w before it, the line encloses level w - slope w^2 / 2.
    That quadratic is solved in the form that also holds for a slope of zero.
    """
    area = curve.area_to(fit_to) - curve.area_to(phase2)
    level = plateau.at(fit_to)
    width = 2 * area / (level + np.sqrt(level**2 - 2 * plateau.slope * area))
    return _if_between(np.zeros_like(fit_to), fit_to - width, fit_to)
