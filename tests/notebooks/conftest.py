import os
import sys
from pathlib import Path

import pytest
from jupyter_client import KernelManager

import lkpert
from lkpert.resources import folder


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


@pytest.fixture(scope="module")
def kernel(environment):
    """One for all: starting a kernel and importing the libraries takes longer than most of these runs."""
    manager = KernelManager(kernel_name="python3")
    manager.start_kernel(env=environment)
    yield manager
    manager.shutdown_kernel()


@pytest.fixture
def execute(tmp_path, kernel):
    import papermill

    def run(name, parameters, working_folder=tmp_path):
        client = kernel.blocking_client()
        client.start_channels()
        client.wait_for_ready(timeout=120)
        afresh = f"import os; os.chdir({str(working_folder)!r}); get_ipython().reset()"
        assert client.execute_interactive(afresh, timeout=120)["content"]["status"] == "ok"
        client.stop_channels()
        source, target = folder("notebooks") / f"{name}.ipynb", tmp_path / "out.ipynb"
        options = {"progress_bar": False, "request_save_on_cell_execute": False, "execution_timeout": 600}
        papermill.execute_notebook(source, target, parameters, km=kernel, **options)

    return run
