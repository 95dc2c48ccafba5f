"""The look that all figures share. It is set on each Axes, never in matplotlib's global settings."""

import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter
from matplotlib.transforms import offset_copy

from lkpert.errors import InputError

COLUMN_INCHES = 3.4
FONT = 8
SMALL = 7
DPI = 160
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # a name with $ or \ is only a name

# Okabe and Ito's colours, with some of Paul Tol's. The paper's three methods also differ in lightness.
BLACK, ORANGE, BLUE, SKY, GREEN = "#000000", "#E69F00", "#0072B2", "#56B4E9", "#009E73"
VERMILION, PINK, INDIGO, WINE, GREY = "#D55E00", "#CC79A7", "#332288", "#882255", "#777777"


@dataclass(frozen=True)
class Look:
    label: str
    colour: str
    marker: str
    dashes: Any

    def line(self, **changes: Any) -> dict[str, Any]:
        style = {"color": self.colour, "marker": self.marker, "linestyle": self.dashes, "lw": 1.1, "ms": 3.5}
        return style | changes


_LOOKS = {
    "lk": Look("LK", BLACK, "o", ":"),
    "sa": Look("LK + SA", ORANGE, "s", "--"),
    "perturb": Look("LK + perturbation", BLUE, "^", "-"),
    "sa-quench": Look("LK + SA, final descent", VERMILION, "D", (0, (5, 1, 1, 1))),
    "perturb-merge": Look("perturbation, merge", SKY, "v", "-."),
    "perturb-local": Look("perturbation, local", INDIGO, "<", (0, (3, 1, 1, 1, 1, 1))),
    "perturb-2opt": Look("2-opt + perturbation", GREY, ">", (0, (2, 2))),
    "chained": Look("chained LK", GREEN, "P", (0, (6, 2))),
    "hga": Look("HGA", PINK, "X", (0, (1, 1))),
    "auto": Look("auto", WINE, "*", "-"),
    "hga-plain": Look("no perturbation", BLACK, "X", ":"),
    "hga-seed": Look("to seed", ORANGE, "h", "--"),
    "hga-mutate": Look("to mutate", GREEN, "d", "-."),
    "hga-renew": Look("to renew", SKY, "p", (0, (6, 2))),
    "hga-all": Look("all three", WINE, "8", "-"),
}
_SPARE = [
    (colour, marker, dashes)
    for marker, dashes in (("d", "-."), ("p", (0, (4, 1))), ("h", (0, (1, 2))))
    for colour in ("#117733", "#AA4499", "#44AA99", "#999933")
]


def looks(methods: Iterable[str]) -> dict[str, Look]:
    """A user's method gets its look from its name, so that it is the same in every figure."""
    names, free = list(dict.fromkeys(methods)), list[tuple[str, str, Any]]()
    found = dict(_LOOKS)
    for name in sorted(set(names) - found.keys()):
        free = free or list(_SPARE)
        found[name] = Look(name, *free.pop(zlib.crc32(name.encode(errors="replace")) % len(free)))
    return {name: found[name] for name in names}


def axes(ax: Axes | None, height: float = 2.5) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(COLUMN_INCHES, height), dpi=DPI, layout="constrained")[1]


def finish(ax: Axes, title: str, xlabel: str, ylabel: str, grid: Any = "y") -> Axes:
    ax.set_title(title, fontsize=FONT, wrap="$" not in title, **LITERAL)  # wrapping measures it as a formula
    ax.set_xlabel(xlabel, fontsize=FONT, **LITERAL)
    ax.set_ylabel(ylabel, fontsize=FONT, **LITERAL)
    ax.tick_params(which="both", labelsize=SMALL, width=0.5)
    for axis in (ax.xaxis, ax.yaxis):
        axis.get_offset_text().set_fontsize(SMALL)
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines[["left", "bottom"]].set_linewidth(0.5)
    if grid:
        ax.grid(axis=grid, color="0.9", linewidth=0.4)
        ax.set_axisbelow(True)
    return ax


def legend(ax: Axes, entries: Sequence[tuple[str, dict[str, Any]]], drop: float = 31) -> None:
    """Under the axes, `drop` points down, where it can cover no data."""
    figure: Any = ax.figure
    below = offset_copy(ax.transAxes, figure.figure, y=-drop, units="points")
    box = ax.legend(
        [Line2D([], [], **style) for _, style in entries],
        ["-"] * len(entries),  # set below, since a legend drops labels that begin with _
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=3 if len(entries) == 3 and sum(len(label) for label, _ in entries) <= 32 else 2,
        fontsize=SMALL,
        frameon=False,
        borderaxespad=0,
        borderpad=0,
        columnspacing=1.2,
        labelspacing=0.3,
        handlelength=2.4,
    )
    for text, (label, _) in zip(box.get_texts(), entries, strict=True):
        text.set(text=label, **LITERAL)


def plain_log(axis: Any, dense: bool) -> None:
    """Plain numbers on a logarithmic axis: at each decade, and if `dense` at 2 and 5 as well."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5) if dense else (1,)))
    axis.set_major_formatter("{x:,.10g}")
    axis.set_minor_formatter(NullFormatter())


def legend_height(entries: int) -> float:
    return 0.14 * ((entries + 1) // 2)


def gap_label(rows: pd.DataFrame) -> str:
    return f"gap to {' or '.join(rows['reference'].unique())} (%)"


def one_instance(rows: pd.DataFrame, *columns: str) -> str:
    """The name of the single instance that a figure shows."""
    require(rows, "instance", *columns)
    names = rows["instance"].unique()
    if len(names) != 1:
        raise InputError(f"this figure shows one instance, but the rows are of {len(names)}; select one")
    return str(names[0])


def require(rows: pd.DataFrame, *columns: str) -> None:
    if missing := [column for column in columns if column not in getattr(rows, "columns", ())]:
        raise InputError(f"this figure needs a DataFrame with the column {missing[0]!r}")
    if rows.empty:
        raise InputError("there are no rows to draw")
