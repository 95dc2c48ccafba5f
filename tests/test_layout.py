"""The package's parts import each other one way."""

import ast
import re
from graphlib import TopologicalSorter
from pathlib import Path

import lkpert

PACKAGE = Path(lkpert.__file__).parent
MODULES = sorted(PACKAGE.rglob("*.py"))


def files_of(module):
    path = PACKAGE.joinpath(*module.split(".")[1:])
    files = [path / "__init__.py", *(path.with_suffix(suffix) for suffix in (".py", ".pyx", ".pxd"))]
    return [file for file in files if file.is_file()]


def imported_names(path):
    """Dotted names, from anywhere in a file: inside its functions too."""
    text = path.read_text(encoding="utf-8")
    if path.suffix != ".py":
        yield from (f"lkpert.core.{name}" for name in re.findall(r"from \.(\w+) c?import", text))
        return
    for node in ast.walk(ast.parse(text)):
        if isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def imports(path):
    for name in imported_names(path):
        if name.partition(".")[0] == "lkpert":
            yield from files_of(name) or files_of(name.rpartition(".")[0])
    if path.suffix == ".pxd":
        yield from map(
            path.with_name, re.findall(r'extern from "(\w+\.h)"', path.read_text(encoding="utf-8"))
        )


def part(path):
    return Path(path.relative_to(PACKAGE).parts[0]).stem


def test_there_is_no_circle_between_parts():
    uses = {}
    for path in MODULES:
        uses.setdefault(part(path), set()).update({part(file) for file in imports(path)} - {part(path)})
    uses["result"].remove("plot")  # Result.plot
    order = list(TopologicalSorter(uses).static_order())
    assert order.index("core") < order.index("model") < order.index("methods") < order.index("study")
    assert (uses["core"], uses["methods"] & {"solver"}, uses["solver"] & {"methods"}) == (set(), set(), set())


def test_no_file_uses_anothers_underscore_names():
    texts = {path: path.read_text(encoding="utf-8") for path in MODULES}
    own = {path: set(re.findall(r"(?m)(?:def |self\.|^ +)(_[a-z]\w*)", text)) for path, text in texts.items()}
    for path, text in texts.items():
        used = {node.attr for node in ast.walk(ast.parse(text)) if isinstance(node, ast.Attribute)}
        assert not used & set().union(*own.values()) - own[path], path
        assert not [name for name in imported_names(path) if re.match(r"lkpert\b.*\._[a-zA-Z]", name)], path
