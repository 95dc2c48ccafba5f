"""Compute the tables of docs/benchmarks.md from the records in data/benchmarks/, and write them there.

    python benchmarks/doc_tables/benchmark_tables.py
    python benchmarks/doc_tables/benchmark_tables.py --add results/benchmarks
    python benchmarks/doc_tables/benchmark_tables.py --show results/benchmarks

`--add` first takes in the files that `record.py` saved, without the rows of other checkouts. `--show` prints
the tables of those files, with all their rows, and changes nothing.
"""

import argparse
import math
from collections.abc import Callable, Iterable
from pathlib import Path

import pandas as pd
from marked import filled, markdown

from lkpert.io.files import write_text

ROOT = Path(__file__).resolve().parents[2]
RECORDS, FIGURE = ROOT / "data" / "benchmarks", ROOT / "docs" / "peers.png"
PAGES = ROOT / "docs" / "benchmarks.md", ROOT / "README.md"
PREFIX = "bench."
# These are the best known tours of the DIMACS Challenge's uniform instances of the same sizes, as length /
# √(nA). Our instances are other draws, whose optima differ from those by a few hundredths of a percent.
BEST_UNIFORM = {1_000_000: 0.71318, 10_000_000: 0.71247}
HEADLINE = ("fl3795", 3), ("fnl4461", 3), ("usa13509", 3), ("usa13509", 10)


def number(value: float, digits: int) -> str:
    return "none" if value == math.inf else f"{value:,.{digits}f}"


def spread(values: pd.Series, digits: int = 3) -> str:
    """Return the median, and the range if it shows at this number of digits. Infinity is "none"."""
    if values.empty:
        return ""
    least, middle, most = (number(x, digits) for x in (values.min(), values.median(), values.max()))
    return middle if least == most else f"{middle} ({least} to {most})"


def mean_and_error(by_seed: pd.Series) -> str:
    return f"{by_seed.mean():.3f} ± {by_seed.sem():.3f}"


def groups(rows: pd.DataFrame, *keys: str) -> Iterable[tuple[tuple, pd.DataFrame]]:
    """Group the rows by `keys`, in the order in which they were recorded."""
    return rows.groupby(list(keys), sort=False)


def with_gaps(rows: pd.DataFrame) -> pd.DataFrame:
    """Add each run's gap. An instance with no known length is measured against its shortest tour here."""
    shortest = rows.groupby("instance")["length"].transform("min")
    reference = rows["reference"].fillna(shortest) if "reference" in rows else shortest
    return rows.assign(gap=100 * (rows["length"] / reference - 1))


def small(rows: pd.DataFrame, form: str) -> str:
    rows, body = rows[rows["form"] == form], []
    for key, cell in groups(rows, "cities", "limit", "problems"):
        body.append([*key])
        for _, x in groups(cell, "solver"):
            matched = 100 * x["matched"].sum() / x["problems"].sum()
            body[-1] += [spread(x["gap"]), f"{matched:.0f}", f"{x['milliseconds'].median():.1f}"]
    columns = [title for name in rows["solver"].unique() for title in (name, "matched, %", "ms")]
    return markdown([], ["cities", "limit, ms", "problems", *columns], body)


def gaps_over_time(rows: pd.DataFrame) -> str:
    """Return one row per instance and solver, with one column per moment."""
    rows, moments = with_gaps(rows), sorted(rows["at"].unique())
    body = [
        [*key, *(spread(x.loc[x["at"] == at, "gap"]) for at in moments)]
        for key, x in groups(rows, "instance", "solver")
    ]
    return markdown(["instance", "solver"], [f"{at:g} s" for at in moments], body)


def side_by_side(rows: pd.DataFrame, title: str = "instance") -> str:
    """Return one row per instance, with one column per solver and moment."""
    rows, body = with_gaps(rows), []
    columns = sorted(
        dict(iter(groups(rows, "solver", "at"))), key=lambda key: not key[0].startswith("lkpert")
    )
    for (name,), x in groups(rows, "instance"):
        cells = (x.loc[(x["solver"] == solver) & (x["at"] == at), "gap"] for solver, at in columns)
        body.append([name, *map(spread, cells)])
    return markdown(
        [title], [f"{solver.removesuffix(', asymmetric')}, {at:g} s" for solver, at in columns], body
    )


def reached(runs: pd.DataFrame) -> str:
    """Say how many runs reached the optimum, and give their median time if that is more than half of them."""
    median = runs["reached"].median()
    count = f"{(runs['reached'] < math.inf).sum()} of {len(runs)}"
    return count if median == math.inf else f"{count}, {median:.1f} s"


def optimum(rows: pd.DataFrame, title: str = "instance") -> str:
    parts = [*groups(rows, "instance"), (("all",), rows)]
    body = [[name, *(reached(runs) for _, runs in groups(x, "solver"))] for (name,), x in parts]
    return markdown([title], rows["solver"].unique(), body)


def clusters(rows: pd.DataFrame) -> str:
    rows = with_gaps(rows).query("not solver.str.endswith('longer')")
    parts = [*groups(rows, "instance", "cities"), (("all", ""), rows)]
    body = [
        [*key, *(mean_and_error(runs.groupby("seed")["gap"].mean()) for _, runs in groups(x, "solver"))]
        for key, x in parts
    ]
    return markdown(["instance"], ["cities", *rows["solver"].unique()], body)


def sizes(rows: pd.DataFrame) -> str:
    rows = rows.assign(
        ratio=rows["length"] / rows["reference"], budget=(2e6 * rows["limit"] / rows["cities"]).round()
    )
    body = []
    for (cities, solver), x in groups(rows, "cities", "solver"):
        ratios = (spread(runs["ratio"], 4) for _, runs in groups(x, "budget"))
        body.append([solver, f"{cities:,}", *ratios, spread(x["reached"], 1), x["megabytes"].max()])
    budgets = (f"{budget:g} µs per city" for budget in rows["budget"].unique())
    return markdown(["solver"], ["cities", *budgets, "below 0.735 at, s", "MB"], body)


def millions(rows: pd.DataFrame) -> str:
    rows = rows.assign(ratio=rows["length"] / rows["reference"])
    rows["gap"] = 100 * (rows["ratio"] / rows["cities"].map(BEST_UNIFORM) - 1)
    body = [
        [solver, f"{n:,}", f"{at:g}", spread(x["ratio"], 4), spread(x["gap"], 2), f"{x['megabytes'].max():,}"]
        for (n, solver, at), x in groups(rows, "cities", "solver", "at")
    ]
    return markdown(["solver"], ["cities", "at, s", "length / √(nA)", "gap, about", "MB"], body)


def asymmetric(rows: pd.DataFrame) -> str:
    body = [
        [name.removesuffix(", asymmetric"), f"{(x['gap'] <= 0).sum()} of {len(x)}", number(x["gap"].max(), 3)]
        for (name,), x in groups(with_gaps(rows), "solver")
    ]
    return markdown(["solver"], ["optimal runs", "largest gap"], body)


def descent(rows: pd.DataFrame) -> str:
    body = [
        [
            name,
            *(
                cell
                for _, runs in groups(x, "solver")
                for cell in (spread(runs["seconds"]), spread(runs["gap"], 2))
            ),
        ]
        for (name,), x in groups(with_gaps(rows), "instance")
    ]
    return markdown(
        ["instance"], [f"{x}, {unit}" for x in rows["solver"].unique() for unit in ("s", "gap")], body
    )


def searches(rows: pd.DataFrame, directed: bool) -> str:
    rows = rows[rows["instances"].str.endswith("asymmetric") == directed]
    body = [
        [name, *(mean_and_error(runs["gap"]) for _, runs in groups(x, "instances"))]
        for (name,), x in groups(rows, "method")
    ]
    return markdown(["method"], rows["instances"].unique(), body)


def medians(keys: dict[str, str], figures: dict[str, tuple[str, int]]) -> Callable[[pd.DataFrame], str]:
    """Return a function that makes a table with one row per value of `keys`, and the `spread` of `figures`.

    Both arguments map a column of the record to its title. `figures` also gives the number of digits.
    """

    def table(rows: pd.DataFrame) -> str:
        body = [
            [*key, *(spread(x[name], digits) for name, (_, digits) in figures.items())]
            for key, x in groups(rows, *keys)
        ]
        return markdown(list(keys.values()), [title for title, _ in figures.values()], body)

    return table


def headline(rows: pd.DataFrame) -> str:
    """Return the README's table, which sets lkpert beside the best of the other solvers in each cell."""
    gaps = (
        with_gaps(rows)
        .groupby(["solver", "instance", "at"])["gap"]
        .median()
        .unstack("solver")
        .loc[list(HEADLINE)]
    )
    ours, others = gaps["lkpert"], gaps.loc[:, ~gaps.columns.str.startswith("lkpert")].min(axis=1)
    body = [
        [name, *(number(gap, 3) for gap in x)]
        for name, x in (("`lkpert.solve`", ours), ("the best other solver", others))
    ]
    return markdown([""], [f"{name}, {at} s" for name, at in HEADLINE], body)


SECONDS, MEGABYTES = {"seconds": ("seconds", 2)}, {"megabytes": ("peak, MB", 0)}
# Each table names the record from which it is computed.
TABLES: dict[str, tuple[str, Callable[[pd.DataFrame], str]]] = {
    "small": ("small", lambda rows: small(rows, "coordinates")),
    "small_matrix": ("small", lambda rows: small(rows, "matrix")),
    "medium": ("medium", gaps_over_time),
    "headline": ("medium", headline),
    "optimum": ("optimum", optimum),
    "exact": ("exact", lambda rows: optimum(rows.assign(instance=rows["instance"].str[:-1]), "kind")),
    "clusters": ("clusters", clusters),
    "large": ("large", side_by_side),
    "sizes": ("sizes", sizes),
    "millions": ("millions", millions),
    "interrupt": (
        "interrupt",
        medians({"at": "Ctrl-C at, s"}, {"stopped": ("stopped in, s", 2), "seconds": ("returned in, s", 2)}),
    ),
    "asymmetric": ("asymmetric", asymmetric),
    "matrices": ("matrices", lambda rows: side_by_side(rows, "matrix")),
    "descent": ("descent", descent),
    "searches": ("searches", lambda rows: searches(rows, directed=False)),
    "searches_asymmetric": ("searches", lambda rows: searches(rows, directed=True)),
    "preparation": (
        "preparation",
        medians({"instance": "instance", "candidates": "candidates"}, {"microseconds": ("µs per city", 0)}),
    ),
    "bound": (
        "bound",
        medians(
            {"instance": "instance", "against": "against", "limit": "limit, s"},
            {"gap": ("below, %", 3), "seconds": ("took, s", 1)},
        ),
    ),
    "loading": (
        "loading",
        medians(
            {"format": "format", "solver": "package"},
            {"file_megabytes": ("file, MB", 0)} | SECONDS | MEGABYTES,
        ),
    ),
    "entered": ("entered", medians({"instances": "instances"}, {"seconds": ("seconds", 1)} | MEGABYTES)),
}


def tables_of(folder: Path) -> dict[str, str]:
    """Return the tables whose records are in `folder`."""
    records = {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}
    return {name: table(records[record]) for name, (record, table) in TABLES.items() if record in records}


def draw(rows: pd.DataFrame, path: Path) -> None:
    """Draw the median gap against time, with one panel per instance."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 3.4), layout="constrained")
    axes, colours, lines = figure.subplots(1, rows["instance"].nunique(), sharey=True), {}, {}
    for ax, ((instance,), x) in zip(axes, groups(with_gaps(rows), "instance"), strict=True):
        for (solver,), runs in groups(x, "solver"):
            # LKH's setting varies with the instance, so all its curves share one name.
            name = "LKH" if solver.startswith("LKH") else solver
            gaps = runs.groupby("at")["gap"].median().replace(math.inf, math.nan)
            colour = colours.setdefault(name, f"C{len(colours)}")
            (lines[name],) = ax.plot(gaps, "o-" if name == "lkpert" else ".--", color=colour)
        ax.set(title=instance, xlabel="wall time (s)", xscale="log")
        ax.set_xticks(gaps.index, [f"{at:g}" for at in gaps.index])
        ax.grid(alpha=0.3)
    axes[0].set_yscale("symlog", linthresh=0.01, linscale=0.5)
    axes[0].set(ylim=(-0.002, None), ylabel="median gap (%)")
    axes[0].yaxis.set_major_formatter("{x:g}")
    for ax in axes:
        ax.minorticks_off()
    figure.legend(lines.values(), lines, loc="outside lower center", ncols=len(lines), frameon=False)
    figure.savefig(path, dpi=130)


def add(folder: Path) -> None:
    """Copy the records of `folder` to data/benchmarks/, without the rows of other checkouts."""
    RECORDS.mkdir(exist_ok=True)
    for path in folder.glob("*.csv"):
        rows = pd.read_csv(path, dtype=str)
        own = rows[~rows["solver"].str.startswith("lkpert ")] if "solver" in rows else rows
        own.to_csv(RECORDS / path.name, index=False)
    if (folder / "medium.csv").exists():
        draw(pd.read_csv(RECORDS / "medium.csv"), FIGURE)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--add", type=Path, metavar="FOLDER")
    parser.add_argument("--show", type=Path, metavar="FOLDER")
    options = parser.parse_args()
    if options.show:
        print(*(f"{name}\n\n{table}" for name, table in tables_of(options.show).items()), sep="\n")
    else:
        if options.add:
            add(options.add)
        for page in PAGES:
            write_text(page, filled(page.read_text(encoding="utf-8"), tables_of(RECORDS), PREFIX))
