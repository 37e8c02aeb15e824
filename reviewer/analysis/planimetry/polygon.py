"""Plane geometry for outlines drawn by hand, which may cross themselves. Vertices are (n, 2)."""

import math

import numpy as np

from reviewer.analysis.arrays import Floats

_CELLS_AT_ONCE = 500_000  # bounds the memory that a scribble takes


def _blocks(rows: int, columns: int) -> list[slice]:
    step = max(_CELLS_AT_ONCE // columns, 1)
    return [slice(first, first + step) for first in range(0, rows, step)]


def _self_crossing_heights(vertices: Floats) -> Floats:
    x, y = vertices.T
    dx, dy = np.roll(x, -1) - x, np.roll(y, -1) - y
    found = []
    for rows in _blocks(len(x), len(x)):
        gap_x, gap_y = x - x[rows, None], y - y[rows, None]
        with np.errstate(all="ignore"):  # parallel edges never meet
            turn = dx[rows, None] * dy - dy[rows, None] * dx
            along = (gap_x * dy - gap_y * dx) / turn
            along_other = (gap_x * dy[rows, None] - gap_y * dx[rows, None]) / turn
            meet = (along > 0) & (along < 1) & (along_other > 0) & (along_other < 1)
            meet &= np.arange(len(x)) > np.arange(len(x))[rows, None]
            found.append((y[rows, None] + along * dy[rows, None])[meet])
    return np.concatenate(found)


def _cut(vertices: Floats, heights: Floats) -> tuple[Floats, Floats, Floats]:
    """Where edges pass each height, in reading order: its row, x, and 1 for up or -1 for down."""
    x, y = vertices.T
    next_x, next_y = np.roll(x, -1), np.roll(y, -1)
    rows, edges = np.nonzero((y <= heights[:, None]) != (next_y <= heights[:, None]))
    rise = (next_y - y)[edges]
    at = x[edges] + (heights[rows] - y[edges]) / rise * (next_x - x)[edges]
    order = np.lexsort((at, rows))
    return rows[order].astype(float), at[order], np.sign(rise)[order]


def crossings(vertices: Floats, heights: Floats) -> list[Floats]:
    """For each height, where the outline passes it, from left to right."""
    rows, at, _ = _cut(vertices, heights)
    return [at[rows == row] for row in range(len(heights))]


def enclosed_area(vertices: Floats) -> float:
    """The area of all that the outline winds round, which is also what a plot shades.

    The shoelace formula would cancel the lobes of a figure of eight, and count an overshoot twice.
    Between the heights of vertices and self-crossings the width is linear, so this sum is exact.
    """
    if len(vertices) < 3:
        return 0.0
    heights = np.unique(np.concatenate([vertices[:, 1], _self_crossing_heights(vertices)]))
    middles, thickness = (heights[:-1] + heights[1:]) / 2, np.diff(heights)
    area = 0.0
    for block in _blocks(len(middles), len(vertices)):
        rows, at, direction = _cut(vertices, middles[block])
        inside = np.cumsum(direction)[:-1] != 0  # back at zero at the end of every row
        area += float((np.diff(at) * thickness[block][rows[:-1].astype(int)])[inside].sum())
    return area


def clip(vertices: Floats, *, axis: int, low: float = -math.inf, high: float = math.inf) -> Floats:
    """The part of an outline whose x (axis 0) or y (axis 1) lies from `low` to `high`."""
    for limit, side in ((low, 1), (high, -1)):
        depth = side * (vertices[:, axis] - limit)
        if (depth >= 0).all():
            continue
        kept = []
        for here in range(len(vertices)):
            before = here - 1
            if (depth[before] < 0) != (depth[here] < 0):
                share = depth[before] / (depth[before] - depth[here])
                on_limit = vertices[before] + share * (vertices[here] - vertices[before])
                on_limit[axis] = limit
                kept.append(on_limit)
            if depth[here] >= 0:
                kept.append(vertices[here])
        vertices = np.array(kept).reshape(-1, 2)
    return vertices


def distances_to_segments(point: Floats, starts: Floats, ends: Floats) -> Floats:
    """The distance from a point to each straight segment. x and y are on the last axis."""
    steps = ends - starts
    lengths = np.maximum((steps**2).sum(axis=-1), 1e-300)
    share = np.clip(((point - starts) * steps).sum(axis=-1) / lengths, 0, 1)
    distances: Floats = np.linalg.norm(starts + share[..., None] * steps - point, axis=-1)
    return distances


def simplify(path: Floats, tolerance: float) -> Floats:
    """The fewest points that keep an open path within `tolerance` (Douglas and Peucker)."""
    keep = np.zeros(len(path), dtype=bool)
    keep[[0, -1]] = True
    pending = [(0, len(path) - 1)]
    while pending:
        first, last = pending.pop()
        distances = distances_to_segments(path[first + 1 : last], path[first], path[last])
        if len(distances) and distances.max() > tolerance:
            farthest = first + 1 + int(distances.argmax())
            keep[farthest] = True
            pending += [(first, farthest), (farthest, last)]
    return path[keep]
