"""The paper's experiments. `python -m lkpert.study.paper` runs them all."""

from lkpert.study.paper.command import main

__all__ = ["main"]
