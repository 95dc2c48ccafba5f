import os
import sys
from pathlib import Path

import pytest

import lkpert


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """The variables under which Jupyter runs this lkpert on this Python, and keeps to a folder of its own."""
    home = tmp_path_factory.mktemp("jupyter")
    variables = {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}
    variables.pop("MPLBACKEND", None)
    return variables | {
        "PATH": os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]),
        "PYTHONPATH": str(Path(lkpert.__file__).parents[1]),
        "IPYTHONDIR": str(home / "ipython"),
        **{f"JUPYTER_{kind}_DIR": str(home / kind) for kind in ("CONFIG", "DATA", "RUNTIME")},
    }
