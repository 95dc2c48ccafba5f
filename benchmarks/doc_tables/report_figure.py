"""Draw the report's figure: the mean gaps behind its first two questions, on both searches."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from plan import LONG, SHORT, Side
from records import Records
from report_tables import gaps

_KICKS = {
    "scatter": "moving a few cities\n(scatter)",
    "kicks": "published kicks",
    "kicks-matched": "kicks with\nthe same help",
}
_PAPER = {
    "lk": "one descent\n(far less time)",
    "perturb": "moving all cities\n(the paper)",
    "sa": "annealing",
    "restarts": "restarts",
}
PANELS = {
    "suite": ("1. The paper's method and others,\nin the time of its five rounds", _PAPER),
    "short": (f"2. Moved cities and kicks,\nin {SHORT} µs per city", _KICKS),
    "long": (f"2. Moved cities and kicks,\nin {LONG} µs per city", _KICKS),
}
# Each search has a label and a colour. The colours also differ in grey.
SEARCHES = {"paper": ("the paper's search", "#9ecae1"), "strong": ("the strong search", "#08519c")}
BAR = 0.38


def draw(records: Records, path: Path) -> None:
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    axes = figure.subplots(1, len(PANELS))
    axes[2].sharex(axes[1])
    for ax, (experiment, (title, methods)) in zip(axes, PANELS.items(), strict=True):
        places = np.arange(len(methods))
        for shift, (search, (label, colour)) in zip((-BAR / 2, BAR / 2), SEARCHES.items(), strict=True):
            means = [gaps(records, Side(experiment, search, method)).mean() for method in methods]
            ax.bar_label(
                ax.barh(places + shift, means, BAR, color=colour, label=label), fmt="%.2f", padding=3
            )
        ax.set_yticks(places, methods.values())
        ax.set_title(title, fontsize="medium")
        ax.set(xlabel="mean gap to the optimum (%)", xmargin=0.2, ylim=(len(methods) - 0.5, -0.5))
        ax.spines[["top", "right"]].set_visible(False)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, frameon=False)
    figure.savefig(path, dpi=130)
