"""The table and the figure of peers.py, from its CSV file."""

import math
from pathlib import Path

from peers_run import LKPERT, SOLVERS


def read(path: Path):
    """The newest row of each run, with its gap: infinite where there was no tour in time."""
    import pandas as pd

    runs = pd.read_csv(path).dropna(subset="check")
    runs = runs.drop_duplicates(["instance", "solver", "threads", "seed", "limit"], keep="last")
    reference = runs.optimum.fillna(runs.groupby("instance").length.transform("min"))
    threads = runs.threads.map(lambda count: f", {count} threads" * (count > 1))
    return runs.assign(
        gap=(100 * (runs.length - reference) / reference).fillna(math.inf),
        name=runs.solver.map(lambda solver: f"lkpert {solver}" if solver in LKPERT else solver) + threads,
        order=runs.solver.map(list(SOLVERS).index),
        unchecked=(runs.check != "checked") & runs.length.notna(),
    ).sort_values(["cities", "instance", "order", "threads", "limit"])


def medians(runs):
    """A row for each solver and a column for each limit, on one instance."""
    return runs.groupby(["name", "limit"]).gap.median().unstack().reindex(runs.name.unique())


def markdown(runs) -> str:
    limits = sorted(runs.limit.unique())
    lines = [
        ["instance", "solver", "seeds", *(f"{limit:g} s" for limit in limits)],
        ["---"] * (len(limits) + 3),
    ]
    for instance, group in runs.groupby("instance", sort=False):
        gaps = medians(group).reindex(columns=limits).round(3)
        title = f"{instance} †" if group.optimum.isna().all() else instance
        for name, row in gaps.iterrows():
            own = group[group.name == name]
            seeds = own.groupby("limit").size()
            count = f"{seeds.min()}" + f"–{seeds.max()}" * int(seeds.max() > seeds.min())
            cells = [cell(gap, gaps[limit].min()) for limit, gap in row.items()]
            lines.append([title, name + " ‡" * int(own.unchecked.any()), count, *cells])
            title = ""
    notes = [
        'Median gap in percent. "none": no tour by then, with 5% or 0.1 s of grace for all. Blank: not run.'
    ]
    if runs.optimum.isna().any():
        notes.append("† Gap to the shortest tour of these runs, since no optimum is known.")
    if runs.unchecked.any():
        notes.append(
            "‡ A run was stopped before it wrote its tour, so its lengths are the solver's own word."
        )
    if runs.solver.str.startswith("gaeax").any():
        notes.append("GA-EAX reports every 50th generation, so between reports its gap is overstated.")
    if (ours := runs[runs.solver.isin(LKPERT)]).import_seconds.notna().any():
        notes.append(
            f"Importing lkpert, not counted above, took a median of {ours.import_seconds.median():.2f} s."
        )
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) + "\n\n" + "\n".join(notes)


def cell(gap: float, best: float) -> str:
    if not math.isfinite(gap):
        return "" if math.isnan(gap) else "none"
    text = "0" if gap == 0 else f"{gap:.3f}"
    return f"**{text}**" if gap == best else text


def draw(runs, path: Path) -> None:
    import matplotlib
    from matplotlib.figure import Figure

    groups = list(runs.groupby("instance", sort=False))
    columns = min(3, len(groups))
    rows = math.ceil(len(groups) / columns)
    figure = Figure(figsize=(4.2 * columns + 2, 3.4 * rows), layout="constrained")
    palette = [*matplotlib.colormaps["tab10"].colors, "black"]
    lines = {}
    for place, (instance, group) in enumerate(groups, 1):
        ax = figure.add_subplot(rows, columns, place)
        gaps = medians(group)
        for name, row in gaps.iterrows():
            run, reached = group[group.name == name].iloc[0], row[row < math.inf]
            ours = run.solver in LKPERT
            style = ("o-" if run.threads == 1 else "s:") if ours else ".--"
            (line,) = ax.plot(reached, style, color=palette[run.order], lw=2 if ours else 1.2, clip_on=False)
            line.set_in_layout(False)  # an unclipped line with no points would collapse the layout
            lines[run.order, name] = line
        known = group.optimum.notna().any()
        ax.set(title=instance, xlabel="wall time (s)", xscale="log")
        ax.set_ylabel(f"median gap to the {'optimum' if known else 'best run'} (%)")
        ax.set_yscale("symlog", linthresh=0.01, linscale=0.5)
        ax.set_ylim(0, 2 * max(0.01, gaps[gaps < math.inf].max().max()))
        ax.set_xticks(gaps.columns, [f"{limit:g}" for limit in gaps.columns])
        ax.yaxis.set_major_formatter("{x:g}")
        ax.minorticks_off()
        ax.grid(alpha=0.3)
    keys = sorted(lines)
    figure.legend([lines[key] for key in keys], [name for _, name in keys], loc="outside right upper")
    figure.savefig(path, dpi=130)


def report(path: Path) -> None:
    runs = read(path)
    draw(runs, path.with_suffix(".png"))
    print(markdown(runs))
    print(f"The figure is {path.with_suffix('.png')}.")
