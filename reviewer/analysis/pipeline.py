"""The automatic analysis of a whole recording."""

from dataclasses import replace

import numpy as np

from reviewer.analysis.alignment import align_and_find_breaths
from reviewer.analysis.measure import Batch, measure_table
from reviewer.analysis.plausibility import no_breath_error, warnings_about
from reviewer.analysis.quality import Inspector
from reviewer.analysis.results import Analysis, Mask
from reviewer.analysis.settings import Settings
from reviewer.analysis.signals import Signals
from reviewer.analysis.traces import Spans
from reviewer.progress import Progress, no_progress
from reviewer.recording.model import Recording

_DEFAULTS = Settings()
_CHUNK_SAMPLES = 500_000


def analyze(
    recording: Recording, settings: Settings = _DEFAULTS, progress: Progress = no_progress
) -> Analysis:
    progress(0.0, "Aligning flow and gas")
    aligned = align_and_find_breaths(recording, settings)
    signals = aligned.signals
    spans = aligned.breaths[np.flatnonzero(_has_all_gas(signals, aligned.breaths))]
    if not len(spans):
        raise no_breath_error(signals)

    inspector = Inspector(signals, len(spans))
    done = 0

    def on_batch(batch: Batch) -> None:
        nonlocal done
        inspector.inspect(batch)
        done += len(batch.rows)
        progress(0.25 + 0.75 * done / len(spans), "Measuring breaths")

    progress(0.25, "Measuring breaths")
    breaths = measure_table(signals, spans, on_batch=on_batch)
    breaths = replace(breaths, flags=inspector.flags(breaths))
    notes = (*aligned.notes, *warnings_about(breaths, signals))
    return Analysis(settings, signals.alignment, breaths, notes)


def _has_all_gas(signals: Signals, spans: Spans) -> Mask:
    """Flow is whole within every span, but the delayed CO2 may meet a gap or run out."""
    rate, count = signals.recording.sampling_frequency, signals.recording.sample_count
    first, last = np.floor(spans.start_s * rate), np.ceil(spans.end_s * rate)
    whole = np.ones(len(spans), dtype=bool)
    for chunk in range(0, count + 1, _CHUNK_SAMPLES):
        pco2 = signals.pco2(chunk, min(chunk + _CHUNK_SAMPLES, count + 1))
        gaps = chunk + np.flatnonzero(np.isnan(pco2))
        whole &= np.searchsorted(gaps, first) == np.searchsorted(gaps, last, side="right")
    return whole
