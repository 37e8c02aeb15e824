"""Places the markers of a batch of breaths: each where it is pinned, or else by its rule."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from reviewer.analysis.arrays import Floats
from reviewer.analysis.breath.capnograms import Shape
from reviewer.analysis.breath.markers import neighbours
from reviewer.analysis.curve import Curve

Pins: TypeAlias = Mapping[str, Floats]  # a time per breath for every marker; NaN is unpinned
_ON_VOLUME = ("inflection", "phase3_start", "fit_from", "fit_to", "fowler")


@dataclass(frozen=True)
class Geometry(Shape):
    """What the methods share: the shape, with the markers and the two lines on it."""

    plateau_line: tuple[Floats, Floats]  # intercept and slope, above the inspired level
    phase2_line: tuple[Floats, Floats]
    times: dict[str, Floats]  # by marker
    positions: dict[str, Floats]


def pinned_or(pinned: Floats, automatic: Floats) -> Floats:
    return np.where(np.isnan(pinned), automatic, pinned)


def between_pins(key: str, time_s: Floats, pins: Pins) -> Floats:
    """The marker's pin, or else `time_s` kept on its own side of the other pins."""
    before, after = neighbours(key)
    earliest = np.fmax.reduce([pins[other] for other in before])
    latest = np.fmin.reduce([pins[other] for other in after])
    time_s = np.where(time_s < earliest, earliest, np.where(time_s > latest, latest, time_s))
    return pinned_or(pins[key], time_s)


def _window_with_pins(
    window: tuple[Floats, Floats], pinned: Mapping[str, Floats], earliest: Floats, length: Floats
) -> tuple[Floats, Floats]:
    """An unpinned edge that a pinned one has passed keeps the window's width beyond it."""
    width = window[1] - window[0]
    first = pinned_or(pinned["fit_from"], np.fmax(window[0], earliest))
    last = pinned_or(pinned["fit_to"], window[1])
    passed = first >= last
    last = np.where(passed & np.isnan(pinned["fit_to"]), np.minimum(first + width, length), last)
    return np.where(first >= last, np.fmax(last - width, earliest), first), last


def _meeting(phase2: tuple[Floats, Floats], plateau: tuple[Floats, Floats]) -> Floats:
    meeting = (plateau[0] - phase2[0]) / (phase2[1] - plateau[1])
    return np.where(phase2[1] > plateau[1], meeting, np.nan)


def _equal_area_front(
    excess: Curve, plateau: tuple[Floats, Floats], foot: Floats, fit_to: Floats
) -> Floats:
    area = excess.area_to(fit_to) - excess.area_to(foot)
    level = plateau[0] + plateau[1] * fit_to
    # Solves level w - slope w^2 / 2 = area for the width w, in the form that allows a zero slope.
    front = fit_to - 2 * area / (level + np.sqrt(level**2 - 2 * plateau[1] * area))
    return np.where((front > 0) & (front < fit_to), front, np.nan)


def place_markers(shape: Shape, pins: Pins) -> Geometry:
    """Every marker but the Rahn point, which its method places."""
    traces, excess, model, length = shape.traces, shape.excess, shape.model, shape.length
    position_at, window, end_tidal_s = shape.position_at, shape.fit_window, shape.end_tidal_s
    pinned = {key: position_at.at(pins[key]) for key in _ON_VOLUME}

    phase2_s = between_pins("phase2_start", shape.foot_s, pins)
    foot, last_gas = position_at.at(phase2_s), position_at.at(end_tidal_s)
    steepest = np.where(
        (model.steepest > foot) & (model.steepest < last_gas), model.steepest, np.nan
    )
    inflection = pinned_or(
        pinned["inflection"], np.where(steepest >= pinned["phase3_start"], np.nan, steepest)
    )
    phase2_line = shape.memo.of("tangent", lambda: model.tangent(inflection, excess), inflection)

    fit_from, fit_to = _window_with_pins(window, pinned, foot, length)
    plateau_line = excess.line(fit_from, fit_to)
    meeting = _meeting(phase2_line, plateau_line)
    phase3 = np.where((meeting > inflection) & (meeting < last_gas), meeting, np.nan)

    moved = ~np.isnan(pinned["phase3_start"])
    if moved.any():
        # The window is carried from the place that phase III would have without this pin.
        unbound = pinned_or(pinned["inflection"], steepest)
        if not np.array_equal(unbound, inflection, equal_nan=True):
            meeting = _meeting(model.tangent(unbound, excess), plateau_line)
        origin = np.where((meeting > foot) & (meeting < last_gas), meeting, window[0])
        scale = (length - pinned["phase3_start"]) / (length - origin)
        first, last = (np.where(moved, length - (length - edge) * scale, edge) for edge in window)
        fit_from, fit_to = _window_with_pins((first, last), pinned, foot, length)
        plateau_line = excess.line(fit_from, fit_to)

    front = _equal_area_front(excess, plateau_line, foot, fit_to)
    positions = {
        "inflection": inflection,
        "phase3_start": pinned_or(pinned["phase3_start"], phase3),
        "fit_from": fit_from,
        "fit_to": fit_to,
        "fowler": pinned_or(pinned["fowler"], front),
    }
    if traces.flow_ml_s is None:
        positions["fowler"] = np.full(len(length), np.nan)
    times = {key: pinned_or(pins[key], shape.time_at.at(place)) for key, place in positions.items()}
    times |= {
        "start": traces.time_s[:, 0],
        "phase2_start": phase2_s,
        "end_tidal": end_tidal_s,
        "end": traces.time_s[:, -1],
    }
    positions |= {"phase2_start": foot, "end_tidal": last_gas}
    return Geometry(
        **vars(shape),
        plateau_line=plateau_line,
        phase2_line=phase2_line,
        times=times,
        positions=positions,
    )
