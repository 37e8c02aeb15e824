"""Holds the artists of a drawing whose parts come and go, so that it can be drawn afresh."""

from matplotlib.artist import Artist
from matplotlib.axes import Axes


class ShapeGroup:
    """Artists on one axes that are removed together. They never affect its limits or layout."""

    def __init__(self, axes: Axes) -> None:
        self.axes = axes
        self.shapes: list[Artist] = []

    def add(self, artist: Artist) -> None:
        artist.set_in_layout(False)
        self.shapes.append(self.axes.add_artist(artist))

    def clear(self) -> None:
        while self.shapes:
            self.shapes.pop().remove()
