"""What the benchmarks share: their flags, their processes and their tables. Needs Linux."""

import argparse
import importlib
import inspect
import math
import os
import pickle
import queue
import re
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from statistics import median
from typing import Any, TypeVar

import lkpert

T = TypeVar("T")
Row = dict[str, Any]  # One line of an experiment's CSV file.

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"


def program(text: str) -> Path:
    if not (os.path.isfile(text) and os.access(text, os.X_OK)):
        raise argparse.ArgumentTypeError(f"{text} is not a program")
    return Path(text).absolute()


def checkout(text: str) -> Path:
    if not any(Path(text, "lkpert").rglob("*.so")):
        raise argparse.ArgumentTypeError(f"{text} is not a checkout of lkpert with its kernels built")
    return Path(os.path.abspath(text))


FLAGS: dict[str, dict[str, Any]] = {
    "instances": {"nargs": "+", "help": "names or files"},
    "seeds": {"nargs": "+", "type": int},
    "seconds": {"nargs": "+", "type": float, "help": "time limits"},
    "against": {"type": checkout, "help": "another checkout of lkpert, named after its folder"},
    "linkern": {"type": program, "help": "Concorde's linkern"},
    "lkh": {"type": program, "help": "LKH 3"},
    "gaeax": {"type": program, "help": "GA-EAX-restart"},
}
# This file has the columns name, best_known and held_karp, and lies beside each NAME.tsp.gz.
BEST = SHARED / "large" / "best.csv"


def with_flags(parser: argparse.ArgumentParser, **defaults: Any) -> argparse.ArgumentParser:
    """Add those of the common flags that are named."""
    parser.formatter_class = argparse.RawDescriptionHelpFormatter
    for name, default in defaults.items():
        parser.add_argument(f"--{name}", default=default, **FLAGS[name])
    return parser


def checkouts(given: argparse.Namespace) -> list[Path]:
    """Return the folder of this checkout, and of the one given by `--against`."""
    return [ROOT, given.against] if given.against else [ROOT]


def label(folder: Path) -> str:
    """What a table calls a checkout."""
    return "lkpert" if folder == ROOT else f"lkpert {folder.name}"


def environment(folder: Path) -> dict[str, str]:
    """In which Python finds that checkout's package before an installed one."""
    return os.environ | {"PYTHONPATH": str(folder)}


def in_fresh_process(function: Callable[..., T], *arguments: Any, folder: Path = ROOT) -> T:
    """Call it with a checkout's package, so that it finds no cache warm and inherits no peak of memory."""
    call = pickle.dumps((Path(inspect.getfile(function)).stem, function.__name__, arguments))
    command = [sys.executable, __file__]
    ended = subprocess.run(command, input=call, stdout=subprocess.PIPE, env=environment(folder), check=True)
    return pickle.loads(ended.stdout)


def answer_call() -> None:
    """The other side of `in_fresh_process`."""
    if not Path(lkpert.__file__).is_relative_to(os.environ["PYTHONPATH"]):
        sys.exit(f"imported {lkpert.__file__}, which is not in {os.environ['PYTHONPATH']}")
    module, name, arguments = pickle.load(sys.stdin.buffer)
    with redirect_stdout(sys.stderr):
        answer = getattr(importlib.import_module(module), name)(*arguments)
    pickle.dump(answer, sys.stdout.buffer)


def peak_megabytes(process: int | str = "self") -> float:
    """The most that was resident, or 0 once the process has ended. getrusage would include the parent's."""
    found = re.search(r"VmHWM:\s+(\d+)", Path(f"/proc/{process}/status").read_text())
    return int(found[1]) * 1024 / 1e6 if found else 0


@contextmanager
def pinned(threads: int) -> Iterator[Callable[..., Future]]:
    """A `submit` whose calls start in order, each on cores of its own, which its processes inherit."""
    cores = sorted(os.sched_getaffinity(0))
    if not 1 <= threads <= len(cores):
        sys.exit(f"the threads must be from 1 to the {len(cores)} cores")
    free: queue.SimpleQueue[list[int]] = queue.SimpleQueue()
    for job in range(len(cores) // threads):
        free.put(cores[job * threads : (job + 1) * threads])
    pool = ThreadPoolExecutor(free.qsize(), initializer=lambda: os.sched_setaffinity(0, free.get()))
    try:
        yield pool.submit
    finally:
        pool.shutdown(cancel_futures=True)


def heading(words: Sequence[str], figures: Sequence[str]) -> None:
    """Begin a Markdown table: columns of words, then columns of figures."""
    print()
    row(*words, *figures)
    print("|" + "---|" * len(words) + "--:|" * len(figures), flush=True)


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def spread(values: Sequence[float], digits: int) -> str:
    """A table's cell: the median, and the range if that shows at so many digits. Infinity is "none"."""
    picked = (pick(values) for pick in (min, median, max))
    least, middle, most = ("none" if value == math.inf else f"{value:.{digits}f}" for value in picked)
    return middle if least == most else f"{middle} ({least} to {most})"


if __name__ == "__main__":
    answer_call()
