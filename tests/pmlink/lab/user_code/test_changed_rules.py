"""A changed rule never gets the old rule's rows, and an unchanged one resumes."""

import importlib
import os
import pickle
import subprocess
import sys
from pathlib import Path

import pytest

from common.errors import PmlinkError
from pmlink.lab import read_results, simulate
from pmlink.lab.user_code import functions
from pmlink.lab.user_code.functions import Python, pack, unpack

DOUBT = "cannot tell whether f has changed"


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.chdir(tmp_path)
    yield
    for name in [name for name in sys.modules if name.partition(".")[0] in ("pkg", "conf")]:
        del sys.modules[name]


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def check_edit(reference, file, capsys):
    """The rule answers 111 until `file` is edited. Its label changes then and only then, and so does its answer."""
    before, again = pack(reference), pack(reference)
    write({file: Path(file).read_text().replace("111", "222")})
    after = pack(reference)
    assert before.label == again.label != after.label
    assert [unpack(each)([]) for each in (before, after, before)] == [111, 222, 111]
    assert not capsys.readouterr().err


@pytest.mark.parametrize("has_init", [True, False])
@pytest.mark.parametrize("reference", ["pkg.rules:f", "pkg/rules.py:f"])
@pytest.mark.parametrize(
    "source",
    [
        "def f(_):\n from .conf import X\n return X",
        "def f(_):\n from . import conf\n return conf.X",
        "def f(_):\n from pkg import conf\n return conf.X",
        "def f(_):\n from pkg.conf import X\n return X",
        "def f(_):\n import pkg.conf\n return pkg.conf.X",
        "def f(_):\n import pkg.conf as c\n return c.X",
        "def f(_):\n from .sub.deep import g\n return g()",
        "def f(_):\n def inner():\n  from .conf import X\n  return X\n return inner()",
        "import pkg\ndef f(_):\n pkg\n from . import conf as _\n return pkg.conf.X",
        "from .conf import X\ndef f(_): return X",
        "import pkg.conf\ndef f(_): return pkg.conf.X",
    ],
)
def test_every_kind_of_import_is_followed(source, reference, has_init, capsys):
    write(
        {"pkg/rules.py": source, "pkg/conf.py": "import pkg\nX = 111"} | ({"pkg/__init__.py": ""} if has_init else {})
    )
    write({"pkg/sub/deep.py": "def g():\n from ..conf import X\n return X"})
    check_edit(reference, "pkg/conf.py", capsys)


def test_a_dotted_import_brings_its_package_too(capsys):
    write({"rules.py": "def f(_):\n import pkg.conf\n return pkg.X", "pkg/conf.py": "", "pkg/__init__.py": "X = 111"})
    check_edit("rules:f", "pkg/__init__.py", capsys)


@pytest.mark.parametrize("has_init", [True, False])
@pytest.mark.parametrize("folder", ["common", "json", "my rules-1.2"])
def test_a_package_may_have_any_name(folder, has_init, capsys):
    write({f"{folder}/sub/rules.py": "def f(_):\n from ..conf import X\n return X", f"{folder}/conf.py": "X = 111"})
    write({f"{folder}/__init__.py": ""} if has_init else {})
    check_edit(f"{folder}/sub/rules.py:f", f"{folder}/conf.py", capsys)


def test_rules_in_two_folders_each_get_their_own_module():
    for folder in "ab":
        write({f"{folder}/rules.py": "def f(_):\n import conf\n yield conf.X", f"{folder}/conf.py": f"X = {folder!r}"})
    assert [unpack(each)([]) for each in [pack("a/rules.py:f"), pack("b/rules.py:f")]] == [["a"], ["b"]]


HEAD = "import abc, dataclasses, enum, functools, math, threading, typing, numpy as np\n"
HELPERS = {
    "cache": "@functools.cache\ndef g(n=1): return g(0) if n else 111",
    "lru_cache": "@functools.lru_cache(2, typed=True)\ndef g(): return 111",
    "cached method": "class A:\n @functools.cache\n def m(self): return self.x\na = A(); a.x = 111; g = a.m",
    "cached __call__": "class A:\n @functools.cache\n def __call__(self): return 111\ng = A()",
    "cached_property": "class A:\n @functools.cached_property\n def x(self): return 111\ng = lambda: A().x",
    "singledispatch": "@functools.singledispatch\ndef h(x): ...\nh.register(int, lambda x: 111)\ng = lambda: h(0)",
    "wraps a library": "@functools.wraps(dataclasses.field)\ndef g(): return 111",
    "vectorize": "h = np.vectorize(lambda x: 111, otypes=[int])\ng = lambda: h(0)",
    "annotated": "class A:\n x: int = 111\n def m(self) -> int: return self.x\ng = A().m",
    "dataclass": "@dataclasses.dataclass(frozen=True)\nclass A:\n x: int = 111\ng = lambda: A().x",
    "slots": "@dataclasses.dataclass(slots=True)\nclass A:\n x: int = 111\ng = lambda: A().x",
    "named tuple": "class A(typing.NamedTuple):\n x: int = 111\ng = lambda: A().x",
    "enum": "class A(enum.Enum):\n X: int = 111\ng = lambda: A.X.value",
    "abstract": "class A(abc.ABC):\n x: int = 111\ng = lambda: A.x",
    "generic": "class A(typing.Generic[typing.AnyStr]):\n x: int = 111\ng = lambda: A.x",
    "__new__": "class g:\n def __new__(cls): return 111",
    "metaclass": "class M(type):\n def __call__(cls): return 111\nclass g(metaclass=M): ...",
    "setter": "class A:\n x = property(None, lambda _, y: y.append(111))\ndef g(): A().x = y = []; return y[0]",
    "hidden name": "class A:\n __x__ = 111\ng = lambda: A.__x__",
}
if sys.version_info >= (3, 14):
    HELPERS["name for type checkers"] = "def g(x: Missing = None) -> Missing: return 111"


@pytest.mark.parametrize("helper", HELPERS)
@pytest.mark.parametrize(
    "rule", ["from conf import g\ndef f(_): return g()", "def f(_):\n import conf\n return conf.g()"]
)
def test_every_kind_of_helper_is_followed_and_sent(helper, rule, capsys):
    write({"rules.py": rule, "conf.py": HEAD + HELPERS[helper]})
    check_edit("rules.py:f", "conf.py", capsys)


@pytest.mark.parametrize("helper", HELPERS)
def test_a_helper_may_be_in_the_rules_own_file(helper, capsys):
    write({"rules.py": f"{HEAD}{HELPERS[helper]}\ndef f(_): return g()"})
    check_edit("rules.py:f", "rules.py", capsys)


def test_what_a_rule_cannot_reach_casts_no_doubt(capsys):
    conf = f"{HEAD}X, LOCK = 111, threading.Lock()\ndef main():\n import missing\n np.load(open('x'))"
    write({"rules.py": "def f(_):\n import conf\n return conf.X", "conf.py": conf})
    check_edit("rules.py:f", "conf.py", capsys)


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import importlib\ndef f(_): return importlib.import_module('conf').X", "import_module"),
        ("from importlib import import_module as get\ndef f(_): return get('conf').X", "import_module"),
        ("def f(_): return __import__('conf').X", "__import__"),
        ("def f(_):\n import runpy\n return runpy.run_path('conf.py')['X']", "run_path"),
        ("def f(_):\n with open('conf.py') as file: return int(file.read()[4:])", "open"),
        ("from pathlib import Path\ndef f(_): return int(Path('conf.py').read_text()[4:])", "read_text"),
        ("import numpy as np\ndef f(_): return np.loadtxt('conf.py', usecols=2)", "loadtxt"),
        ("import os\ndef f(_): return int(os.environ['PMLINK_TEST_X'])", "environ"),
        ("def f(_):\n try: import missing\n except ImportError: import conf\n return conf.X", "imports missing"),
    ],
)
def test_where_the_digest_cannot_be_sure_it_says_so_and_matches_nothing(source, cause, capsys, monkeypatch):
    labels = set()
    for value in (111, 111, 222):
        write({"rules.py": source, "conf.py": f"X = {value}"})
        monkeypatch.setenv("PMLINK_TEST_X", str(value))
        labels.add((packed := pack("rules.py:f")).label)
        said = capsys.readouterr().err
        assert (said.count(DOUBT), cause in said, unpack(packed)([])) == (1, True, value)
    assert len(labels) == 3


def test_a_module_that_cannot_be_sent_is_imported_by_the_worker(capsys):
    rule = "def f(_):\n import conf\n with conf.LOCK: return conf.X"
    write({"rules.py": rule, "conf.py": "import threading\nX, LOCK = 111, threading.Lock()"})
    assert unpack(pack("rules.py:f"))([]) == 111
    assert DOUBT in capsys.readouterr().err


def test_a_noise_function_in_doubt_is_told_too(capsys):
    def f(positions, _, source=(each for each in ())):
        return positions < 0

    for _ in range(2):
        simulate(2, lists="messages", noise=f, design_p=0.1, trials=1, jobs=1, output="r.csv")
    assert (capsys.readouterr().err.count(DOUBT), len(read_results("r.csv"))) == (2, 2)


def test_a_sweep_resumes_until_an_imported_value_is_edited(capsys):
    rule = "def f(groups):\n from .conf import SHARE\n"
    rule += " return [int(g.size * SHARE + i % 2 / 2) for i, g in enumerate(groups)]"
    write({"pkg/__init__.py": "", "pkg/rules.py": rule, "pkg/conf.py": "SHARE = 0.5"})
    settings = {"k": 4, "rule": "pkg/rules.py:f", "trials": 5, "jobs": 1, "output": "r.csv"}
    (first,) = simulate(**settings)
    assert simulate(**settings) == [first]
    assert "already holds 5 trials" in capsys.readouterr().err
    write({"pkg/conf.py": "SHARE = 0.0"})
    (changed,) = simulate(**settings)
    assert changed.rate < first.rate / 10
    assert read_results("r.csv") == [first, changed]


def test_a_package_that_the_user_has_imported_is_left_as_it_was(capsys):
    write({"pkg/__init__.py": "def f(_):\n from . import conf\n return conf.X", "pkg/conf.py": "X = 111"})
    sys.path.append(str(Path.cwd()))
    package, path = importlib.import_module("pkg"), list(sys.path)
    check_edit(package.f, "pkg/conf.py", capsys)
    assert (sys.modules["pkg"], hasattr(package, "conf"), sys.path) == (package, False, path)


def test_another_python_refuses_a_rule_before_it_unpickles_it(monkeypatch):
    packed = pack(lambda groups: groups)._replace(python=Python("cpython 3.9", b"a\r\r\n"))
    monkeypatch.setattr(functions.pickle, "loads", lambda _: pytest.fail("another Python's bytecode would crash"))
    with pytest.raises(PmlinkError, match=r"as compiled by cpython 3\.9; .* the same Python"):
        unpack(packed)


# These are the labels that the release 0294c78 gave under Python 3.11, for a rule with `from conf import g`.
RELEASED_LABELS = {
    "cache": "f@2ee225fe1c32",
    "cached_property": "f@59d18822d653",
    "annotated": "f@c63608c12f03",
    "dataclass": "f@e892d9538ebc",
    "slots": "f@a0a3f092d7a2",
    "named tuple": "f@7bd8734098de",
    "enum": "f@5bce5072f3e6",
    "abstract": "f@bc43b8aebab2",
    "generic": "f@3da4cde687cf",
}


@pytest.mark.skipif(sys.version_info[:2] != (3, 11), reason="a label depends on the version's bytecode")
@pytest.mark.parametrize("helper", RELEASED_LABELS)
def test_a_rule_that_the_last_release_digested_in_full_keeps_its_label(helper):
    write({"rules.py": "from conf import g\ndef f(_): return g()", "conf.py": HEAD + HELPERS[helper]})
    assert pack("rules.py:f").label == RELEASED_LABELS[helper]


@pytest.mark.skipif("PMLINK_OTHER_PYTHON" not in os.environ, reason="needs a second Python, as in .ci/versions-test")
def test_a_rule_from_a_real_other_python_is_refused():
    script = (
        "import pickle, sys\nfrom pmlink.lab.user_code.functions import pack\n"
        "sys.stdout.buffer.write(pickle.dumps(pack(lambda groups: [len(groups)])))"
    )
    done = subprocess.run([os.environ["PMLINK_OTHER_PYTHON"], "-c", script], stdout=subprocess.PIPE, check=True)
    if (packed := pickle.loads(done.stdout)).python == functions.THIS_PYTHON:
        assert unpack(packed)([]) == [0]
    else:
        with pytest.raises(PmlinkError, match="the same Python"):
            unpack(packed)
