"""What the machinery of a study costs: a second worker's gain, the store's share, and a stored rerun.

    python benchmarks/study.py

The study is Table 4 with a work budget, so that every run does the same search. The exit status is 1
if a target is missed.
"""

import argparse
import contextlib
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from lkpert.study import Store, Study

ROOT = Path(__file__).resolve().parents[1]


class TimedStore(Store):
    seconds = 0.0

    def _add(self, trial):
        started = time.perf_counter()
        super()._add(trial)
        self.seconds += time.perf_counter() - started

    @contextlib.contextmanager
    def _receiving(self):
        started = time.perf_counter()
        with super()._receiving():
            self.seconds += time.perf_counter() - started
            yield
            started = time.perf_counter()
        self.seconds += time.perf_counter() - started


def run_study(instance: str, trials: int, workers: int, folder: Path) -> tuple[float, float]:
    """The wall seconds of the study, and those spent on storing its trials."""
    started, used = time.perf_counter(), time.process_time()
    study = Study(instance, trials=trials, workers=workers, output_dir=folder, budget="work", progress=True)
    study.store = TimedStore(study.store.path)
    study.compare()
    seconds, used = time.perf_counter() - started, time.process_time() - used
    print(f"{workers} at a time: {seconds:.1f} s, with {used / seconds:.2f} cores busy", flush=True)
    return seconds, study.store.seconds


def rerun_notebook(instance: str, trials: int, folder: Path) -> float:
    store = Store(folder / "trials.sqlite")
    stored = len(store.trials())
    command = [sys.executable, "-m", "papermill", ROOT / "notebooks" / "table4.ipynb", folder / "out.ipynb"]
    for name, value in {
        "instance": instance,
        "trials": trials,
        "budget": "work",
        "output_dir": folder,
    }.items():
        command += ["-p", name, str(value)]
    started = time.perf_counter()
    subprocess.run(command, check=True)
    seconds = time.perf_counter() - started
    if len(store.trials()) != stored:
        raise RuntimeError("the notebook computed trials that should have been stored")
    return seconds


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--instance", default="fnl4461")
    parser.add_argument("--trials", type=int, default=20)
    parser.add_argument("--repeats", type=int, default=3, help="of each study, in turn; medians count")
    options = parser.parse_args()

    # Here and not in the system's temporary folder, which may be in memory and so flatter the store.
    with tempfile.TemporaryDirectory(dir=Path.cwd(), prefix=".benchmark-") as folder:
        pairs = [
            [
                run_study(options.instance, options.trials, count, Path(folder, f"{i}-{count}"))
                for count in (1, 2)
            ]
            for i in range(options.repeats)
        ]
        rerun = rerun_notebook(options.instance, options.trials, Path(folder, "0-2"))
    (one, storing), (two, _) = np.median(pairs, axis=0)
    rows = [
        (
            "two workers against one",
            f"{one / two:.2f}× ({one:.1f} s, {two:.1f} s)",
            "≥ 1.7×",
            one >= 1.7 * two,
        ),
        ("storing, as a share of the study", f"{storing / one:.2%}", "< 5%", storing < 0.05 * one),
        ("table4.ipynb with every trial stored", f"{rerun:.1f} s", "< 20 s", rerun < 20),
    ]
    print(f"\n| {options.instance}, {options.trials} trials | measured | target | met |\n|---|--:|--:|---|")
    for what, measured, target, met in rows:
        print(f"| {what} | {measured} | {target} | {'yes' if met else 'NO'} |")
    return 0 if all(met for *_, met in rows) else 1


if __name__ == "__main__":
    sys.exit(main())
