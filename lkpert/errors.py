"""The one error that bad input raises, and the checks on single arguments."""

import math
from numbers import Integral, Real
from typing import cast


class InputError(ValueError):
    """A problem, file or argument that cannot be used. The message names the cause."""


def whole_number(name: str, value: object, least: int, most: int = 2**62) -> int:
    """Return `value` as an int, or say why it is not one from `least` to `most`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    if int(value) > most:
        raise InputError(f"{name} must be at most {most}, not {value!r}")
    return int(value)


def finite_number(name: str, value: object) -> float:
    """Return `value` as a float, or say why it is not a finite one."""
    if (
        isinstance(value, bool)
        or not isinstance(value, Real)
        or not -(2**1023) < cast(float, value) < 2**1023
    ):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def positive_number(name: str, value: object, *, below: float = math.inf, most: float = math.inf) -> float:
    """Return `value` as a float that is above 0, under `below` and no more than `most`."""
    number = finite_number(name, value)
    if not 0 < number < below or number > most:
        upper = f" and below {below:g}" if below < most else f" and at most {most:g}" if most < below else ""
        raise InputError(f"{name} must be above 0{upper}, not {value!r}")
    return number
