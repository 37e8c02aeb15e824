"""Fits one gas delay and one re-inspired volume to the breaths of all the recordings of a rig.

Subjects differ more than one subject's breaths do, so together they tell the two apart far better.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reviewer.analysis.alignment import align_and_find_breaths
from reviewer.analysis.delay_fit import centre_and_sd, weigh_volumes
from reviewer.analysis.falls import Falls
from reviewer.analysis.settings import METHOD_VERSION, DelayFit, Settings
from reviewer.errors import InputError
from reviewer.recording.model import Recording

_MOST_BREATHS = 200  # of one recording, so that a long one does not drown the others


def with_shared_delay(settings: Settings, fit: DelayFit | None) -> Settings:
    """In place of any delay that was given. Without a fit, the delay is estimated."""
    return replace(
        settings,
        delay_ms=None,
        delay_method="inspiration",
        shared_delay=fit,
        method_version=METHOD_VERSION,
    )


def falls_for_the_rig(recording: Recording, settings: Settings) -> Falls:
    """Raises InputError, with the reason, for a recording that cannot take part."""
    aligned = align_and_find_breaths(recording, with_shared_delay(settings, None))
    if not aligned.signals.has_flow or aligned.signals.alignment.expiratory_flow_only:
        raise InputError("It has no inspiratory flow, on which the delay is timed.")
    if aligned.timing is None:
        raise InputError("Too few of its breaths have a clear fall of CO2.")
    if aligned.timing.pieces:
        raise InputError("Its delay changes during the recording, so it keeps its own.")
    return aligned.timing.falls.at_most(_MOST_BREATHS)


def fit_rig(recordings: Sequence[Falls], reinspired_ml: float | None = None) -> DelayFit:
    if len(recordings) < 2:
        raise InputError("A shared delay needs at least two usable recordings of the rig.")
    falls = Falls.joined(list(recordings))
    evidence = weigh_volumes(falls, known_ml=reinspired_ml, most_breaths=len(falls))
    fit = evidence.fit() if reinspired_ml is None else evidence.fit_with(reinspired_ml)
    # The breaths of one recording share its errors, which only the other recordings can show.
    own_ms = [1000 * centre_and_sd(one.delays_s(fit.reinspired_ml))[0] for one in recordings]
    error_ms = float(np.ceil(2 * np.std(own_ms, ddof=1) / np.sqrt(len(recordings))))
    return replace(
        fit,
        low_ms=min(fit.low_ms, fit.delay_ms - error_ms),
        high_ms=max(fit.high_ms, fit.delay_ms + error_ms),
        recordings=len(recordings),
    )


def describe_rig(fit: DelayFit) -> str:
    return (
        f"From {fit.breaths:,} breaths in {fit.recordings} recordings, the gas delay is "
        f"{fit.delay_ms:z.0f} ms (95 % interval {fit.low_ms:z.0f} to {fit.high_ms:z.0f} ms), and "
        f"{fit.reinspired_ml:.3g} mL are breathed back past the sensor."
    )
