"""Compile the kernels. LKPERT_CHECKED=1 builds them with bounds checks and assertions."""

import hashlib
import os
import re
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup
from setuptools.command.build_ext import build_ext

CHECKED = os.environ.get("LKPERT_CHECKED") == "1"
CORE = Path("lkpert/core")


class BuildKernels(build_ext):
    def build_extensions(self) -> None:
        # A fused multiply-add would round distances differently from one machine to the next.
        if self.compiler.compiler_type == "msvc":
            flags = ["/O2", "/fp:precise"]
        else:
            flags = [
                "-O3",
                "-ffp-contract=off",
                "-fno-math-errno",
                "-Wno-unused-function",
                "-g" if CHECKED else "-g0",
            ]
        for extension in self.extensions:
            extension.extra_compile_args = flags
        self.parallel = self.parallel or os.cpu_count()
        super().build_extensions()


def stamp(source: Path) -> str:
    """A digest of a kernel's source without its comments and docstrings. A directive is no comment."""
    prose = r"/\*.*?\*/" if source.suffix == ".h" else r'""".*?"""|#(?! *cython:)[^\n]*'
    code = re.sub(prose, "", source.read_text(encoding="utf-8"), flags=re.DOTALL)
    lines = [line.rstrip() for line in code.splitlines() if line.strip()]
    return hashlib.sha256(repr((lines, CHECKED)).encode()).hexdigest()[:16]


def stamps() -> Extension:
    """A module that says what the kernels beside it were compiled from, for the revision of stored trials."""
    sources = sorted(path for path in CORE.rglob("*") if path.suffix in (".pyx", ".pxd", ".h"))
    module = Path("build", "stamps.pyx")
    module.parent.mkdir(exist_ok=True)
    digests = {source.relative_to(CORE).as_posix(): stamp(source) for source in sources}
    module.write_text(f"STAMPS = {digests}\n", encoding="utf-8")
    return Extension("lkpert.core.stamps", [module.as_posix()])


kernels = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=["lkpert/core"],
        depends=["lkpert/core/portable.h"],
        define_macros=[("LKPERT_CHECKED", str(int(CHECKED)))],
    )
    for source in sorted(CORE.rglob("*.pyx"))
]

setup(
    packages=[*find_packages(include=["lkpert*"]), "lkpert.data", "lkpert.notebooks"],
    package_dir={"lkpert.data": "data", "lkpert.notebooks": "notebooks"},
    package_data={
        "lkpert": ["py.typed"],
        "lkpert.core": ["*.pyx", "*.pxd", "*.pyi", "*.h"],
        "lkpert.core.solver": ["*.pyx", "*.pxd", "*.pyi"],
        "lkpert.data": ["*.*", "benchmarks/*.csv"],
        "lkpert.notebooks": ["*.ipynb"],
    },
    include_package_data=False,
    ext_modules=cythonize(
        # One shared copy of Cython's support code compiles in half the time.
        [*kernels, stamps(), Extension("lkpert.core._cython", ["lkpert/core/_cython.c"])],
        shared_utility_qualified_name="lkpert.core._cython",
        build_dir="build/checked" if CHECKED else "build/cython",
        compiler_directives={
            "language_level": 3,
            "boundscheck": CHECKED,
            "initializedcheck": CHECKED,
            "wraparound": False,
            "cdivision": True,
            "auto_pickle": False,
            "show_performance_hints": not CHECKED,  # they would all advise against the checks
        },
    ),
    cmdclass={"build_ext": BuildKernels},
)
