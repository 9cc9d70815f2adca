"""No module or test file asks for something that Windows lacks merely by being imported."""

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
