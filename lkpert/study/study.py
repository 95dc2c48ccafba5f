"""A study: seeded trials of methods on instances, each computed once and then read from the store."""

from __future__ import annotations

import itertools
import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import joblib
import numpy as np
import pandas as pd

import lkpert
from lkpert.errors import InputError, positive_number, whole_number
from lkpert.result import Result
from lkpert.study.bench import Runner, warn_of_busy, warn_of_overruns
from lkpert.study.identity import code_digest, imported_code
from lkpert.study.job import Job
from lkpert.study.methods import BUDGETS, BUILT_IN, Method, pace_of, resolve_methods
from lkpert.study.reporting.writeup import WriteUp
from lkpert.study.revisions import revision
from lkpert.study.settings import (
    PERTURBATION,
    WIDENINGS,
    cell_of,
    cells,
    checked,
    grid,
    listed,
    paper_rows,
    usual_settings,
    values_of,
    widened,
)
from lkpert.study.sources import STORE_NAME, load_sources
from lkpert.study.statistics.summaries import beside_paper, summary, winners, winning_end
from lkpert.study.store import Ledger, Store
from lkpert.trials import BEST_FOUND, SYMBOLS, apart, column_of, gap, setting_columns

SURVEY_SEED_OFFSET = 1_000_000

Settings = dict[str, dict[str, Any]]  # by instance
Arm = tuple[str, Method, dict[str, Any]]  # an instance, a method and its settings: one row of a table


class Study:
    """Paired trials on one instance or several.

    `instance` is "paper", anything `lkpert.load` takes, an `Instance`, or several of these in a list or
    comma-separated. Trial i has the seed `seed + i`. `budget` is "time" or "work": what annealing is given
    as much of as perturbation used. `scheduler` is the address of a Dask cluster. Where no optimum is
    known, gaps are measured from `reference`: the "lower bound", found within `bound_seconds`, or the
    "best found" by any stored trial. `redo_busy` runs again the timed trials that met a busy machine.

    The methods that run trials return a DataFrame with a row for each trial.
    """

    def __init__(
        self,
        instance: Any = "towns1500",
        *,
        trials: int = 20,
        seed: int = 0,
        workers: int | None = None,
        output_dir: str | os.PathLike[str] = "results",
        budget: str = "time",
        scheduler: str | None = None,
        bound_seconds: float | None = None,
        reference: str = "lower bound",
        redo_busy: bool = False,
        progress: bool = False,
    ) -> None:
        first = whole_number("seed", seed, 0, 2**61)
        self.seeds = range(first, first + whole_number("trials", trials, 1, SURVEY_SEED_OFFSET))
        # A survey's winner is partly lucky on the seeds that chose it, so tables never use those.
        self.survey_seeds = range(first + SURVEY_SEED_OFFSET, self.seeds.stop + SURVEY_SEED_OFFSET)
        self._workers = joblib.cpu_count() if workers is None else whole_number("workers", workers, 1, 1024)
        if budget not in ("time", "work"):
            raise InputError(f'budget must be "time" or "work", not {budget!r}')
        if bound_seconds is not None:
            bound_seconds = positive_number("bound_seconds", bound_seconds)
        if reference not in ("lower bound", BEST_FOUND):
            raise InputError(f'reference must be "lower bound" or "{BEST_FOUND}", not {reference!r}')
        if redo_busy not in (True, False):
            raise InputError(f"redo_busy must be True or False, not {redo_busy!r}")
        self._budget, self._bound_seconds, self._fallback = budget, bound_seconds, reference
        self._scheduler, self._progress = str(scheduler) if scheduler else None, progress
        self._keywords: dict[str, dict[str, Any]] = {}  # by their JSON, which cannot hold every value
        sources = load_sources(instance)
        self.instances = sources.instances
        root = Path(str(output_dir)).expanduser().resolve()
        self.store = Store(root / STORE_NAME)
        self._runner = Runner(self.instances, self.store, self._workers, self._scheduler, progress, redo_busy)
        self.save = WriteUp(root, sources, {"budget": budget, "workers": self._workers})

    def compare(
        self,
        methods: Any = "lk,sa,perturb",
        *,
        settings: str | pd.DataFrame | Sequence[pd.DataFrame] = "paper",
        time_limit: float | None = None,
        alpha: float | None = None,
        beta: float | None = None,
        gamma: int | None = None,
        delta: float | None = None,
        c: float | None = None,
    ) -> pd.DataFrame:
        """Run every method on every instance and seed.

        A method is a name, a function `(instance, seed)` that returns a `Result` or a tour, or a
        `functools.partial` that gives a function settings of its own. `{"name": method}` names it.

        `time_limit` goes to every method that takes one. Without it, those that need a budget get what
        perturbation used. `settings` is "paper" (its best on its instances, scaled defaults elsewhere),
        "survey" (the winners of the paper's two surveys, which run first), or the trials of one survey or
        several, whose winners go to the methods of the same names. The other arguments override it.
        """
        time_limit = None if time_limit is None else checked("time_limit", time_limit)
        chosen = [method.within(time_limit) for method in resolve_methods(methods)]
        given = {"alpha": alpha, "beta": beta, "gamma": gamma, "delta": delta, "c": c}
        source, tuned = (settings, {}) if isinstance(settings, str) else ("paper", self._tuned(settings))
        by_instance = self._settings(source, given, chosen, time_limit)
        if strangers := {name for _, name in tuned} - {method.name for method in chosen}:
            raise InputError(f"settings holds a survey of {min(strangers)!r}, but no method has that name")
        arms = []
        for name, method in itertools.product(self.instances, chosen):
            won = tuned.get((name, method.name), {})
            if not won and any(method.name == surveyed for _, surveyed in tuned):
                raise InputError(f"the survey of {method.name!r} has no trials on {name}")
            overridden = {key for key in method.takes if given[key] is not None} | method.own.keys()
            if "time_limit" in method.own:  # a survey's count of steps would end the run before it
                overridden |= BUDGETS
            method = method.given({key: value for key, value in won.items() if key not in overridden})
            arms.append((name, method, method.settings(by_instance[name])))
        trials = self._run(arms, self.seeds, by_instance | pace_of(arms))
        if time_limit is not None:
            warn_of_overruns(trials, time_limit)
        return trials

    def survey(self, method: Any, **keywords: Any) -> pd.DataFrame:
        """Run a method at every combination of its keywords, each one value or a list, on seeds of its own.

        Each keyword becomes a column. `winners` picks the best, and `compare(settings=...)` runs it.
        """
        usual = self._settings("paper", {})
        axes = {name: values_of(name, values) for name, values in keywords.items()}
        chosen = [one.given(cell) for one in resolve_methods(method) for cell in cells(axes)]
        arms = [(name, one, one.settings(usual[name])) for name in self.instances for one in chosen]
        return self._run(arms, self.survey_seeds, usual)

    def survey_perturbation(
        self,
        *,
        alpha: Any = None,
        delta: Any = None,
        beta: Any = None,
        gamma: Any = None,
        time_limit: float | None = None,
    ) -> pd.DataFrame:
        """Run perturbation at every combination. Each setting is one value, several, or the usual grid.

        A usual grid is widened while its winner lies at an end.
        """
        given = {"alpha": alpha, "beta": beta, "gamma": gamma, "delta": delta}
        return self._widening(BUILT_IN["perturb"].within(time_limit), given)

    def survey_annealing(
        self,
        *,
        c: Any = None,
        alpha: float | None = None,
        beta: float | None = None,
        gamma: int | None = None,
        delta: float | None = None,
        time_limit: float | None = None,
    ) -> pd.DataFrame:
        """The same for annealing's `c`, for `time_limit` or as long as perturbation takes with the others."""
        pace = self._settings("paper", {"alpha": alpha, "beta": beta, "gamma": gamma, "delta": delta})
        return self._widening(BUILT_IN["sa"].within(time_limit), {"c": c}, pace)

    def histories(self, trials: pd.DataFrame) -> pd.DataFrame:
        """The histories of these trials, one below the other, with the gap at each moment."""
        trials = trials.drop_duplicates(["instance", "method", "key"])
        parts = [self.store.history(key) for key in trials["key"]]
        arms = [trials[name].to_numpy() for name in ("instance", "method")]
        counted = pd.Series(["work" in part for part in parts]).groupby(arms).transform("all")
        # A curve of only some of a method's seeds would be a false one.
        parts = [x if whole else x.assign(work=math.nan) for x, whole in zip(parts, counted, strict=True)]
        rows = pd.concat(parts, ignore_index=True)
        names = ["instance", "method", "seed", "reference", "reference_length", *setting_columns(trials)]
        names += ["settings", *trials.columns.intersection(["fingerprint", "basis"])]
        labels = trials[names].iloc[np.repeat(range(len(parts)), list(map(len, parts)))]
        labels = labels.rename(columns={name: f"given_{name}" for name in rows}).reset_index(drop=True)
        return rows.assign(gap=gap(rows["length"], labels["reference_length"])).join(labels)

    def best(self, trials: pd.DataFrame) -> dict[str, Result]:
        """The shortest of these trials on each instance."""
        results = {}
        for trial in (
            trials.sort_values("length", kind="stable").drop_duplicates("instance").to_dict("records")
        ):
            instance, tour = self.instances[trial["instance"]], self.store.tour(trial["key"])
            work = 0 if pd.isna(trial["work"]) else int(trial["work"])
            facts = (work, trial["seed"], json.loads(trial["settings"]), trial["stopped_by"])
            rows = cast(Any, self.store.history(trial["key"]).to_dict("records"))
            results[trial["instance"]] = Result(
                instance, trial["method"], tour, instance.length(tour), trial["seconds"], *facts, True, rows
            )
        return {name: results[name] for name in self.instances if name in results}

    def beside_paper(self, table: pd.DataFrame) -> pd.DataFrame:
        """A summary with the paper's row under each of ours; on other instances, the paper's table below."""
        ours = [name for name, instance in self.instances.items() if not paper_rows(instance).empty]
        return beside_paper(table, ours)

    def _widening(
        self, method: Method, given: Mapping[str, Any], pace: Settings | None = None
    ) -> pd.DataFrame:
        grids = {
            name: {setting: grid(instance, setting, values) for setting, values in given.items()}
            for name, instance in self.instances.items()
        }
        for _ in range(WIDENINGS + 1):
            arms = [(name, method, method.settings(cell)) for name in grids for cell in cells(grids[name])]
            trials = self._rows(arms, self.survey_seeds, pace)
            table = summary(trials)
            for name, axes in grids.items():
                for setting in (setting for setting in given if given[setting] is None):
                    side = winning_end(table[table["instance"] == name], setting)
                    axes[setting] = widened(setting, axes[setting], side)
            if sum(len(cells(axes)) for axes in grids.values()) == len(arms):
                break
        warn_of_busy(trials)
        return trials

    def _tuned(self, surveys: Any) -> dict[tuple[str, str], dict[str, Any]]:
        """The keywords of each survey's winner, by instance and method."""
        frames = [surveys] if isinstance(surveys, pd.DataFrame) else listed(surveys)
        if not frames or not all(isinstance(x, pd.DataFrame) and "settings" in x for x in frames):
            raise InputError('settings must be "paper", "survey", or the trials that a survey returned')
        trials = apart(pd.concat(frames, ignore_index=True))
        won = winners(trials, each_method=True)[["instance", "method", *setting_columns(trials)]]
        tuned = {}
        for row in won.merge(trials).drop_duplicates(["instance", "method"]).to_dict("records"):
            if row["settings"] not in self._keywords and "'s code" in str(row.get("basis")):
                raise InputError(
                    f"the survey of {row['method']!r} has values that only its own Study holds; "
                    "call survey on this one first, which reads the trials from the store"
                )
            values = self._keywords.get(row["settings"]) or json.loads(row["settings"])
            tuned[row["instance"], row["method"]] = {
                name: value
                for name, value in values.items()
                if column_of(name) in won and (value is None or pd.isna(row[column_of(name)]) is not True)
            }
        return tuned

    def _settings(
        self,
        source: str,
        given: Mapping[str, Any],
        methods: Sequence[Method] = (),
        time_limit: float | None = None,
    ) -> Settings:
        if source not in ("paper", "survey"):
            raise InputError(f'settings must be "paper" or "survey", not {source!r}')
        fixed: dict[str, Any] = {name: checked(name, x) for name, x in given.items() if x is not None}
        self._check_budget(methods)
        settings = {name: usual_settings(instance) | fixed for name, instance in self.instances.items()}
        if source == "survey":
            perturbation: dict[str, Any] = {name: fixed.get(name) for name in PERTURBATION}
            perturbation["time_limit"] = time_limit
            surveys: list[tuple[pd.DataFrame, Sequence[str]]] = []
            if any(method.timed or "alpha" in method.takes for method in methods):
                surveys.append((self.survey_perturbation(**perturbation), PERTURBATION))
            if "c" not in fixed and any("c" in method.takes for method in methods):
                surveys.append((self.survey_annealing(**perturbation), ("c",)))
            for survey, names in surveys:
                for winner in winners(survey).to_dict("records"):
                    settings[winner["instance"]] |= {name: checked(name, winner[name]) for name in names}
        return settings

    def _check_budget(self, methods: Iterable[Method]) -> None:
        for method in methods:
            if self._budget == "work" and method.timed and (method.function or method.call == "solve"):
                raise InputError(
                    f'{method.name} has no budget in search steps; compare it with budget="time"'
                )

    def _run(
        self, arms: Sequence[Arm], seeds: range, pace: Settings | None = None, *, isolated: bool = False
    ) -> pd.DataFrame:
        trials = self._rows(arms, seeds, pace, isolated)
        warn_of_busy(trials)
        return trials

    def _rows(
        self, arms: Sequence[Arm], seeds: range, pace: Settings | None, isolated: bool = False
    ) -> pd.DataFrame:
        """Run each arm on each seed. Timed methods get the budget of perturbation at the settings `pace`.

        That budget is matched seed by seed. A mean would move with every added trial, and so
        disown the stored ones.
        """

        self._check_budget(method for _, method, _ in arms)
        with self._runner.interruptible():
            paced = {
                name: {key: x for key, x in (pace or {})[name].items() if key != "c"}
                for name, method, _ in arms
                if method.timed
            }
            budgets = self._budgets(paced, seeds, isolated)
            jobs, shown = [], []
            for name, method, settings in arms:
                job = self._job(name, method, settings, isolated)
                jobs += [job.with_seed(seed, budgets[name, seed] if method.timed else {}) for seed in seeds]
                row = {
                    column_of(key): cell_of(value)
                    for key, value in settings.items()
                    if key in (*method.takes, *method.own, "time_limit")
                }
                basis = job.basis()
                if method.timed:
                    basis["budget"] = self._budget
                    basis |= {f"pace {SYMBOLS.get(key, key)}": cell_of(x) for key, x in paced[name].items()}
                shown += [row | {"basis": json.dumps(basis, ensure_ascii=False)}] * len(seeds)
            self._keywords |= {job.stored_settings: job.settings for job in jobs}
            return self._described(self._runner.complete(jobs), shown)

    def _job(self, name: str, method: Method, settings: dict[str, Any], isolated: bool) -> Job:
        instance, call = self.instances[name], method.call
        if method.function:  # it may read the instance's name and optimum too
            call += f" {code_digest(instance)[:8]}"
        job = Job(name, instance.fingerprint, method.name, call, settings, 0, method.function, isolated)
        return replace(job, imports=imported_code((job.function, job.own_code))) if job.function else job

    def _budgets(
        self, paced: Settings, seeds: range, isolated: bool
    ) -> dict[tuple[str, int], dict[str, Any]]:
        firsts = [self._job(name, BUILT_IN["perturb"], paced[name], isolated) for name in paced]
        jobs = [job.with_seed(seed, {}) for job in firsts for seed in seeds]
        return {
            (row["instance"], row["seed"]): {"work": max(row["work"], 1)}
            if self._budget == "work"
            else {"time_limit": max(row["seconds"], 1e-6)}
            for row in (self._runner.complete(jobs).to_dict("records") if jobs else ())
        }

    def _reference(self, name: str) -> tuple[str, float]:
        instance = self.instances[name]
        if instance.optimum is not None:
            return "optimum" if instance.optimum_proven else "best known", instance.optimum
        if self._fallback == BEST_FOUND:
            return BEST_FOUND, Ledger(self.store.path).shortest(instance.fingerprint)
        key = f"{instance.fingerprint} {revision('solver')} {self._bound_seconds}"
        if Ledger(self.store.path).bound(key) is None:
            Ledger(self.store.path).add_bound(
                key, lkpert.lower_bound(instance, time_limit=self._bound_seconds)
            )
        return "lower bound", cast(float, Ledger(self.store.path).bound(key))

    def _described(self, rows: pd.DataFrame, settings: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
        references = {name: self._reference(name) for name in dict.fromkeys(rows["instance"])}
        rows["n"] = [self.instances[name].n for name in rows["instance"]]
        rows["reference"] = [references[name][0] for name in rows["instance"]]
        rows["reference_length"] = [references[name][1] for name in rows["instance"]]
        rows["gap"] = gap(rows["length"], rows["reference_length"])
        columns = list(dict.fromkeys([*PERTURBATION, "c", *(name for row in settings for name in row)]))
        rows = rows.drop(columns="call")
        for name in columns:
            rows[name] = [math.nan if row.get(name) is None else row[name] for row in settings]
        columns.remove("basis")
        first = ["instance", "n", "method", "seed", "length", "gap", "seconds", "work", *columns]
        return rows[[*first, *rows.columns.drop(first)]]
