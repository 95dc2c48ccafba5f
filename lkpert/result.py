"""What a method returns, and what its callback sees on the way."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from lkpert.instance import Instance
from lkpert.notebook_view import summary_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False)
class Stage:
    """What a `callback` is given: a run just after one of its stages.

    Attributes:
        name: which stage it was, such as "descent", "moved" or "restored".
        step: the round, sweep or generation; 0 for the first descent.
        tour: 0-based positions of the cities, in the order of their visits.
        length: of that tour on the true cities, even while they are moved.
        seconds: the run's time so far.
        coords: where the cities stand at this stage; None for a matrix.

    >>> stages = []
    >>> _ = lkpert.perturb("uniform:50", gamma=1, callback=stages.append)
    >>> [stage.name for stage in stages]
    ['descent', 'moved', 'returning', 'returning', 'restored']
    """

    name: str
    step: int
    tour: NDArray[np.int64]
    length: float
    seconds: float
    coords: NDArray[np.float64] | None


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The best tour of a run, with what is needed to repeat it. Every method returns one.

    Attributes:
        instance: the problem that was solved.
        method: the name of the method.
        tour: 0-based positions of the cities, in the order of their visits. The first is not repeated.
        length: of the tour, in the instance's units.
        seconds: CPU time for the methods that are written on `Trial`, and wall time for `solve`.
        work: search steps, a clock that does not depend on the machine's speed.
        seed: the one that was given or drawn.
        params: the method's settings with their defaults, and whatever it passed to `Trial.result`.
        stopped_by: why the run ended, such as "converged", "time_limit" or "work".
        closed: False for an open path, whose length leaves out the way back.

    >>> result = lkpert.lin_kernighan([(0, 0), (3, 4), (3, 0), (0, 4)], seed=1)
    >>> result.tour.tolist(), result.length, result.stopped_by
    ([0, 2, 1, 3], 14.0, 'converged')
    """

    instance: Instance
    method: str
    tour: NDArray[np.int64]
    length: float
    seconds: float
    work: int
    seed: int
    params: dict[str, Any]
    stopped_by: str
    closed: bool = True
    _rows: list[dict[str, float]] = field(default_factory=list)

    @property
    def gap(self) -> float | None:
        """Percent above the instance's optimum; None without one, or for an open path."""
        optimum = self.instance.optimum
        return 100 * (self.length - optimum) / optimum if optimum and self.closed else None

    @cached_property
    def history(self) -> pd.DataFrame:
        """The best length so far against `seconds`, `work` and `step`, in at most 1,000 rows."""
        import pandas as pd

        return pd.DataFrame(self._rows)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the tour on `ax`, or on a new figure, and return the axes."""
        from lkpert import plot

        return plot.tour(self, ax=ax)

    def __repr__(self) -> str:
        gap = "" if self.gap is None else f", gap={self.gap:.3f}%"
        return (
            f"Result({self.method} on {self.instance.name!r}, length={self.length}{gap}, "
            f"seconds={self.seconds:.3g}, seed={self.seed})"
        )

    def _repr_html_(self) -> str:
        reference = "optimum" if self.instance.optimum_proven else "best known"
        settings = (
            f"{key} = {value:.4g}" if isinstance(value, float) else f"{key} = {value}"
            for key, value in self.params.items()
            if value is not None
        )
        rows: dict[str, object] = {
            "length": self.length,
            f"gap to {reference}": None if self.gap is None else f"{self.gap:.3f}%",
            "seconds": f"{self.seconds:.3g}",
            "seed": self.seed,
            "settings": ", ".join(settings),
            "stopped by": self.stopped_by,
        }
        return summary_table(f"{self.method} on {self.instance.name}", rows)
