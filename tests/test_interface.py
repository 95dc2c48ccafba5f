"""What a release promises: these names and arguments may be added to, but never removed or renamed."""

import inspect
from operator import attrgetter

import pytest

import lkpert
import lkpert.plot
import lkpert.study

NAMES = {
    lkpert: "InputError Instance Result Stage anneal lin_kernighan load lower_bound perturb read_tour solve "
    "write_tour",
    lkpert.study: "Claims Store Study ablate_hga against check_parameters district example_move "
    "example_round judge_claims measure_scaling scaling_summary summary winners",
    lkpert.plot: "convergence diversity effects gap_against_c heat_map move round_animation scaling sliders "
    "spread stage tour",
}
ARGUMENTS = {
    "load": "source metric columns header decimal comment encoding sheet",
    "Instance.from_coords": "coords metric labels name fixed_edges",
    "Instance.from_matrix": "distances labels name fixed_edges",
    "lin_kernighan": "problem seed initial candidates breadth depth progress callback",
    "perturb": "problem alpha beta gamma delta seed initial merge local search progress callback",
    "anneal": "problem c time_limit sweeps work quench seed initial progress callback",
    "solve": "problem method time_limit iterations target seed threads initial closed start end population "
    "perturbation progress callback",
    "lower_bound": "problem time_limit",
    "study.Study": "instance trials seed workers output_dir budget scheduler bound_seconds progress",
    "study.Study.compare": "methods settings alpha beta gamma delta c",
}


@pytest.mark.parametrize("module", NAMES, ids=attrgetter("__name__"))
def test_the_public_names_are_those_that_we_mean_to_keep(module):
    assert sorted(module.__all__) == NAMES[module].split()


@pytest.mark.parametrize("name", ARGUMENTS)
def test_no_argument_is_lost(name):
    assert set(ARGUMENTS[name].split()) <= set(inspect.signature(attrgetter(name)(lkpert)).parameters)
