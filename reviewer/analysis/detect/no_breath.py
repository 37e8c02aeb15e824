"""Explains why no whole breath was found in a recording."""

import numpy as np

from reviewer.analysis.align.gas_waves import no_wave_error
from reviewer.analysis.signals import Signals
from reviewer.errors import InputError, Option


def no_breath_error(signals: Signals) -> InputError:
    """The error for a recording in which no breath was found, with the likeliest cause."""
    if not signals.has_flow:
        return no_wave_error()
    recording = signals.recording
    flow = signals.flow(0, min(recording.sample_count, 2_000_000))
    missing = np.isnan(flow + signals.pco2(0, len(flow)))
    gap_count = np.count_nonzero(missing[:-1] & ~missing[1:])
    flow = flow[~np.isnan(flow)]
    low, high = np.percentile(flow, [1, 99]) if len(flow) else (0.0, 0.0)
    options = []
    if low == high:
        cause = "flow never changes. Check that the right channel is chosen as flow."
        options = [Option("flow")]
    elif min(-low, high) < 0.1 * (high - low):
        cause = (
            "flow never changes direction, and does not rest at zero between the breaths. If it "
            "has an offset, set the flow zero to auto, or behind a one-way valve to the reading at "
            "rest. If a volume was taken as flow, choose it as the volume."
        )
        options = [Option("flow-zero", "auto"), Option("volume")]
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
    return InputError(f"No whole breath was found: {cause}", *options)
