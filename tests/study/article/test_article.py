"""The steps of benchmark.ipynb: who plays which part, where each is tuned, and what the text then says."""

import re
from collections import Counter
from functools import partial

import numpy as np
import pytest
import scipy.stats

import lkpert
from lkpert import InputError
from lkpert.study import Study, against, suite
from lkpert.study.article import Contest, answers, halves, split, tune, write_article
from lkpert.study.article.references import about_methods, bibliography
from lkpert.study.design.methods import BUILT_IN

pytestmark = pytest.mark.filterwarnings("ignore:a pooled verdict rests on only")
SIX = [f"uniform:40:{i}" for i in range(6)]


def best_of_random(instance, seed, tries=1, idea=True):
    """Take the best of some random tours.

    The idea is to improve it with LK.
    """
    random = np.random.default_rng([seed, idea])
    tour = min((random.permutation(instance.n) for _ in range(tries)), key=instance.length)
    return lkpert.lin_kernighan(instance, seed=seed).tour if idea else tour


def in_order(instance, seed):
    return range(instance.n)


@pytest.fixture
def study_of(tmp_path):
    return partial(Study, workers=1, output_dir=tmp_path, reference="best found", labels={"mine": "Tension"})


@pytest.fixture
def write(study_of):
    def run(
        methods="mine,in_order",
        tune_on="uniform:40:9",
        control="idea",
        baseline="in_order",
        mine=best_of_random,
    ):
        contest = Contest.of(methods, {"mine": mine, "in_order": in_order}, baseline, control)
        study, folds = split(study_of, SIX, tune_on, name="main", trials=2, survey_trials=1)
        tuned = tune(contest, folds, {"mine": {"tries": [1, 30]}})
        runs = study.compare(tuned.methods, settings=tuned.settings)
        write_article(study, contest, tuned, runs, answers(runs, contest.subject))
        text = (study.save.folder / "text.tex").read_text(encoding="utf-8")
        return dict(re.findall(r"{\\text(\w+)}{(.*)}%", text)), runs

    return run


def test_a_real_idea_beats_its_control_by_the_numbers_of_scipy(write):
    macros, runs = write()
    means = runs.pivot_table("gap", "instance", "method")
    interval = scipy.stats.ttest_rel(means["control"], means["mine"]).confidence_interval()
    assert macros["ControlFinding"] == "Tension is better than its control."
    assert [float(macros[f"Control{end}"]) for end in ("Low", "High")] == pytest.approx(
        list(interval), rel=0.005
    )
    assert macros["Idea"] == "Take the best of some random tours."
    assert set(runs.loc[runs["method"] == "control", "tries"]) == {30}  # The control was tuned too.
    assert macros["Version"] == lkpert.__version__ and "CPUs" in macros["Machine"]


def test_a_win_over_the_baseline_is_not_credited_to_an_idea_that_does_nothing(write):
    def no_idea(instance, seed, tries=1, idea=True):
        return lkpert.lin_kernighan(instance, seed=seed)

    macros, _ = write(mine=no_idea)
    assert macros["ControlVerdict"] != "better" == macros["BaselineVerdict"]
    assert "cannot be credited to the idea" in macros["BaselineEvidence"]


def test_luck_in_the_tuning_does_not_pass_for_an_idea(write):
    def lucky(instance, seed, tries=1, idea=True):
        """On the tuning instance only the subject finds the good setting. Elsewhere the idea does nothing."""
        is_good = tries == 30 if idea or instance.n == 40 else tries == 1
        return lkpert.lin_kernighan(instance, seed=seed).tour if is_good else range(instance.n)

    macros, runs = write(mine=lucky, tune_on="uniform:30")
    tests = answers(runs, "mine").set_index("baseline")["verdict"]
    assert tests["control"] == "better" != tests["control-same"] == macros["ControlVerdict"]


def test_the_rival_is_the_strongest_on_the_tuning_instances_and_not_on_the_judged_ones(study_of):
    def good_on(instance, seed, cities):
        return lkpert.lin_kernighan(instance, seed=seed).tour if instance.n == cities else range(instance.n)

    own = {"mine": in_order, "later": (good_on, {"cities": 40}), "earlier": (good_on, {"cities": 30})}
    contest = Contest.of("mine,later,earlier", own, "later", None)
    _, folds = split(study_of, SIX, "uniform:30", name=None, trials=1, survey_trials=1)
    assert tune(contest, folds, {}).rivals == ["earlier"]


def test_cross_validation_gives_each_half_the_winner_of_the_other(study_of):
    def good_on(instance, seed, cities=0):
        return lkpert.lin_kernighan(instance, seed=seed).tour if instance.n == cities else range(instance.n)

    contest = Contest.of("mine", {"mine": good_on}, "lk", None)
    names = "uniform:30:1,uniform:40:1,uniform:30:2,uniform:40:2"
    study, folds = split(study_of, names, "cross", name=None, trials=1, survey_trials=1)
    tuned = tune(contest, folds, {"mine": {"cities": [30, 40]}})
    runs = study.compare(tuned.methods, settings=tuned.settings).query("method == 'mine'")
    assert list(zip(runs["n"], runs["cities"], strict=True)) == [(30, 40), (40, 30)] * 2


def test_the_halves_of_tsplibs_suite_are_balanced_by_kind():
    first, second = (
        Counter(name.rstrip("0123456789") for name in x) for x in halves(suite("tsplib:500-6000"))
    )
    assert first.total() == second.total() == 15
    assert all(abs(first[kind] - second[kind]) <= 1 for kind in first + second)
    # The dense clusters and the towns each have two prefixes.
    assert all(half["fl"] + half["p"] == 2 and half["nrw"] + half["fnl"] == 1 for half in (first, second))


def test_tuning_on_a_judged_instance_gives_a_warning_and_a_sentence(write):
    with pytest.warns(UserWarning, match="the same cities"):
        macros, _ = write(tune_on=SIX[2])
    assert "also used for tuning" in macros["Tuning"] and "other instance" not in macros["Tuning"]


def test_every_question_has_its_macros_whatever_ran_and_the_article_is_kept(write, tmp_path):
    full, _ = write()
    (tmp_path / "main" / "article.tex").write_text("my own words")
    bare, _ = write(control=None, baseline="mine")
    assert bare.keys() == full.keys() and bare["ControlFinding"].startswith("No control ran")
    released = "Methods Instances Tuned Smallest Largest Trials Budget Baseline BaselineGap Leader LeaderGap"
    assert {*released.split(), "Gain", "Low", "High", "Wins", "Verdict"} <= full.keys()
    assert (tmp_path / "main" / "article.tex").read_text() == "my own words"


def test_the_answers_are_the_tests_of_against_from_the_other_side(write):
    _, runs = write("mine,lk")
    ours, theirs = answers(runs, "mine"), against(runs, "mine", pooled=True)
    assert list(ours["baseline"]) == list(theirs["method"])
    np.testing.assert_allclose(
        ours[["gain", "p_holm", "wins"]], theirs[["gain", "p_holm", "losses"]] * [-1, 1, 1]
    )


def test_a_method_without_the_controls_keyword_is_refused():
    with pytest.raises(InputError, match="Add idea=True to its parameters"):
        Contest.of("mine", {"mine": in_order}, "lk", "idea")


def test_only_the_methods_that_ran_are_cited_and_each_built_in_one_is(study_of):
    runs = study_of("uniform:20", trials=1).compare("lk")
    for method in BUILT_IN.values():
        assert about_methods([method], runs).startswith(r"\emph")
    everything, kicks = (
        bibliography(about_methods(x, runs)) for x in (BUILT_IN.values(), [BUILT_IN["kicks"]])
    )
    assert re.findall(r"bibitem{(\w+)}", kicks) == ["martin1992", "lin1973"] and "Yoshihara" in everything


def test_alpha_is_tuned_as_a_multiple_of_each_instances_default(study_of):
    contest = Contest.of("lk", {}, "perturb", None)
    study, folds = split(
        study_of, "uniform:90", "uniform:50,uniform:70", name=None, trials=1, survey_trials=1
    )
    tuned = tune(contest, folds, {"perturb": {"alpha_multiple": [2, 3]}})
    (multiple,) = tuned.table["alpha_multiple"]
    (alpha,) = study.compare("perturb", settings=tuned.settings)["alpha"]
    assert multiple in (2, 3) and alpha == pytest.approx(
        multiple * lkpert.Trial("uniform:90").default_alpha, rel=0.05
    )
