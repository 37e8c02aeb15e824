"""Fits one gas delay and one re-inspired volume to the breaths of all the recordings of a rig.

Subjects differ more than one subject's breaths do, so together they tell the two apart far better.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from reviewer.analysis.align.delay_estimate import try_reinspired_volumes
from reviewer.analysis.align.downstrokes import Downstrokes
from reviewer.analysis.arrays import centre_and_sd
from reviewer.analysis.settings import METHOD_VERSION, DelayFit, Settings
from reviewer.errors import InputError


def with_shared_delay(settings: Settings, fit: DelayFit | None) -> Settings:
    """These settings with the rig's delay in place of any other. None means to estimate it."""
    return replace(
        settings,
        delay_ms=None,
        delay_method="inspiration",
        shared_delay=fit,
        method_version=METHOD_VERSION,
    )


def fit_rig(recordings: Sequence[Downstrokes], reinspired_ml: float | None = None) -> DelayFit:
    """Fit one delay to the downstrokes of several recordings, with its 95 % interval."""
    if len(recordings) < 2:
        raise InputError("A shared delay needs at least two usable recordings of the rig.")
    downstrokes = Downstrokes.joined(list(recordings))
    likelihoods = try_reinspired_volumes(
        downstrokes, known_ml=reinspired_ml, most_breaths=len(downstrokes)
    )
    fit = likelihoods.fit() if reinspired_ml is None else likelihoods.fit_with(reinspired_ml)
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
