"""Look inside the search, for the figures that explain it."""

from lkpert.core.tour import Tour
from lkpert.instance import Instance
from lkpert.methods.settings import Settings, prepared
from lkpert.model.problem import Cities


def first_move(instance: Instance, tour: Cities, t1: int) -> list[int]:
    """The cities t1, t2, … of the improving move that LK finds from `t1`; empty if it finds none."""
    model, candidates = prepared(instance, Settings())
    search = Settings().search(Tour(model.space, model.inward(tour)), candidates)
    return model.city_of[search.first_move(model.nodes_of(model.node_of[[t1]])[0])].tolist()
