"""From a notebook's `instance` parameter to instances, their names in tables and their folders."""

import os
import re
import zlib
from dataclasses import dataclass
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


def _split(given: Any) -> list[Any]:
    if isinstance(given, int | float):  # papermill turns a file named 2024 into a number
        given = str(given)
    if isinstance(given, str):
        items = [given] if os.path.isfile(given) else listed(given)
    elif isinstance(given, list | tuple) and all(isinstance(x, str | os.PathLike | Instance) for x in given):
        items = list(given)
    else:
        return [given]
    return list(dict.fromkeys(one for item in items for one in (PAPER_SIZES if item == "paper" else [item])))


def _stem(source: Any, instance: Instance) -> str:
    if isinstance(source, str | os.PathLike) and os.path.isfile(source):
        return Path(re.sub(r"(?i)\.gz$", "", os.fspath(source))).stem
    return source if isinstance(source, str) and ":" in source else instance.name


def load_sources(given: Any) -> Sources:
    instances: dict[str, Instance] = {}
    folders: dict[str, str] = {}
    for source in _split(given):
        if isinstance(source, Instance):
            instance = source
        elif isinstance(source, str | os.PathLike):
            instance = lkpert.load(source)
        else:
            instance = Instance.from_coords(source)
        name = _distinct(instance.name, instances)
        instances[name] = instance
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
