"""`load`: from whatever names a problem to an instance."""

import os
from pathlib import Path
from typing import Any

from lkpert.instance import Instance
from lkpert.io import catalogue, files, generators, named, tsplib
from lkpert.io.text import decode


def load(source: Any, *, metric: str | None = None) -> Instance:
    """An instance from a name, a file or coordinates."""
    if isinstance(source, Instance):
        return source
    if not isinstance(source, (str, os.PathLike)):
        return Instance.from_coords(source, metric=metric or "euclidean")
    if isinstance(source, str) and not os.path.isfile(source):
        if source.lower().partition(":")[0] in generators.GENERATORS:
            return generators.generate(source)
        return named.find(source)[0]
    path = Path(source)
    instance = tsplib.read_problem(decode(files.read_bytes(path), str(path)), files.stem(path))
    return catalogue.with_optimum(instance, catalogue.identify(instance))
