"""Sliders for perturbation's four parameters."""

import io
import math
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

import lkpert
from lkpert.instance import Instance
from lkpert.model.scales import default_alpha
from lkpert.plot.layout import layout
from lkpert.plot.looks import looks
from lkpert.plot.steps import KEY, close_up
from lkpert.plot.style import COLUMN_INCHES, ORANGE, canvas, finish, ink, legend, type_size
from lkpert.plot.tours import tour
from lkpert.result import Result, Stage

_CLOSE_UP_CITIES = 16


def _rounds(ax: Axes, result: Result, lengths: list[float]) -> None:
    best = looks(["perturb"])["perturb"].line()
    each: dict[str, Any] = {"color": ink(0.5), "marker": "o", "markersize": 3, "linewidth": 0.6}
    ax.plot(lengths, **each)
    ax.plot(result.history["step"], result.history["length"], **best)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.ticklabel_format(axis="y", useOffset=False)
    legend(ax, [("this round", each), ("best so far", best)])
    title = "α = {alpha:.2g}, β = {beta:.3g}, δ = {delta:.3g}, γ = {gamma}".format(**result.params)
    finish(ax, title, "round (0 is plain LK)", "length (instance units)")


def _figure(instance: Instance, **settings: Any) -> Figure:
    """Above, the moved cities of one district; below, the whole tour and the length after each round."""
    stages: list[Stage] = []
    lengths: list[float] = []

    def note(stage: Stage) -> None:
        stages.append(stage)
        del stages[3:-5]  # the first three and the last round are all that is drawn
        if stage.name in ("descent", "restored"):
            lengths.append(stage.length)

    result = lkpert.perturb(instance, callback=note, **settings)
    figure = Figure(**canvas(2 * COLUMN_INCHES, 5.4))
    above, below = figure.subfigures(2, 1, squeeze=False, height_ratios=(1, 1.1)).flat
    places, last = layout(instance), settings["gamma"]
    window = places.window(_CLOSE_UP_CITIES)
    moved = "Distances disturbed" if instance.coords is None else "Cities moved"
    titles = {
        1: f"Round 1\n{moved} by up to αD",
        2: "Round 1\nA step back, to βαD",
        -4: f"Round {last}\n{moved} by up to {settings['delta'] ** (last - 1):.2g} αD",
    }
    for ax, (index, title) in zip(above.subplots(1, 3), titles.items(), strict=True):
        close_up(ax, places, window, stages[index - 1], stages[index], title)
    handles = [Line2D([], [], label=label, **style) for label, style in KEY]
    above.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False, fontsize=type_size())
    left, right = below.subplots(1, 2)
    tour(result, left).add_patch(Rectangle(window.p0, *window.size, fill=False, ec=ORANGE, zorder=3))
    _rounds(right, result, lengths)
    return figure


def sliders(instance: Instance, *, seed: int = 0) -> Any:
    """A widget: each change of α, β, δ or γ runs `perturb` again, and shows the moved cities."""
    import ipywidgets as widgets

    instance = lkpert.load(instance)
    alpha = default_alpha(instance)
    low, high = math.log10(alpha) - 1.5, math.log10(alpha) + 1.5
    controls = {
        "alpha": widgets.FloatLogSlider(alpha, min=low, max=high, step=0.1, readout_format=".2g"),
        "beta": widgets.FloatSlider(0.5, min=0.05, max=0.95, step=0.05),
        "delta": widgets.FloatSlider(0.825, min=0.5, max=1, step=0.025, readout_format=".3f"),
        "gamma": widgets.IntSlider(5, min=1, max=30),
    }
    image = widgets.Image(format="png", layout={"max_width": "900px"})

    def redraw(change: object = None) -> None:
        png, values = io.BytesIO(), {name: control.value for name, control in controls.items()}
        _figure(instance, seed=seed, **values).savefig(png, format="png")
        image.value = png.getvalue()

    for control, letter in zip(controls.values(), "αβδγ", strict=True):
        control.description, control.continuous_update = letter, False
        control.observe(redraw, "value")
    redraw()
    return widgets.VBox([widgets.HBox(list(controls.values()), layout={"flex_flow": "row wrap"}), image])
