"""How wide and deep the paper's LK looks, and what is prepared once for an instance."""

from collections.abc import Sequence
from dataclasses import dataclass

from lkpert.core.base import Clock
from lkpert.core.candidates import Candidates, nearby
from lkpert.core.search import Search
from lkpert.core.space import Space
from lkpert.core.tour import Tour
from lkpert.errors import InputError, whole_number
from lkpert.instance import Instance
from lkpert.model.problem import Model, closed_model, once

CANDIDATES = 12
BREADTH = (5, 3, 2)
DEPTH = 50  # moving the end of an edge between clusters takes a long chain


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


@once
def _candidates(instance: Instance, width: int) -> Candidates:
    return Settings(width).candidates_in(closed_model(instance, Clock()).space, Clock())


def prepared(instance: Instance, settings: Settings) -> tuple[Model, Candidates]:
    """The instance's model and candidate lists, which are made once."""
    return closed_model(instance, Clock()), _candidates(instance, settings.candidates)
