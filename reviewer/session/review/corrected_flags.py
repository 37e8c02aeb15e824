"""Works out the flags of corrected breaths under one analysis, and remembers them."""

from collections.abc import Mapping

from reviewer.analysis.quality.corrections import Neighbours, Places, flags_after_correction
from reviewer.analysis.results import BreathResult
from reviewer.analysis.spans import Span
from reviewer.session.storage.analysis import BLOCK_BREATHS, StoredAnalysis


class CorrectedFlags:
    """A breath is given by its index among the automatic ones, or None if it was made by hand."""

    def __init__(self, analysis: StoredAnalysis) -> None:
        self._analysis = analysis
        self._known: dict[object, tuple[str, ...]] = {}
        self._neighbours: dict[int, tuple[int, Neighbours]] = {}  # by block, with its first index

    def known(
        self, index: int | None, span: Span, pins: Mapping[str, float]
    ) -> tuple[str, ...] | None:
        """The flags of a breath with these pins, or None if it has yet to be measured."""
        return self._known.get((index, span, frozenset(pins.items())))

    def find(
        self,
        index: int | None,
        pins: Mapping[str, float],
        result: BreathResult,
        places: Places | None,
        *,
        remember: bool = True,
    ) -> tuple[str, ...]:
        """The flags of a breath measured with these pins. Without `places` that has failed."""
        flags = self.known(index, result.span, pins)
        if flags is None:
            automatic = None if index is None else self._analysis.result(index)
            flags = automatic.flags if automatic else ()
            if places is not None:
                nearby = self._nearby(index, result.span)
                flags = flags_after_correction(result, places, pins, automatic, nearby)
            if remember:
                self._known[index, result.span, frozenset(pins.items())] = flags
        return flags

    def _nearby(self, index: int | None, span: Span) -> dict[str, list[float]]:
        if index is None:
            after = int(self._analysis.starts_s.searchsorted((span.start_s + span.end_s) / 2))
            index = max(after - 1, 0)
        block = index // BLOCK_BREATHS
        if block not in self._neighbours:
            first, breaths = self._analysis.blocks_around(block)
            self._neighbours[block] = first, Neighbours.of(breaths)
        first, neighbours = self._neighbours[block]
        return neighbours.around(index - first)
