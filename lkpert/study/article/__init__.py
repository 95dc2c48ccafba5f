"""The steps of notebooks/benchmark.ipynb, which lead from a user's own method to a short article about it.

`Contest.of` decides which methods run. One of them is the *control*, which is the user's method with its idea
switched off. `split` chooses the instances for tuning, `tune` gives each method its settings on those
instances, and `write_article` writes the text once the trials have run. `answers` makes the tests on which
that text rests. The notebooks `suite`, `rivals` and `anatomy` use `split` too, and tune with `tune_each`.
"""

from lkpert.study.article.contest import Contest
from lkpert.study.article.text import answers, write_article
from lkpert.study.article.tuning import halves, split, tune, tune_each

__all__ = ["Contest", "answers", "halves", "split", "tune", "tune_each", "write_article"]
