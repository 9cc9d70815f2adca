"""The lab in a real Jupyter kernel."""

import base64
import os
from pathlib import Path

import pytest
from jupyter_client.manager import KernelManager

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="module")
def cell(tmp_path_factory):
    """Runs a cell in a fresh kernel, and returns what it displays."""
    folder = tmp_path_factory.mktemp("notebook")
    kernel = KernelManager(transport="ipc", ip=str(folder / "k"), connection_file=str(folder / "kernel.json"))
    kernel.start_kernel(cwd=folder, env=os.environ | {"IPYTHONDIR": str(folder), "PYTHONPATH": str(ROOT)})
    client = kernel.blocking_client()

    def run(code):
        outputs = []
        reply = client.execute_interactive(code, timeout=120, output_hook=outputs.append)["content"]
        assert reply["status"] == "ok", "\n".join(reply["traceback"])
        return [output["content"]["data"] for output in outputs if "data" in output["content"]]

    try:
        client.start_channels()
        client.wait_for_ready(60)
        yield run
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)


def test_a_plot_shows_as_one_picture_before_and_after_pyplot_is_used(cell):
    for start in ("import pmlink", "%matplotlib inline"):
        (shown,) = cell(f"{start}\npmlink.plot(pmlink.simulate(4, trials=10))")
        assert base64.b64decode(shown["image/png"]).startswith(b"\x89PNG")


def test_a_rule_from_a_cell_goes_on_from_its_file_until_it_is_changed(cell):
    def rules_after(prefix):
        rule = "def rule(groups): return [1] + [int(group.size * SHARE) for group in groups[1:]]"
        cell(f"import pmlink\n{prefix}\n{rule}\npmlink.simulate(3, rule=rule, trials=5, jobs=1, output='r.csv');")
        return cell("len(pmlink.read_results('r.csv'))")[0]["text/plain"]

    assert [rules_after(prefix) for prefix in ("SHARE = 0", "# again\nSHARE = 0", "SHARE = 0.1")] == ["1", "1", "2"]
