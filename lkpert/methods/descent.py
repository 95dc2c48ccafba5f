"""What the paper's three methods share: the prepared instance, the search's settings, and a descent."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from numpy.typing import ArrayLike

from lkpert.core.base import Clock
from lkpert.core.candidates import Candidates, nearby
from lkpert.core.greedy import greedy_tour
from lkpert.core.search import Search
from lkpert.core.space import Space
from lkpert.core.tour import Tour
from lkpert.errors import InputError, whole_number
from lkpert.instance import Instance
from lkpert.methods.displacement import Displacement
from lkpert.methods.model import Order, closed_model
from lkpert.methods.run import Callback, Run, checked_seed
from lkpert.methods.scales import nearest_distances, neighbour_distance

CANDIDATES = 12
BREADTH = (5, 3, 2)
DEPTH = 30
REBUILD_ABOVE = 0.6  # offsets beyond this many neighbour distances get new candidate lists


@dataclass(frozen=True)
class Settings:
    """How wide and deep the search looks; see `lin_kernighan`."""

    candidates: int = CANDIDATES
    breadth: Sequence[int] = BREADTH
    depth: int = DEPTH

    def __post_init__(self) -> None:
        whole_number("candidates", self.candidates, 3, 32)
        whole_number("depth", self.depth, 2, 64)
        if not isinstance(self.breadth, Sequence) or not 1 <= len(self.breadth) <= 4:
            raise InputError(f"breadth must be one to four numbers, such as {BREADTH}, not {self.breadth!r}")
        for breadth in self.breadth:
            whole_number("each breadth", breadth, 1, 32)

    def candidates_in(self, space: Space, clock: Clock) -> Candidates:
        return nearby(space, clock, self.candidates, max(self.candidates // 4, 1))

    def search(self, tour: Tour, candidates: Candidates) -> Search:
        return Search(tour, candidates, self.depth, self.breadth, other_breadth=(*self.breadth, 1)[1])


class Trial(Run):
    """A run of one of the paper's methods. Its clock is the thread's CPU time, after the preparation."""

    def __init__(
        self,
        method: str,
        instance: Instance,
        settings: Settings,
        seed: int | None,
        progress: bool,
        callback: Callback | None,
    ) -> None:
        seed, self.settings, self.clock = checked_seed(seed), settings, Clock()
        model, key = closed_model(instance, self.clock), f"candidates {settings.candidates}"
        if key not in model.cache:
            model.cache[key] = settings.candidates_in(model.space, self.clock)
        self.candidates: Candidates = model.cache[key]
        super().__init__(
            method, instance, model, seed, time.thread_time, time.thread_time(), progress, callback
        )

    def start(self, initial: str | ArrayLike) -> Order:
        """Step 1's tour."""
        space = self.model.space
        if not isinstance(initial, str):
            self.given = initial
            return self.model.inward(initial)
        if initial == "random":
            return space.with_fixed_edges(self.random.permutation(space.n))
        if initial == "greedy":
            return greedy_tour(space, self.candidates, self.clock)
        raise InputError(f'initial must be "random", "greedy" or a tour, not {initial!r}')

    def _descend(self, order: Order, space: Space, candidates: Candidates) -> Order:
        search = self.settings.search(Tour(space, order), candidates)
        search.settle(self.random.permutation(space.n), self.clock)
        search.sweep_until_stuck(self.clock)
        self.work += search.work
        return search.tour.order()

    def descend(self, order: Order) -> Order:
        """Run LK from a tour until step 7 stops it."""
        return self._descend(order, self.model.space, self.candidates)

    def displace(self, size: float, local: bool) -> Displacement:
        """New offsets within ±size; if `local`, more or less by how far each city's nearest neighbour is."""
        s = neighbour_distance(self.instance)
        sizes = nearest_distances(self.instance) * (size / s) if local and s else size
        return Displacement(self.instance, self.model, self.random, sizes)

    def descend_moved(
        self, order: Order, offsets: Displacement, share: float, stage: str, step: int
    ) -> Order:
        """Run LK with the cities moved by this share of their offsets."""
        space = offsets.space(share)
        if space.geometric and share * offsets.size > REBUILD_ABOVE * neighbour_distance(self.instance):
            candidates = self.settings.candidates_in(space, self.clock)
        else:
            candidates = self.candidates.priced(space, self.clock)
        order = self._descend(order, space, candidates)
        if self.callback is not None:
            self.show(stage, step, order, offsets.coords(share))
        return order

    def params(self, initial: str | ArrayLike) -> dict[str, Any]:
        return {
            "initial": initial if isinstance(initial, str) else "given",
            "candidates": int(self.settings.candidates),
            "breadth": tuple(map(int, self.settings.breadth)),
            "depth": int(self.settings.depth),
        }
