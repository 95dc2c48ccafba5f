"""The one error that bad input raises, the parts of its messages, and the checks on single arguments."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from numbers import Integral, Real
from typing import cast


class InputError(ValueError):
    """A problem, file or argument that cannot be used. It is a `ValueError`.

    Its message names the cause, the place and the cure.

    >>> try:
    ...     lkpert.solve("uniform:10", time_limit=-1)
    ... except lkpert.InputError as error:
    ...     print(error)
    time_limit must be above 0, not -1
    """


@contextmanager
def naming(source: str) -> Iterator[None]:
    """Put the file's name before any error that does not begin with it."""
    try:
        yield
    except InputError as error:
        if str(error).startswith((f"{source} ", f"{source},", f"{source}:")):
            raise
        raise InputError(f"{source}: {error}") from None


def quoted(value: object) -> str:
    """A value from a file, short and on one line, for a message."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in text[:40])
    return f'"{shown}…"' if len(text) > 40 else f'"{shown}"'


def whole_number(name: str, value: object, least: int, most: int = 2**62) -> int:
    """Return `value` as an int from `least` to `most`, or raise an error about `name`."""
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
    """Return `value` as a float above 0, under `below` and up to `most`, or raise an error about `name`."""
    number = finite_number(name, value)
    if not 0 < number < below or number > most:
        upper = f" and below {below:g}" if below < most else f" and at most {most:g}" if most < below else ""
        raise InputError(f"{name} must be above 0{upper}, not {value!r}")
    return number
