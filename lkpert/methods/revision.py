"""A name for the engine as it is now, so that stored trials are never served for a changed one."""

import hashlib
from functools import cache
from pathlib import Path


@cache
def engine_revision() -> str:
    """A hash of every source file that can change a tour."""
    package = Path(__file__).parent.parent
    digest = hashlib.sha256()
    for pattern in ("core/*.pyx", "core/*.pxd", "core/*.py", "methods/*.py", "metrics.py"):
        for path in sorted(package.glob(pattern), key=lambda path: path.name):
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]
