"""What the paper's three methods share: the prepared instance, the search's settings, and a descent."""

from __future__ import annotations

import time
from collections.abc import Sequence
from dataclasses import dataclass

from lkpert.core.base import Clock
from lkpert.core.candidates import Candidates, nearby
from lkpert.core.greedy import greedy_tour
from lkpert.core.search import Search
from lkpert.core.space import Space
from lkpert.core.tour import Tour
from lkpert.errors import InputError, whole_number
from lkpert.instance import Instance
from lkpert.methods.displacement import Displacement
from lkpert.methods.model import Model, Order, closed_model
from lkpert.methods.run import Request, Run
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


def prepared(instance: Instance, settings: Settings) -> tuple[Model, Candidates]:
    """The instance's model and candidate lists, which are made once."""
    model, key = closed_model(instance, Clock()), f"candidates {settings.candidates}"
    if key not in model.cache:
        model.cache[key] = settings.candidates_in(model.space, Clock())
    return model, model.cache[key]


class Trial(Run):
    """A run of one of the paper's methods. Its clock is the thread's CPU time, after the preparation."""

    def __init__(self, method: str, request: Request, settings: Settings) -> None:
        self.settings, self.clock = settings, Clock()
        model, self.candidates = prepared(request.instance, settings)
        super().__init__(method, request, model, time.thread_time)

    def start(self) -> Order:
        """Start the clock, and return step 1's tour."""
        self.began, space = self.timer(), self.model.space
        if self.request.given is not None:
            return self.model.inward(self.request.given)
        if self.request.initial == "greedy":
            return greedy_tour(space, self.candidates, self.clock)
        return space.with_fixed_edges(self.random.permutation(space.n))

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
