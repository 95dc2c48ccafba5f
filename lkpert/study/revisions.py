"""Names for the code as it is now, so that stored trials are never served for changed code."""

import hashlib
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
_SHARED = ("instance.py", "metrics.py", "model/*.py", "core/*.py", "core/*.p[xy][dx]", "core/*.h")
_SOLVER_KERNELS = ("auction", "blocks", "bound", "crossover", "kicks", "nearness", "onetree", "population")


def sources(*parts: str) -> list[Path]:
    """Every file that can change a tour of these parts of the package: "methods", "solver" or both."""
    patterns = (*_SHARED, *(f"{part}/*.py" for part in parts))
    found = [path for pattern in patterns for path in sorted(_PACKAGE.glob(pattern), key=lambda p: p.name)]
    unused = () if "solver" in parts else _SOLVER_KERNELS
    return [path for path in found if path.parent.name != "core" or path.stem not in unused]


@cache
def revision(*parts: str) -> str:
    content = b"".join(path.read_bytes().replace(b"\r\n", b"\n") for path in sources(*parts))
    return hashlib.sha256(content).hexdigest()[:16]
