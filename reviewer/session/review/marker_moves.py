"""Turns the volume or time to which a marker is moved into a pin, and describes the move."""

from reviewer.analysis.breath.markers import MARKERS
from reviewer.analysis.results import MeasuredBreath
from reviewer.errors import MarkerError
from reviewer.session.checks import finite_number

# These allow only for rounding. They are far finer than any move by mouse, key or typed value.
_SAME_TIME_S = 1e-9
_SAME_VOLUME_ML = 1e-6

_ON_THE_CLOCK = " into the recording"


def resolve_time(
    breath: MeasuredBreath,
    marker: str,
    present_s: float | None,
    limits_s: tuple[float, float],
    volume_ml: float | None,
    time_s: float | None,
) -> float | None:
    """Return the time at which to pin a marker, or None if it is there already.

    Exactly one of `volume_ml` and `time_s` must be given. A place outside `limits_s` raises a
    MarkerError that says how much room there is.
    """
    label, curves, (earliest_s, latest_s) = MARKERS[marker].label, breath.curves, limits_s
    has_volume = curves.flow_ml_s is not None
    if (volume_ml is None) == (time_s is None):
        raise MarkerError(f"Say where {label} goes with one of volume_ml and time_s.")
    if volume_ml is None:
        time_s = finite_number(time_s, label, MarkerError)
        if present_s is not None and abs(time_s - present_s) <= _SAME_TIME_S:
            return None
        inside = earliest_s - _SAME_TIME_S <= time_s <= latest_s + _SAME_TIME_S
        asked = f"{time_s:.3f} s"
    elif has_volume:
        volume_ml = finite_number(volume_ml, label, MarkerError)
        # Compared as volumes, because many times share one volume while flow pauses.
        if (
            present_s is not None
            and abs(volume_ml - curves.position_at(present_s)) <= _SAME_VOLUME_ML
        ):
            return None
        least_ml, most_ml = map(curves.position_at, limits_s)
        inside = least_ml - _SAME_VOLUME_ML <= volume_ml <= most_ml + _SAME_VOLUME_ML
        time_s, asked = curves.time_at(volume_ml), f"{volume_ml:.1f} mL"
    else:
        raise MarkerError("This recording has no flow, and so no volume. Give time_s.")
    if earliest_s > latest_s:
        raise MarkerError(f"There is no room for {label}. Move the markers beside it apart.")
    if not inside:
        room = f"from {earliest_s:.3f} to {latest_s:.3f} s"
        if has_volume:
            least_ml, most_ml = map(curves.position_at, limits_s)
            room = f"from {least_ml:.1f} to {most_ml:.1f} mL ({room})"
        raise MarkerError(
            f"{label} cannot go to {asked}: the breath and the other markers leave it room {room}."
        )
    return min(max(time_s, earliest_s), latest_s)


def describe_move(
    marker: str,
    before: MeasuredBreath,
    before_s: float | None,
    after: MeasuredBreath,
    after_s: float,
) -> str:
    """Describe a move for the audit trail, in mL, or in seconds if there is no flow."""
    label = MARKERS[marker].label
    if before_s is None:
        return f"Placed {label} at {_place(marker, after, after_s)}"
    origin = _place(marker, before, before_s).removesuffix(_ON_THE_CLOCK)
    return f"Moved {label} from {origin} to {_place(marker, after, after_s)}"


def _place(marker: str, breath: MeasuredBreath, time_s: float) -> str:
    if breath.curves.flow_ml_s is None or marker == "start":  # the start is always at 0 mL
        return f"{time_s:.3f} s{_ON_THE_CLOCK}"
    return f"{breath.curves.position_at(time_s):.1f} mL"
