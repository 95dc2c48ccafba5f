"""One run of one solver, in a process of its own, with its tour checked.

Another program's progress lines are timed as they arrive, from the start of its process. lkpert's time
is that of its call, which reads the file and prepares, but does not import.
"""

import csv
import math
import os
import pty
import re
import select
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from measure import ROOT, in_fresh_process, peak_megabytes

import lkpert

LKH_SETTINGS = {
    "default": [],
    "Delaunay": ["CANDIDATE_SET_TYPE = DELAUNAY", "INITIAL_PERIOD = 100", "INITIAL_TOUR_ALGORITHM = GREEDY"],
    "POPMUSIC": ["CANDIDATE_SET_TYPE = POPMUSIC", "INITIAL_PERIOD = 100"],
    "asymmetric": ["INITIAL_PERIOD = 100", "MAX_TRIALS = 1000000000"],  # so that it uses all of its time
}
GAEAX_CHILDREN = 30  # of a pair: its authors' default


def published(best: Path, name: str, column: str) -> float | None:
    rows = csv.DictReader(best.read_text().splitlines()) if best.exists() else ()
    return next((float(row[column]) for row in rows if row["name"] == name and row.get(column)), None)


def load(name: str, best: Path) -> lkpert.Instance:
    """Whatever `lkpert.load` takes, or an instance that lies beside the table of best lengths."""
    beside = best.parent / f"{name}.tsp.gz"
    try:
        return lkpert.load(beside if beside.exists() else name)
    except lkpert.InputError as error:
        sys.exit(str(error))


class Problem:
    """An instance, the file of it that the solvers read, and the measure of a tour's length."""

    def __init__(self, name: str, best: Path, for_peers: bool = True, scored: bool = True) -> None:
        self.instance, self.uniform = load(name, best), name.startswith("uniform:")
        self.name = self.instance.name if os.path.isfile(name) else name
        self.best = published(best, self.name, "best_known") or self.instance.optimum
        if scored and not (self.best or self.uniform):
            sys.exit(f"{self.name} has no best known length in {best}")
        self.digits = 5 if self.uniform else 3
        self.source = name  # lkpert generates uniform cities, unless a peer needs a file of them
        if for_peers or not self.uniform:
            self._folder = tempfile.TemporaryDirectory()
            self.source = os.path.join(self._folder.name, "problem.tsp")
            lkpert.write_instance(self.source, self.instance)

    def score(self, length: float) -> float:
        """The gap in percent, or for uniform cities length / √(nA)."""
        if self.uniform:
            return length / math.sqrt(self.instance.n * math.prod(np.ptp(self.instance.coords, axis=0)))
        return 100 * (length / self.best - 1)


@dataclass
class Run:
    curve: list[tuple[float, float]] = field(default_factory=list)  # seconds and length, as reported
    seconds: float = 0
    megabytes: float = 0
    checked: bool = False

    @property
    def length(self) -> float:
        return self.length_at(math.inf)

    def length_at(self, limit: float) -> float:
        """Infinite if there was no tour by then."""
        return min((length for at, length in self.curve if at <= allowance(limit)), default=math.inf)

    def reached(self, goal: float) -> float:
        return min(at for at, length in self.curve if length <= goal)

    def check(self, problem: Problem, tour: np.ndarray) -> None:
        measured = problem.instance.length(tour)
        if not math.isclose(measured, self.length, rel_tol=1e-12):
            raise RuntimeError(f"it reports {self.length:.0f}, but its tour measures {measured}")
        self.checked = True


def allowance(limit: float) -> float:
    """Every solver may be late by the same margin."""
    return limit + max(0.1, 0.05 * limit)


def timed_call(function: str, source: str, options: dict[str, Any]) -> tuple[Run, np.ndarray]:
    began = time.perf_counter()
    result = getattr(lkpert, function)(source, **options)
    seconds, megabytes = time.perf_counter() - began, peak_megabytes()
    if result.stopped_by == "interrupt":
        raise KeyboardInterrupt
    history = result.history[["seconds", "length"]].to_numpy().tolist()
    return Run([*map(tuple, history), (seconds, result.length)], seconds, megabytes), result.tour


def ours(problem: Problem, folder: Path = ROOT, function: str = "solve", **options: Any) -> Run:
    """A function of the lkpert in that checkout."""
    run, tour = in_fresh_process(timed_call, function, problem.source, options, folder=folder)
    run.check(problem, tour)
    return run


def watch(command: list, folder: str, progress: str, limit: float, writes_at_end: bool) -> tuple[Run, str]:
    """Time each line that reports a length. On a terminal, C flushes every line."""
    reader, writer = pty.openpty()
    began = time.perf_counter()
    process = subprocess.Popen(
        list(map(str, command)), cwd=folder, stdin=subprocess.DEVNULL, stdout=writer, stderr=writer
    )
    os.close(writer)
    run, output, pending = Run(), [], ""
    try:
        while True:
            ready = select.select([reader], [], [], 0.1)[0]
            run.seconds = now = time.perf_counter() - began
            run.megabytes = max(run.megabytes, peak_megabytes(process.pid))
            # Past the limit, wait only for a tour that is being written, or will be written at the end.
            waiting = (ready or pending or (writes_at_end and run.curve)) and now < 1.5 * limit + 10
            if now > allowance(limit) and not waiting:
                return run, "".join(output)
            if not ready:
                continue
            try:
                chunk = os.read(reader, 1 << 16).decode(errors="replace")
            except OSError:  # how Linux reports the end of a terminal
                chunk = ""
            if not chunk:
                break
            output.append(chunk)
            *lines, pending = (pending + chunk).split("\n")
            run.curve += [(now, float(found[1])) for line in lines if (found := re.match(progress, line))]
        if process.wait(10):
            raise RuntimeError(f"exit status {process.returncode}: {''.join(output)[-200:]!r}")
        return run, "".join(output)
    finally:
        process.kill()
        process.wait()
        os.close(reader)


def linkern(program: Path, problem: Problem, *, seed: int, time_limit: float | None = None) -> Run:
    """With no time limit, one descent from a random tour."""
    budget = ["-R", 10**9, "-t", time_limit] if time_limit else ["-I", 0, "-R", 0]
    command = [program, "-s", seed, *budget, "-o", "tour", problem.source]
    progress = r"(?: *\d+ Steps +Best|Best cycle length): (\d+)"
    with tempfile.TemporaryDirectory() as folder:
        run, output = watch(command, folder, progress, time_limit or math.inf, writes_at_end=True)
        if "Total Running Time" in output:
            run.check(problem, np.loadtxt(Path(folder, "tour"), dtype=int, skiprows=1, usecols=0))
    return run


def lkh(program: Path, setting: str, problem: Problem, *, seed: int, time_limit: float) -> Run:
    lines = [f"PROBLEM_FILE = {problem.source}", "OUTPUT_TOUR_FILE = tour", *LKH_SETTINGS[setting]]
    lines += ["RUNS = 1", f"SEED = {seed}", f"TIME_LIMIT = {time_limit}", "TRACE_LEVEL = 1", ""]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "run.par").write_text("\n".join(lines))
        progress, writes_at_end = r"\* \d+: Cost = (\d+)", not problem.instance.symmetric
        run, _ = watch([program, "run.par"], folder, progress, time_limit, writes_at_end)
        if run.curve and Path(folder, "tour").exists():
            run.check(problem, lkpert.read_tour(Path(folder, "tour")))
    return run


def gaeax(program: Path, population: int, problem: Problem, *, seed: int, time_limit: float) -> Run:
    """It reports every 50th generation only, so between reports its gap is overstated."""
    command = [program, problem.source, population, GAEAX_CHILDREN, 0, math.ceil(time_limit), seed]
    with tempfile.TemporaryDirectory() as folder:
        run, output = watch(command, folder, r"(?:\d+:\s+|bestval = )(\d+)", time_limit, writes_at_end=True)
    if tour := re.search(r"bestval = .*\n\d+ \d+\s*\n([\d ]+)\r?\n", output):
        run.check(problem, np.array(tour[1].split(), dtype=int) - 1)
    return run
