"""What lies under the moving artists. When one scale changes, only that axis is drawn anew."""

from collections.abc import Hashable, Mapping

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from numpy.typing import NDArray

from reviewer.analysis.arrays import Indices

_REMEMBERED = 48  # looks, so that going back to an earlier scale draws nothing


class Backdrop:
    """`canvas` is the renderer's pixels, just after it has drawn the figure without its axes."""

    def __init__(self, renderer: RendererBase, canvas: NDArray[np.uint32]) -> None:
        self._renderer, self._canvas = renderer, canvas.reshape(-1)
        self._bare = canvas.copy()
        self.pixels = self._bare
        self._looks: list[tuple[Artist, Hashable]] = []
        self._inks: dict[tuple[Artist, Hashable], tuple[Indices, NDArray[np.uint32]]] = {}

    def show(self, scales: Mapping[Artist, Hashable]) -> bool:
        """Each axis comes with a key for its look. If any is new, say so, and paint the canvas."""
        looks = list(scales.items())
        if looks == self._looks:
            return False
        self._looks, self._canvas[:] = looks, self._bare.reshape(-1)
        for look in looks:
            self._inks[look] = self._inks.pop(look) if look in self._inks else self._ink_of(look[0])
        for places, colours in map(self._inks.__getitem__, looks):
            self._canvas[places] = colours
        while len(self._inks) > _REMEMBERED:
            del self._inks[next(iter(self._inks))]
        self.pixels = self._canvas.reshape(self._bare.shape).copy()
        return True

    def _ink_of(self, axis: Artist) -> tuple[Indices, NDArray[np.uint32]]:
        bare = self._bare.reshape(-1)
        axis.draw(self._renderer)
        places = np.flatnonzero(self._canvas != bare)
        colours, self._canvas[places] = self._canvas[places], bare[places]
        return places, colours
