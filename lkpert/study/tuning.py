"""Hand the winners of surveys on to the methods of the same names."""

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from lkpert.errors import InputError
from lkpert.instance import Instance
from lkpert.study.bench import Bench
from lkpert.study.methods import BUDGETS, BUILT_IN, LIMITS, Method
from lkpert.study.settings import those_given
from lkpert.study.statistics.summaries import winners
from lkpert.trials import column_of


@dataclass(frozen=True)
class Tuning:
    """The winning rows of some surveys, by method and instance. A pooled winner has the instance None."""

    rows: dict[tuple[str, str | None], dict[Any, Any]]
    bench: Bench

    @classmethod
    def of(cls, frames: list[Any], bench: Bench) -> "Tuning":
        """From one frame or several: the trials of a survey, or what `winners` chose among them."""
        if not frames or not all(
            isinstance(x, pd.DataFrame) and {"method", "settings"} <= {*x} for x in frames
        ):
            raise InputError('settings must be "paper", "survey", the trials of a survey, or their winners')
        chosen = [frame for frame in frames if "seed" not in frame]
        if trials := [frame for frame in frames if "seed" in frame]:
            chosen.append(winners(pd.concat(trials, ignore_index=True), each_method=True))
        rows = {}
        for row in (row for frame in chosen for row in frame.to_dict("records")):
            if (place := (row["method"], row.get("instance"))) in rows:
                raise InputError(f"settings holds two winners for {row['method']!r}; keep one of them")
            rows[place] = row
        return cls(rows, bench)

    @property
    def methods(self) -> set[str]:
        return {method for method, _ in self.rows}

    def applied(self, method: Method, instance: Instance, overridden: Mapping[str, Any]) -> Method:
        """The method with its winning keywords, but for its own and the paper's settings in `overridden`."""
        if method.name not in self.methods:
            return method
        row = self.rows.get((method.name, instance.name)) or self.rows.get((method.name, None))
        if row is None:
            raise InputError(
                f"the survey of {method.name!r} has no trials on {instance.name}; for one setting on all "
                "instances, pass settings=winners(survey, pooled=True)"
            )
        kept = (overridden.keys() & method.takes) | method.keywords.keys()
        if kept & set(LIMITS):  # the survey's budget would end the run before this one
            kept |= BUDGETS
        return method.given(
            {name: x for name, x in self._keywords(row, instance.n).items() if name not in kept}
        )

    def _keywords(self, row: dict[Any, Any], n: int) -> dict[str, Any]:
        """A winner's keywords with their exact values, and its budgets in this bench's units."""
        keywords = {}
        for name, value in (self.bench.keywords.get(row["settings"]) or json.loads(row["settings"])).items():
            cell, per_city = row.get(column_of(name)), row.get(f"{name}_per_city", math.nan)
            if name in LIMITS and pd.notna(per_city):
                keywords[name] = per_city if self.bench.per_city else per_city * n
            elif column_of(name) not in row or (value is not None and pd.isna(cell)):
                continue  # a built-in variant's own keyword, or a value that depends on the instance or seed
            elif isinstance(value, str) and value != str(cell):  # the JSON holds only a digest
                raise InputError(
                    f"the survey of {row['method']!r} has values that only its own Study holds; "
                    f"give {name} to the method yourself, or call survey on this Study first"
                )
            elif name in LIMITS and value is not None and self.bench.per_city:
                keywords[name] = value / n
            else:
                keywords[name] = value
        return keywords


def papers_winners(surveys: pd.DataFrame) -> dict[str, dict[str, float]]:
    """By instance, those of the paper's five settings that won its surveys."""
    chosen: dict[str, dict[str, float]] = {}
    for row in winners(surveys, each_method=True).to_dict("records"):
        names = BUILT_IN[row["method"]].takes
        chosen.setdefault(row["instance"], {}).update(those_given(**{name: row[name] for name in names}))
    return chosen
