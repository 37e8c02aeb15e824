"""Decides what may be shown of a breath.

In blind marking the operator must not see where the analysis put its markers. That rule is enforced
here, once for every plot and table.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from reviewer.analysis.breath.markers import BLIND_MARKERS, ENDS
from reviewer.analysis.results import Curves, MeasuredBreath
from reviewer.analysis.signals import Signals
from reviewer.session.review.manual_results import no_result
from reviewer.session.review.records import BreathState


@dataclass(frozen=True)
class ShownBreath:
    """One breath as the window shows it, with the signals around it.

    `origin_s` is the recording time that reads zero on the time axis. It stays put while the start
    marker is dragged.
    """

    signals: Signals
    breath: MeasuredBreath
    origin_s: float
    automatic_markers: Mapping[str, float | None] = field(default_factory=dict)
    blind: bool = False
    rejected: bool = False

    @cached_property
    def to_place(self) -> tuple[str, ...]:
        """The markers that a blind operator has yet to place."""
        return tuple(key for key in BLIND_MARKERS if self.blind and key not in self.breath.pins)

    @property
    def measured(self) -> bool:
        """Whether results may be shown: none of them may rest on a marker that is still hidden."""
        return not self.to_place

    @property
    def hides_ends(self) -> bool:
        """Whether start and end are hidden. Without flow they come from the CO2 curve, too."""
        return self.blind and not self.signals.has_flow

    @property
    def extent_s(self) -> tuple[float, float]:
        """The first and last time of the stretch of signal that is drawn bold as this breath."""
        if self.hides_ends:
            return self.breath.result.span.roughly_s
        time_s = self.breath.curves.time_s
        return float(time_s[0]), float(time_s[-1])

    @cached_property
    def markers(self) -> dict[str, float]:
        """The time of each marker that may be shown."""
        return {
            key: time_s
            for key, time_s in self.breath.result.markers.items()
            if time_s is not None
            and (not self.hides_ends if key in ENDS else self.measured or key in self.breath.pins)
        }

    def ghost(self, key: str) -> float | None:
        """Return where the analysis had put a marker that the operator moved, unless blind."""
        moved = key in self.breath.pins and not self.blind
        return self.automatic_markers.get(key) if moved else None


def unmeasured(signals: Signals, state: BreathState, reason: str) -> MeasuredBreath:
    """Wrap the bare signals of a breath that cannot be measured, so that it can still be seen."""
    signal = signals.window(state.start_s, state.end_s)
    position = signal.time_s - signal.time_s[0]
    if signal.flow_ml_s is not None:
        position = np.cumsum(np.fmax(signal.flow_ml_s, 0)) / signals.recording.sampling_frequency
    curves = Curves(
        time_s=signal.time_s,
        position=position,
        flow_ml_s=signal.flow_ml_s,
        pco2_mmhg=signal.pco2_mmhg,
        po2_mmhg=None,
        model_pco2_mmhg=None,
        cumulative_co2_ml=None,
        exchange_ratio=None,
        plateau_line=None,
        phase2_line=None,
    )
    return MeasuredBreath(no_result(state.span, reason), curves, state.pins)
