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
    "Delaunay": ["CANDIDATE_SET_TYPE = DELAUNAY", "INITIAL_PERIOD = 100", "INITIAL_TOUR_ALGORITHM = GREEDY"],
    "POPMUSIC": ["CANDIDATE_SET_TYPE = POPMUSIC", "INITIAL_PERIOD = 100"],
    "asymmetric": ["INITIAL_PERIOD = 100", "MAX_TRIALS = 1000000000"],  # so that it uses all of its time
}
GAEAX_CHILDREN = 30  # The number of children per pair. It is the default of GA-EAX's authors.
WRITING_SECONDS = 0.3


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
    """An instance, and the file of it that the solvers read.

    `reference` is the best known length, or None. For n uniform cities in an area A it is √(nA).
    """

    def __init__(self, name: str, best: Path, for_peers: bool = True) -> None:
        self.instance, uniform = load(name, best), name.startswith("uniform:")
        self.name = self.instance.name if os.path.isfile(name) else name
        self.reference = published(best, self.name, "best_known") or self.instance.optimum
        if uniform:
            self.reference = math.sqrt(self.instance.n * math.prod(np.ptp(self.instance.coords, axis=0)))
        # lkpert generates uniform cities itself, unless another solver needs a file of them.
        self.source = name
        if for_peers or not uniform:
            self._folder = tempfile.TemporaryDirectory()
            self.source = os.path.join(self._folder.name, "problem.tsp")
            lkpert.write_instance(self.source, self.instance)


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

    def reached(self, goal: float, limit: float = math.inf) -> float:
        """Return when the run first had a tour as short as `goal`. After `limit`, that is infinity."""
        times = (at for at, length in self.curve if length <= goal and at <= allowance(limit))
        return min(times, default=math.inf)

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
    """Run a function of the lkpert in that checkout. Options that are None are left out."""
    options = {name: value for name, value in options.items() if value is not None}
    run, tour = in_fresh_process(timed_call, function, problem.source, options, folder=folder)
    run.check(problem, tour)
    return run


def watch(
    command: list, folder: str, progress: str, limit: float, writes_at_end: bool, target: float | None
) -> tuple[Run, str]:
    """Run a program, and time each line of its output that reports a length.

    The output goes to a terminal, because C then flushes every line. A program that has reported `target` is
    given a moment to write its tour, and is then stopped.
    """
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
            if target is not None and now > run.reached(target) + WRITING_SECONDS:
                return run, "".join(output)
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


def linkern(
    program: Path,
    problem: Problem,
    *,
    seed: int,
    time_limit: float | None = None,
    target: float | None = None,
) -> Run:
    """Run Concorde's chained LK. With no time limit, it makes one descent from a random tour."""
    budget = ["-R", 10**9, "-t", time_limit] if time_limit else ["-I", 0, "-R", 0]
    goal = ["-h", target + 0.5] if target else []
    command = [program, "-s", seed, *budget, *goal, "-o", "tour", problem.source]
    progress = r"(?: *\d+ Steps +Best|Best cycle length): (\d+)"
    with tempfile.TemporaryDirectory() as folder:
        run, output = watch(command, folder, progress, time_limit or math.inf, target is None, target)
        if "Total Running Time" in output:
            run.check(problem, np.loadtxt(Path(folder, "tour"), dtype=int, skiprows=1, usecols=0))
    return run


def lkh(
    program: Path,
    setting: str,
    problem: Problem,
    *,
    seed: int,
    time_limit: float,
    target: float | None = None,
) -> Run:
    """Run LKH once. With a `target`, it restarts until it reaches that length or the time is over."""
    lines = [f"PROBLEM_FILE = {problem.source}", *LKH_SETTINGS[setting], f"SEED = {seed}"]
    if target is None:
        lines += ["OUTPUT_TOUR_FILE = tour", "RUNS = 1"]
    else:
        # TOUR_FILE holds the best tour of all finished runs, and a run finishes when it reaches OPTIMUM.
        lines += ["TOUR_FILE = tour", "RUNS = 100000", f"OPTIMUM = {target:.0f}"]
    lines += [f"TIME_LIMIT = {time_limit}", "TRACE_LEVEL = 1", ""]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "run.par").write_text("\n".join(lines))
        progress, writes_at_end = r"\* \d+: Cost = (\d+)", not problem.instance.symmetric
        run, _ = watch([program, "run.par"], folder, progress, time_limit, writes_at_end, target)
        if run.curve and Path(folder, "tour").exists() and (target is None or run.length <= target):
            run.check(problem, lkpert.read_tour(Path(folder, "tour")))
    return run


def gaeax(
    program: Path,
    population: int,
    problem: Problem,
    *,
    seed: int,
    time_limit: float,
    target: float | None = None,
) -> Run:
    """Run GA-EAX with restarts. It reports every 50th generation, so in between its gap is too high."""
    command = [
        program,
        problem.source,
        population,
        GAEAX_CHILDREN,
        int(target or 0),
        math.ceil(time_limit),
        seed,
    ]
    with tempfile.TemporaryDirectory() as folder:
        run, output = watch(
            command, folder, r"(?:\d+:\s+|bestval = )(\d+)", time_limit, target is None, target
        )
    if tour := re.search(r"bestval = .*\n\d+ \d+\s*\n([\d ]+)\r?\n", output):
        run.check(problem, np.array(tour[1].split(), dtype=int) - 1)
    return run
