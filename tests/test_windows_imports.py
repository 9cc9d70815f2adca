"""No file asks for something that Windows lacks by being imported, and a test that asks for it is skipped there."""

import ast
import re
from pathlib import Path

ROOT = Path(__file__).parents[1]
FOLDERS = ("common", "transmitter", "channel", "receiver", "pmlink", "tests", "examples")
POSIX_ONLY = re.compile(
    r"(import|from) (fcntl|resource|termios|tty|pty|pwd|grp)\b.*"
    r"|os\.(gete?[ug]id|fork|mkfifo|killpg|O_NONBLOCK)|signal\.SIG(KILL|STOP|CONT|HUP|PIPE|ALRM|USR.)|socket\.AF_UNIX"
)


def run_on_import(node):
    """Yield the nodes that run unconditionally on import, which include a function's decorators but not its body."""
    yield node
    if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef):
        children = [*node.decorator_list, *node.args.defaults]
    else:
        is_guarded = isinstance(node, ast.Lambda | ast.If | ast.IfExp | ast.BoolOp | ast.Try)
        children = [] if is_guarded else ast.iter_child_nodes(node)
    for child in children:
        yield from run_on_import(child)


def test_every_file_can_be_imported_on_windows():
    found = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for folder in FOLDERS
        for path in (ROOT / folder).rglob("*.py")
        for node in run_on_import(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Import | ast.ImportFrom | ast.Attribute) and POSIX_ONLY.fullmatch(ast.unparse(node))
    ]
    assert found == []


def test_a_test_that_plainly_needs_posix_is_marked_or_skipped():
    needs = re.compile(r"signal\.SIG|os\.(geteuid|mkfifo|killpg|chown)\(|/dev/fd/|'bash'|\.symlink_to\(")
    guarded = re.compile(r"mark\.posix|skip|as_root|os\.name")
    found = []
    for path in (ROOT / "tests").rglob("test_*.py"):
        if path.samefile(__file__) or not needs.search(path.read_text(encoding="utf-8").replace('"', "'")):
            continue
        body = ast.parse(path.read_bytes()).body
        assignments = [ast.unparse(node) for node in body if isinstance(node, ast.Assign)]
        if any(
            "importorskip" in line or (line.startswith("pytestmark") and guarded.search(line)) for line in assignments
        ):
            continue
        tests = {node.name: ast.unparse(node) for node in body if getattr(node, "name", "").startswith("test_")}
        found += [
            f"{path.name}::{name}" for name, text in tests.items() if needs.search(text) and not guarded.search(text)
        ]
    assert found == [], "give these tests @pytest.mark.posix"
