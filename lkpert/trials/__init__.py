"""How do tables and figures alike read a frame of trials?"""

from lkpert.trials.columns import (
    BEST_FOUND,
    MULTIPLES,
    SYMBOLS,
    column_of,
    gap,
    in_multiples,
    rebased,
    setting_columns,
    title_of,
)
from lkpert.trials.names import apart, labelled
from lkpert.trials.ranking import LEVEL, ranks
from lkpert.trials.reading import distinct, nonempty

__all__ = [
    "BEST_FOUND",
    "LEVEL",
    "MULTIPLES",
    "SYMBOLS",
    "apart",
    "column_of",
    "distinct",
    "gap",
    "in_multiples",
    "labelled",
    "nonempty",
    "ranks",
    "rebased",
    "setting_columns",
    "title_of",
]
