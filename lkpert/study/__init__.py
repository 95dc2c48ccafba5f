"""Seeded trials, their store, and the tables, surveys and verdicts made from them."""

from lkpert.study._claims import Claims, judge_claims
from lkpert.study._future import ablate_hga, measure_scaling
from lkpert.study._notebook import check_parameters
from lkpert.study._statistics import against
from lkpert.study._store import Store
from lkpert.study._study import Study
from lkpert.study._tables import scaling_summary, summary, winners
from lkpert.study._walkthrough import district, example_move, example_round

__all__ = [
    "Claims",
    "Store",
    "Study",
    "ablate_hga",
    "against",
    "check_parameters",
    "district",
    "example_move",
    "example_round",
    "judge_claims",
    "measure_scaling",
    "scaling_summary",
    "summary",
    "winners",
]
