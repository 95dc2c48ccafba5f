"""A digest of what a user's method would do, so that an edited one is never served old trials.

cloudpickle walks the data, so that no kind of container is missed. Its own bytes for code will not do:
they hold a cell's file name and a random id for each class, and know an imported module only by its name.
So functions, classes and modules are described here, from the loaded code and not from the source files.
Where the digest cannot tell, it is random, and the trials run again.
"""

import builtins
import dis
import functools
import hashlib
import importlib
import inspect
import site
import sys
import sysconfig
import uuid
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any, cast

import cloudpickle
import psutil

from lkpert.instance import Instance

_LIBRARY_FOLDERS = [
    Path(folder).resolve()
    for folder in (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())
]
# With these, code can reach anything at all: as functions, and as attributes.
_OPEN_ENDED = (globals, eval, exec, __import__, importlib.import_module)
_OPEN_ENDED_ATTRIBUTES = {
    *("modules", "import_module", "run_path", "__globals__", "f_globals", "user_ns", "__subclasses__"),
    *("globals", "exec"),
}
_ANY_ATTRIBUTE = {"getattr", "vars", "__dict__", "attrgetter", "methodcaller", "getmembers"}
_CACHE = type(functools.cache(len))

UNSURE = "unsure"


def is_plain(value: object) -> bool:
    """Whether JSON can hold a setting."""
    if type(value) in (list, tuple):
        return all(map(is_plain, cast(Any, value)))
    return value is None or type(value) in (bool, int, float, str)


def code_digest(function: object) -> str:
    """Changes with the function's code and defaults, and with the helpers and variables it reads."""
    try:
        return _Digest().of(function)
    except Exception:  # whatever cannot be pickled cannot be compared with last time's
        return uuid.uuid4().hex


def imported_code(value: object) -> str:
    """What another process must find for `value` too, since it imports the user's modules for itself.

    Empty if `value` reaches none of them, and UNSURE if it cannot be told or sent.
    """
    try:
        walk = _Digest(portable=True)
        digest = walk.of(value)
        cloudpickle.dumps(value)  # not all that has a digest can be sent: singledispatch cannot
    except Exception:
        return UNSURE
    return digest if walk.imports else ""


@functools.cache
def _is_installed(file: str) -> bool:
    return any(Path(file).resolve().is_relative_to(folder) for folder in _LIBRARY_FOLDERS)


def _version(module_name: object) -> str | None:
    """Of an installed module, which is known by that and not by its code. None for one of the user's."""
    name = str(module_name)
    package = name.partition(".")[0]
    file = getattr(sys.modules.get(name), "__file__", None)
    if package == "lkpert" or (package in sys.stdlib_module_names and (not file or _is_installed(file))):
        return package
    if name == "__main__" or file is None:
        return None
    written = Path(file).stat().st_mtime if Path(file).exists() else 0
    if _is_installed(file):  # one's own package is often installed again under the same version
        return f"{getattr(sys.modules.get(package), '__version__', '')} {written}"
    if not file.endswith((".so", ".pyd")):
        return None
    if written > psutil.Process().create_time():
        raise LookupError(f"the loaded code of {name} may be older than its file")
    return str(written)


def _is_imported(value: Any) -> bool:
    """Whether a module, class or function may reach another process by its name, and not as code."""
    return isinstance(value, ModuleType) or (value.__module__ != "__main__" and "<" not in value.__qualname__)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _globals_read(function: FunctionType) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for code in _nested(function.__code__):
        steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
        for i, step in enumerate(steps):
            is_global = step.opname in ("LOAD_GLOBAL", "LOAD_NAME")
            is_attribute = step.opcode in dis.hasname and not is_global
            if (is_attribute and step.argval in _OPEN_ENDED_ATTRIBUTES) or step.argval == "get_ipython":
                raise LookupError(f"{step.argval} may reach anything")
            if is_global and step.argval in function.__globals__:
                found[step.argval] = function.__globals__[step.argval]
            elif is_global:
                found[step.argval] = vars(builtins).get(step.argval)
            elif step.opname == "IMPORT_NAME":
                name = "." * steps[i - 2].argval + step.argval
                try:  # as the method will, so that a package has its submodules before and after
                    found[f"import {name}"] = importlib.__import__(
                        step.argval, function.__globals__, None, steps[i - 1].argval, steps[i - 2].argval
                    )
                except ImportError:
                    continue  # the method either copes without it, or fails when it runs
    return found


class _Digest(cloudpickle.Pickler):
    """Pickles into a hash. Each function, class and module is a number at first, and is described later."""

    def __init__(self, portable: bool = False) -> None:
        self._portable = portable  # leave out what is this machine's: versions and files
        self.imports = False  # whether any of the user's code would be imported, and not sent
        self._hash = hashlib.sha1()
        super().__init__(SimpleNamespace(write=self._hash.update), protocol=4)
        self.fast = True  # pickle's own memo depends on which equal strings happen to be one object
        self._met: dict[int, tuple[int, object]] = {}
        self._definitions: list[Any] = []
        self._modules: list[ModuleType] = []
        self._names: set[str] = set()  # those that the code may ask a module for

    def of(self, value: object) -> str:
        self.dump(value)
        read: set[tuple[int, str]] = set()
        while True:
            while self._definitions:
                self.dump(self._described(self._definitions.pop()))
            attributes = {
                (i, name): attribute
                for i, module in enumerate(self._modules)
                for name, attribute in sorted(vars(module).items())
                if (i, name) not in read and self._may_read(name)
            }
            if not attributes:
                return self._hash.hexdigest()
            read |= attributes.keys()
            self.dump(attributes)

    def _may_read(self, name: str) -> bool:
        if name.startswith("__") and name != "__getattr__":
            return False
        return name in self._names or name == "__getattr__" or not self._names.isdisjoint(_ANY_ATTRIBUTE)

    def persistent_id(self, value: Any) -> Any:
        """What stands for a value, or None to let pickle take it apart."""
        if value is None or type(value) in (bool, int, float, str, bytes, tuple):
            return None
        if type(value) in (set, frozenset):
            return "set", *sorted(repr(x) if is_plain(x) else self._apart(x) for x in value)
        if any(value is function for function in _OPEN_ENDED):
            raise LookupError(f"{value.__name__} may reach anything")
        if isinstance(value, Path) and not self._portable and value.is_file():
            return str(value), value.stat().st_size, value.stat().st_mtime_ns
        if isinstance(value, CodeType):
            shape = value.co_argcount, value.co_kwonlyargcount, value.co_varnames, value.co_names
            return value.co_code, shape, getattr(value, "co_exceptiontable", b""), value.co_consts
        if isinstance(value, Instance):
            return value.fingerprint, value.name, value.optimum, repr(value.labels)
        if id(value) in self._met:
            return self._met[id(value)][0]
        self._met[id(value)] = len(self._met), value
        if isinstance(value, type | FunctionType | ModuleType):
            self._definitions.append(value)
            return "definition"
        if isinstance(value, functools.cached_property):  # it holds a lock
            return "cached", value.func
        if callable(value) and _version(type(value).__module__) and hasattr(value, "__wrapped__"):
            own = {  # without whatever the wrapper keeps of its calls
                name: x
                for name, x in getattr(value, "__dict__", {}).items()
                if not name.startswith("__") and (type(value) is _CACHE or is_plain(x) or callable(x))
            }
            return type(value), value.__wrapped__, own
        if inspect.isroutine(value):
            _version(getattr(value, "__module__", None))
        return None

    def _apart(self, value: object) -> str:
        walk = _Digest(self._portable)
        digest = walk.of(value)
        self.imports |= walk.imports
        return digest

    def _version(self, module_name: object, value: Any) -> str | None:
        version = _version(module_name)
        self.imports |= not version and _is_imported(value)
        return "installed" if version and self._portable else version

    def _described(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            if not (version := self._version(value.__name__, value)):
                self._modules.append(value)
            return value.__name__, version
        if isinstance(value, type):
            if version := self._version(value.__module__, value):
                return value.__module__, value.__qualname__, version
            members = {k: v for k, v in vars(value).items() if callable(v) or not k.startswith("__")}
            members.pop("_abc_impl", None)
            members.pop("__annotate_func__", None)
            return value.__name__, type(value), value.__bases__, sorted(members.items())
        if hasattr(value, "dispatch") and hasattr(value, "registry"):  # singledispatch, without its cache
            machinery = ("register", "dispatch", "registry", "_clear_cache")
            return dict(value.registry), {k: v for k, v in vars(value).items() if k not in machinery}
        module = value.__globals__.get("__name__")
        state = value.__defaults__, value.__kwdefaults__, value.__closure__, vars(value)
        if version := self._version(module, value):  # a wrapper that a library made may hold the user's code
            by_name = getattr(sys.modules.get(value.__module__), value.__name__, None) is value
            return (
                module,
                value.__qualname__,
                version,
                None if by_name and _version(value.__module__) else state,
            )
        self._names.update(name for code in _nested(value.__code__) for name in code.co_names)
        return value.__code__, state, _globals_read(value)
