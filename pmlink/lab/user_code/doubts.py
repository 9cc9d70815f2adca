"""Find the reasons why a function's digest may miss a change to its answers.

The digest covers the user's modules whole. A doubt counts only in the part of them that the function can reach, or a
`main` that opens a file would keep every rule in its module from resuming.
"""

import sys
from collections.abc import Iterator
from types import FunctionType, ModuleType

from pmlink.lab.user_code.bytecode import names_in, references_in
from pmlink.lab.user_code.survey import Survey

# With these a function gets code or data that is not there to be digested before it runs.
_LATE_INPUTS = {
    "builtins": ("__import__", "eval", "exec", "globals", "open"),
    "importlib": ("__import__", "import_module", "reload", "exec_module", "load_module", "resources"),
    "runpy": ("run_module", "run_path"),
    "pkgutil": ("get_data", "resolve_name"),
    "pydoc": ("locate",),
    "ctypes": ("CDLL", "cdll"),
    "sys": ("modules", "argv", "path"),
    "os": ("environ", "getenv", "open", "popen", "listdir"),
    "subprocess": ("run", "check_output", "Popen"),
    "configparser": ("ConfigParser",),
    "sqlite3": ("connect",),
    "shelve": ("open",),
    "numpy": ("load", "loadtxt", "genfromtxt", "fromfile", "memmap"),
    "scipy": ("loadmat",),
    "pandas": ("read_csv", "read_table", "read_json", "read_excel", "read_parquet", "read_pickle"),
    "joblib": ("load",),
    "torch": ("load",),
}
_FILE_METHODS = frozenset({"open", "read_text", "read_bytes"})
# With these a function can get at a module's member without spelling out its name.
_INTROSPECTION = frozenset({"getattr", "vars", "__dict__", "getmembers", "attrgetter", "methodcaller", "eval"})


class Reach:
    """The part of a survey that a function can get to. A module's member is reached if reached code names it."""

    def __init__(self, function: object, survey: Survey) -> None:
        self._survey = survey
        self._names = {"__getattr__"}  # Python calls it for any member that a module lacks.
        self._objects: dict[int, object] = {}
        members: list[tuple[str, object]] = []
        waiting = [function]
        while waiting:
            value = waiting.pop()
            if id(value) not in self._objects:
                self._objects[id(value)] = value
                if isinstance(value, ModuleType):
                    members += survey.parts.get(id(value), []) if survey.is_users(value) else []
                else:
                    waiting += survey.parts.get(id(value), [])
                if isinstance(value, FunctionType) and survey.is_users(value):
                    self._names |= names_in(value.__code__)
            if not waiting:
                waiting = [each for name, each in members if self.includes(name) and id(each) not in self._objects]

    def includes(self, name: str) -> bool:
        """Tell whether the function may use a module's member of this name."""
        return name in self._names or not self._names.isdisjoint(_INTROSPECTION)

    def doubts(self) -> Iterator[str]:
        """Yield each reason for doubt, as a clause about the function."""
        for package, names in _LATE_INPUTS.items():
            members = vars(sys.modules[package]) if sys.modules.get(package) else {}
            found = (name for name in names if name in members and id(members[name]) in self._objects)
            yield from (f"it uses {name} as it runs" for name in found)
        for value in self._objects.values():
            if isinstance(value, FunctionType) and self._survey.is_users(value):
                yield from (f"it uses {name} as it runs" for name in sorted(self._late_inputs_of(value)))
        yield from (why for key, why in self._survey.obstacles.items() if key in self._objects)

    def _late_inputs_of(self, function: FunctionType) -> set[str]:
        names, parts = names_in(function.__code__), self._survey.parts.get(id(function), [])
        builtins = {each for each in references_in(function.__code__) if each not in function.__globals__}
        found = {name for name in _LATE_INPUTS["builtins"] if name in builtins} | (names & _FILE_METHODS)
        # Defaults and closures lie one level down, and a helper module may hand on a library, as in `helpers.np`.
        nearby = [*parts, *(each for part in parts if type(part) in (list, tuple) for each in part)]
        helpers = [each for each in nearby if isinstance(each, ModuleType) and self._survey.is_users(each)]
        for module in [*nearby, *(vars(helper).get(name) for helper in helpers for name in names)]:
            if isinstance(module, ModuleType) and not self._survey.is_users(module):
                found |= names.intersection(_LATE_INPUTS.get(module.__name__.partition(".")[0], ()))
        return found
