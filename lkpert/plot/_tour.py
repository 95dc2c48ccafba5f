"""A tour."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from lkpert.plot._layout import Points, layout
from lkpert.plot._style import BLACK, BLUE, LITERAL, axes, finish
from lkpert.result import Result

_PIECE = 2000  # Agg slows down on a long path, and in the end refuses it
_RASTER_CITIES = 50_000  # beyond this a vector file is large, and shows no more


def _cut_at_the_rim(path: Points, west: float) -> list[Points]:
    """An edge that goes round the back of the globe leaves the map on one side and returns on the other."""
    runs = np.split(path, np.flatnonzero(np.abs(np.diff(path[:, 0])) > 180) + 1)
    for i in range(len(runs) - 1):
        (x, y), (next_x, next_y) = runs[i][-1], runs[i + 1][0]
        out, back = (west + 360, west) if x > next_x else (west, west + 360)
        latitude = y + (next_y - y) * abs(out - x) / (abs(out - x) + abs(next_x - back))
        runs[i] = np.vstack([runs[i], (out, latitude)])
        runs[i + 1] = np.vstack([(back, latitude), runs[i + 1]])
    return runs


def tour(result: Result, ax: Axes | None = None) -> Axes:
    """Draw a result's tour.

    Geographic cities go on a map, 3-D ones are seen along their shortest axis, and those of a matrix
    are placed so as to fit its distances.
    """
    instance, places = result.instance, layout(result.instance)
    ax = axes(ax, places.height())
    path = places.points[np.append(result.tour, result.tour[0]) if result.closed else result.tour]
    width = float(np.clip(22 / np.sqrt(instance.n), 0.12 if instance.n < 300_000 else 0.05, 1))
    runs = [path] if places.west is None else _cut_at_the_rim(path, places.west)
    pieces = [run[i : i + _PIECE + 1] for run in runs for i in range(0, len(run), _PIECE)]
    lines = LineCollection(pieces, colors=BLUE, linewidths=width, joinstyle="round")
    lines.set_rasterized(instance.n > _RASTER_CITIES)
    ax.add_collection(lines)
    if instance.n <= 2000:
        ax.plot(*places.points.T, "o", color=BLACK, markersize=2.4 * width, markeredgewidth=0)
    if instance.labels is not None and instance.n <= 30:
        for label, (x, y) in zip(instance.labels, places.points, strict=True):
            ax.annotate(str(label), (x, y), (2, 2), textcoords="offset points", fontsize=5, **LITERAL)
    ax.autoscale_view()
    ax.locator_params(nbins=5)
    places.shape(ax)
    length = f"{result.length:,}" if isinstance(result.length, int) else f"{result.length:,.7g}"
    title = f"{instance.name}, {result.method}\nlength {length}" + " km" * (instance.metric == "haversine")
    if result.gap is not None:
        title += f", {result.gap:.2f}% above the {'optimum' if instance.optimum_proven else 'best known'}"
    return finish(ax, title, places.xlabel, places.ylabel, grid=None)
