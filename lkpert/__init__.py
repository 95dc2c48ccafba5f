"""Lin-Kernighan with perturbation, and fast heuristics for the travelling salesman problem."""

from lkpert.errors import InputError
from lkpert.instance import Instance
from lkpert.result import Result

__all__ = ["InputError", "Instance", "Result"]
