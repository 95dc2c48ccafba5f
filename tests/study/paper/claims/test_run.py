"""The plan, and the trials that follow from it."""

import numpy as np
import pytest

import lkpert
from lkpert.model.scales import neighbour_distance
from lkpert.study import judge_claims
from lkpert.study.paper.claims import generated
from lkpert.study.paper.claims.plan import Pilot, plan
from lkpert.study.paper.claims.run import alone, judge
from lkpert.study.paper.claims.verdicts import with_role

ARMS = ["lk", "sa", "sa-quench", "perturb", "steady", "shrinking"]


@pytest.mark.parametrize("budget", [0, 100, 5000, 1e9])
def test_the_plan_keeps_its_budget_and_serves_cheap_instances_first(budget):
    gaps = dict(zip(ARMS, np.random.default_rng(0).normal(1, 0.1, (6, 20)), strict=True))
    prices = {"dear": 10, "cheap": 0.01}
    pilots = {
        name: Pilot(gaps, dict.fromkeys(ARMS, price), "shrinking", {"ave": {}, "best": {}}, 0.05)
        for name, price in prices.items()
    }
    table, counts = plan(pilots, 30, 20, budget)
    spent = sum(price * (counts[name, arm] - 20) for name, price in prices.items() for arm in ARMS[:5])
    served = (table["trials"] >= table["needed"]).groupby(table["instance"]).all()
    assert spent + 30 * counts["generated"] <= budget
    assert served["dear"] or spent + 30 * counts["generated"] >= 0.6 * budget
    assert list(served[["cheap", "generated", "dear"]]) == [budget >= 100, budget >= 5000, budget > 5000]


def test_tests_run_on_fresh_seeds_as_planned_and_a_rerun_computes_nothing(make_study, computed, small_design):
    claims = judge_claims(make_study("uniform:50", trials=2), minutes=0.05)
    tested, pilot = with_role(claims.trials, "compared"), with_role(claims.trials, "pilot")
    assert not set(tested["seed"]) & set(pilot["seed"])
    both = claims.plan.merge(claims.tests, on=["claim", "instance"])
    assert list(both["trials_x"]) == list(both["trials_y"])
    assert both["trials_x"].max() > 2
    gaps = claims.compared.pivot(index="seed", columns="method", values="gap")
    assert claims.tests["effect"][0] == pytest.approx((gaps["lk"] - gaps["perturb"]).mean())

    computed.clear()
    again = judge_claims(make_study("uniform:50", trials=2), minutes=0.05)
    assert not computed
    assert again.tests.equals(claims.tests)


def test_a_budget_for_everything_pays_for_the_surveys_first(make_study, small_design):
    study = make_study("uniform:50", trials=3)
    parts = {name: alone(study, name, 2) for name in study.instances}
    least = judge(parts, 0, inclusive=True)
    assert set(with_role(least.trials, "survey")["seed"]) == set(study.survey_seeds[:2])
    assert set(least.compared["seed"]) == set(study.seeds)
    surveys = with_role(least.trials, "survey")["seconds"].sum()
    assert judge(parts, surveys, inclusive=True).plan.equals(least.plan)
    assert judge(parts, surveys).plan["trials"].max() > 3


def test_a_small_study_has_a_small_budget_and_counted_in_work_the_same_one_anywhere(make_study, tmp_path):
    first, second = (
        judge_claims(make_study("uniform:30", trials=1, budget="work", output_dir=tmp_path / x)) for x in "ab"
    )
    assert first.tests.equals(second.tests)
    assert list(first.verdicts.query("verdict == 'not testable'")["claim"]) == ["5", "7", "A", "B"]


def test_generated_instances_vary_size_and_scale_apart_on_one_grid(make_study, small_design):
    spacings = generated.instances_of(0, range(2))
    assert len({x.fingerprint for x in spacings}) == len(spacings) == 8
    for instance, spacing in spacings.items():
        assert neighbour_distance(instance) == pytest.approx(spacing, rel=0.4)
    trials = generated.run_generated(make_study(), 1)
    assert len(trials.groupby(["n", "spacing"])) == 4
    for setting, grid in generated.GRIDS.items():
        assert trials.groupby(setting)["instance"].nunique().to_dict() == dict.fromkeys(grid, 4)


@pytest.mark.parametrize("options", [{"minutes": -1}, {"minutes": "long"}, {"margin": 0}, {"settings": "x"}])
def test_bad_arguments_stop_it_before_any_trial(make_study, computed, options):
    with pytest.raises(lkpert.InputError, match=next(iter(options))):
        judge_claims(make_study(), **options)
    assert not computed
