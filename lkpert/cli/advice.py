"""The library's advice names keyword arguments. On the command line they are options."""

import ast
import re
from collections.abc import Iterable
from pathlib import Path

_SWITCHES = {
    "header=True": "--header",
    "header=False": "--no-header",
    "directed=True": "--directed",
    "directed=False": "--undirected",
}
_KEYWORD = r"\b(?:metric|columns|cities|header|directed|decimal|comment|encoding|sheet)="
_QUOTED = r"""(?<!\w)(?:"[^"]*"|'[^']*')"""
_VALUE = rf"True|False|{_QUOTED}|\((?:(?:{_QUOTED}|\d+)(?:, )?)+\)"
_ADVICE = rf"{_KEYWORD}(?:{_VALUE})?(?:, (?={_KEYWORD}))?|^time_limit(?= must)"
_PYTHON = r"lkpert\.[\w.]+\(.*\)"  # a cure that only Python can follow


def as_options(message: str, arguments: Iterable[str]) -> str:
    """Reword the advice alone: file names, the user's `arguments` and quoted cells stay as they are."""
    typed = {text for argument in arguments for text in (argument, Path(argument).stem)}
    lookalikes = sorted((text for text in typed if re.search(_KEYWORD, text)), key=len, reverse=True)
    kept = "|".join([*map(re.escape, lookalikes), _QUOTED, _PYTHON])
    return re.sub(f"{kept}|(?P<advice>{_ADVICE})", _option, message)


def _option(match: re.Match[str]) -> str:
    if match["advice"] is None:
        return match[0]
    advice = match[0].removesuffix(", ")
    keyword, _, value = advice.partition("=")
    if value.startswith("("):
        value = '"' + ",".join(map(str, ast.literal_eval(value))) + '"'
    option = _SWITCHES.get(advice, f"--{keyword.replace('_', '-')} {value}".rstrip())
    return option if advice == match[0] else f"{option} "
