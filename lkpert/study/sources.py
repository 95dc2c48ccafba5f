"""From a notebook's `instance` parameter to instances, their names in tables and their folders."""

import os
import re
import zlib
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import lkpert
from lkpert.errors import InputError
from lkpert.instance import Instance
from lkpert.study.settings import PAPER_SIZES, listed

STORE_NAME = "trials.sqlite"
_UNSAFE = r'[\x00-\x1f\x7f/\\*?"<>|]' + ("|:" if os.name == "nt" else "")


@dataclass(frozen=True)
class Sources:
    instances: dict[str, Instance]  # by the name that tables show
    folders: dict[str, str]
    group: str  # the folder for whatever covers them all


def folder_name(name: str) -> str:
    """One harmless path component, however hostile the name."""
    safe = re.sub(_UNSAFE, "_", name).encode(errors="replace")[:120].decode(errors="ignore").strip(". ")
    return f"_{safe}" if not safe or safe.lower().startswith(STORE_NAME) else safe


def _distinct(name: str, taken: Any) -> str:
    used = {other.lower() for other in taken}
    candidates = (name, *(f"{name}-{i}" for i in range(2, len(used) + 2)))
    return next(candidate for candidate in candidates if candidate.lower() not in used)


def _is_source(item: Any) -> bool:
    """Whether an item of a list is a whole instance, rather than one city or one row of a matrix."""
    is_table_or_graph = getattr(item, "ndim", 0) == 2 or hasattr(item, "edges")
    return is_table_or_graph or isinstance(item, str | os.PathLike | Instance)


def _split(given: Any) -> list[Any]:
    """The sources in a study's `instance`, with the members of each named set in its place."""
    if isinstance(given, int | float):  # papermill turns a file named 2024 into a number
        given = str(given)
    if isinstance(given, str) and not os.path.isfile(given):
        items = listed(given)
    elif isinstance(given, list | tuple) and (not given or any(map(_is_source, given))):
        items = list(given)
    else:
        items = [given]
    members = [one for x in items for one in (PAPER_SIZES if isinstance(x, str) and x == "paper" else [x])]
    return list({x if isinstance(x, str | os.PathLike) else id(x): x for x in members}.values())


def _stem(source: Any, instance: Instance) -> str:
    if isinstance(source, str | os.PathLike) and os.path.isfile(source):
        return Path(re.sub(r"(?i)\.gz$", "", os.fspath(source))).stem
    return source if isinstance(source, str) and ":" in source else instance.name


def load_sources(given: Any) -> Sources:
    instances: dict[str, Instance] = {}
    folders: dict[str, str] = {}
    for source in _split(given):
        instance = lkpert.load(source)
        name = _distinct(instance.name, instances)
        instances[name] = instance if name == instance.name else replace(instance, name=name)
        folders[name] = _distinct(folder_name(_stem(source, instance)), folders.values())
    if not instances:
        raise InputError('instance is empty; give a name such as towns1500, a path, or "paper"')
    together = "paper" if list(folders.values()) == list(PAPER_SIZES) else "+".join(folders.values())
    if len(folders) == 1:
        return Sources(instances, folders, together)
    if len(together) > 60:
        first, digest = next(iter(folders.values()))[:40], zlib.crc32(together.encode())
        together = f"{first}+{len(folders) - 1}-more-{digest:08x}"
    return Sources(instances, folders, _distinct(together, folders.values()))
