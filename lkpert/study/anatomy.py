"""How much of the best known tour each trial has found."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from lkpert.errors import InputError
from lkpert.instance import Instance
from lkpert.study.arms import Arm
from lkpert.study.bench import Bench
from lkpert.study.methods import BUILT_IN
from lkpert.study.store import Store
from lkpert.trials import BEST_FOUND, distinct, gap

_SECONDS_A_CITY = 0.001  # for `solve`: several times what the methods under study usually get


def _shared_percent(tour: NDArray[np.int64], best: NDArray[np.int64], symmetric: bool) -> float:
    after = np.empty_like(best)
    after[best] = np.roll(best, -1)
    heads = np.roll(tour, -1)
    shared = after[tour] == heads
    if symmetric:
        shared |= after[heads] == tour
    return 100 * float(shared.mean())


def _shortest(store: Store, instances: list[Instance]) -> pd.DataFrame:
    """The row of the shortest stored tour of each instance, the earliest in a tie, by fingerprint."""
    rows = store.trials().sort_values("length", kind="stable").drop_duplicates("fingerprint")
    return rows.set_index("fingerprint").reindex(list({x.fingerprint for x in instances}))


def with_anatomy(bench: Bench, instances: Mapping[str, Instance], trials: pd.DataFrame) -> pd.DataFrame:
    """See `Study.anatomy`."""
    names = distinct(trials, "key", "length", "reference", "reference_length")["instance"].unique()
    if strangers := set(names) - instances.keys():
        raise InputError(f"the study has no instance {min(strangers)!r}")
    store, used = Store(bench.ledger.path), [instances[name] for name in names]
    stored = _shortest(store, used)["length"]
    arms = [
        Arm(x, "auto", BUILT_IN["auto"].call, {"time_limit": _SECONDS_A_CITY * x.n})
        for x in used
        if x.optimum is None or not stored[x.fingerprint] <= x.optimum
    ]
    if arms:
        replace(bench, per_city=False, reference=BEST_FOUND, order={}).run(arms, range(1), quiet=True)

    shortest, facts, tours = _shortest(store, used), {}, {}
    for instance in used:
        row = shortest.loc[instance.fingerprint]
        reaches_optimum = instance.optimum_proven and row["length"] == instance.optimum
        facts[instance.name] = row["key"], row["length"], reaches_optimum or row["stopped_by"] == "optimal"
        tours[instance.name] = store.tour(row["key"])
    columns = ["reference_key", "reference_tour_length", "reference_optimal"]
    known = pd.DataFrame.from_dict(facts, "index", columns=columns)
    table = trials.drop(columns=columns, errors="ignore").join(known, on="instance")
    table["reference_edges"] = [
        _shared_percent(store.tour(key), tours[name], instances[name].symmetric)
        for name, key in zip(table["instance"], table["key"], strict=True)
    ]
    moved = table["reference"] == BEST_FOUND  # `solve` may have found a shorter tour than any trial
    lengths = table["reference_length"].mask(moved, table["reference_tour_length"])
    return table.assign(reference_length=lengths, gap=gap(table["length"], lengths))
