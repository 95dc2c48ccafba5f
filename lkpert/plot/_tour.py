"""A tour."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from lkpert.plot._layout import layout
from lkpert.plot._style import BLACK, BLUE, LITERAL, axes, finish
from lkpert.result import Result

_PIECE = 2000  # Agg slows down on a long path, and in the end refuses it
_RASTER_CITIES = 50_000  # beyond this a vector file is large, and shows no more


def tour(result: Result, ax: Axes | None = None) -> Axes:
    """Draw a result's tour.

    Geographic cities go on a map, 3-D ones are seen along their shortest axis, and those of a matrix
    are placed so as to fit its distances.
    """
    instance, places = result.instance, layout(result.instance)
    ax = axes(ax, places.height())
    path = places.points[np.append(result.tour, result.tour[0]) if result.closed else result.tour]
    width = float(np.clip(22 / np.sqrt(instance.n), 0.04, 1))
    pieces = [path[i : i + _PIECE + 1] for i in range(0, len(path), _PIECE)]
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
